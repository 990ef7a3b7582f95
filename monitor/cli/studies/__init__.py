"""What the commands of the offline studies share."""
