"""Accuracy on real recordings: the tables of docs/accuracy.md, and the pretrained models."""
