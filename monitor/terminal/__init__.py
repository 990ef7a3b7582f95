"""Monitoring without a window."""
