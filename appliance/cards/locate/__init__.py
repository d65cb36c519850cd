"""Says where each value is printed. Reads no value and sets no status."""
