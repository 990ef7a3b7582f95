"""Offline studies of recordings, each with its report."""
