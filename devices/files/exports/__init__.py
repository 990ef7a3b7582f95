"""Reading the text files that headsets' programs export, and plain CSV."""
