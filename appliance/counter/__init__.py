"""The kiosk's own flow and its pages."""
