"""Alerts for inattention, drowsiness and lost signal."""
