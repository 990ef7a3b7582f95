"""Causal, incremental signal processing: filters, wavelets, PLV and signal quality."""
