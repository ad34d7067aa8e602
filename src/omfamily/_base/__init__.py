"""Files, signals and tracebacks: helpers that know nothing of families."""
