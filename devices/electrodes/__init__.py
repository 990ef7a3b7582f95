"""The standard electrode sites: their names and their places on the head."""
