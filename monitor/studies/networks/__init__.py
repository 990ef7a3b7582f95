"""Brain networks of a recording, of two conditions over many people, and of live EEG."""
