"""From one person's samples to their Readings, the same live and in replay."""
