"""The receiving service and its pages."""
