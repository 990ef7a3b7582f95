"""What each make of amplifier sends, as TOML data."""
