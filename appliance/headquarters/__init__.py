"""Receives the kiosks' packets, keeps their records, and shows and exports them."""
