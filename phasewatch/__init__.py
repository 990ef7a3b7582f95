"""Phasewatch for Python programs."""
