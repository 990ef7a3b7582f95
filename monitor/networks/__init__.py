"""From some EEG to a brain network, for the operator's window and the offline studies alike."""
