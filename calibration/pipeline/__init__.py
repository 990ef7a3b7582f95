"""The one causal path from samples to features, for training and monitoring alike."""
