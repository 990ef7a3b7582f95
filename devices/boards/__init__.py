"""Headsets that are read through BrainFlow, which calls them boards."""
