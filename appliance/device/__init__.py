"""The kiosk as an appliance: its watchdog, its bound key, sticks, updates and the doctor."""
