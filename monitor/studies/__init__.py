"""Offline studies of recordings."""
