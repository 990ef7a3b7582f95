"""From chunks of EEG to Readings and alerts, with no display."""
