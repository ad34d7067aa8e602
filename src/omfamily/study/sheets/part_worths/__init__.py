"""The forms in which a survey's part-worths are kept."""
