"""Builds the image that is written to a kiosk's SD card or disk, and the update that replaces its system."""
