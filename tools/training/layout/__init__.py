"""Trains the network that finds lines, pictures and which way is up."""
