"""The guided calibration window."""
