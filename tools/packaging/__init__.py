"""Builds the bundle that installs or updates a kiosk."""
