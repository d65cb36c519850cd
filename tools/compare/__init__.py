"""The papers' methods beside those that the kiosk runs. docs/comparison.md has the figures."""
