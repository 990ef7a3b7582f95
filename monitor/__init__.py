"""The Phasewatch application: engine, alerts, outputs, reports, studies and windows."""
