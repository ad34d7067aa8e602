"""From a family to a folder of results."""
