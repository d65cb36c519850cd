"""Frame sources, and when to take the picture."""
