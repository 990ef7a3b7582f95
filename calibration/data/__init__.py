"""Labelled EEG: manifests and public data sets."""
