"""Closed eyes from EEG: the alpha rhythm, the lids, and the evidence that they add up to."""
