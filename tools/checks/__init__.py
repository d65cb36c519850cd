"""Checks of the appliance that are too slow for the test suite. Each works in folders of its own."""
