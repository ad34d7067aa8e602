"""What is said of a line in its market. All of it follows from the results, without the model."""
