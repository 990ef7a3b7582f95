"""The bounded past that views draw."""
