"""The parts of a fit: choosing features, and the classifiers."""
