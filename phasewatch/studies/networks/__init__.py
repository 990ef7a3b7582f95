"""Brain networks of a recording, and of two conditions over many people."""
