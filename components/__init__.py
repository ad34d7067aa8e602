"""OpenMDAO components: the built-in products, commonality and loss."""
