"""Finding good platforms, and polishing the front."""
