"""Trains the network that tells a card, and a finger on it, from the desk."""
