"""Simulated EEG with a known truth. It proves plumbing, never accuracy."""
