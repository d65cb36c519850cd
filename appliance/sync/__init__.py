"""Packets and receipts, over HTTP or on a stick."""
