"""The classroom view: many people at once."""
