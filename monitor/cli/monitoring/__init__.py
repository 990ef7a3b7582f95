"""What ``live``, ``replay`` and ``demo`` have in common."""
