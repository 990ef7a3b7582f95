"""The parts of the report of a monitoring session."""
