"""The Qt windows. Nothing here computes, blocks or touches LSL."""
