"""Readers for recordings, and the XDF writer."""
