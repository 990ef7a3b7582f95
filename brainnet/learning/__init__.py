"""Feature selection, artifact components and classifiers."""
