"""Where a session's people come from: LSL streams, published Readings and files."""
