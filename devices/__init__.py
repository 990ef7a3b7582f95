"""Where samples come from and go: amplifiers, files and the simulator."""
