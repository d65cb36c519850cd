"""Reads the print at each location as its kind of value. Sets no status."""
