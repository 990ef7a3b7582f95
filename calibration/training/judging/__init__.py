"""How good a model is, and whether for the right reason."""
