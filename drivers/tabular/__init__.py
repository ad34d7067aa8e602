"""Choose one row of a table for each product, exactly."""
