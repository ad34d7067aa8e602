"""The family Driver and the algorithms that it runs."""
