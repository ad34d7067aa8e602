"""A family as plain data, its rules, and their validation."""
