"""Running a protocol on a live stream, for the terminal and the window alike."""
