"""Built-in product models and studies, and scripts that run them."""
