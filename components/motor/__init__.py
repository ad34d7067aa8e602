"""The universal electric motor, in SI units."""
