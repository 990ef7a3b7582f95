"""The text and the reports of the P300 studies."""
