"""Frame sources, and when to take the picture."""

from appliance.capture.settings import CaptureSettings
from appliance.capture.station import Station
from appliance.capture.view import PROMPTS, Capture, View

__all__ = ["PROMPTS", "Capture", "CaptureSettings", "Station", "View"]
