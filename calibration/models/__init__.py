"""Models as data, their file, and the pretrained ones."""
