"""The kiosk's own flow and its pages: shots become drafts, a clerk reviews them, and they become records."""
