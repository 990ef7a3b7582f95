"""The quality check: what is wrong with each electrode, and whether a window may be scored."""
