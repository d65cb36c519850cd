"""Regions to fields. Knows no database."""
