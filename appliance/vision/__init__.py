"""Pixels to regions with text. Knows no card type."""
