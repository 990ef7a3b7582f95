"""The page that plain ``phasewatch`` opens."""
