"""Checks of the installation, the network and the streams, each with a remedy."""
