"""Spend the optimiser's time to save calls of the model."""
