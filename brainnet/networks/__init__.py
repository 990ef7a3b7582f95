"""Brain networks: Granger causality, mutual information, graph measures, statistics."""
