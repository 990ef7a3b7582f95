"""The closed-eye detector: its fit to one person, its shipped rule, and its test."""
