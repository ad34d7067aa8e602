"""The ways of running a model."""
