"""Recordings saved as text, with a sample in each row."""
