"""A user's Group or Problem, set up for one product, and the family laid out as arrays."""
