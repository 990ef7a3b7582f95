"""Event-related potentials: epochs, P300 features and the concealed-information indices."""
