"""Where Readings go: the scores file, the terminal, XDF and LSL."""
