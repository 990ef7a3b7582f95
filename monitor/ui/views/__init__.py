"""The operator, classroom and driver views of a session."""
