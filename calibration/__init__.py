"""From labelled EEG to a model, and from a model to probabilities."""
