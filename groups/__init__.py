"""OpenMDAO groups: the built-in products and the family."""
