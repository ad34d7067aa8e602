"""The solver for one fixed platform."""
