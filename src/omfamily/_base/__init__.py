"""Files, signals, time and processes: helpers that know nothing of families."""
