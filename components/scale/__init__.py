"""The parts of a bathroom scale."""
