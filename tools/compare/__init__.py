"""The papers' methods beside those that the kiosk runs. docs/accuracy.md has the figures."""
