"""Trains the role model on invented documents, and fits the reader's confidence."""
