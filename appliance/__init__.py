"""idkiosk."""
