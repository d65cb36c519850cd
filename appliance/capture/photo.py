"""One picture from the second camera, which faces the customer."""

import tempfile
import threading
from dataclasses import replace
from pathlib import Path

from appliance.capture.device import Device
from appliance.capture.settings import CaptureSettings
from appliance.capture.sources.base import DeviceError
from appliance.settings import load_section
from appliance.vision.types import Image

# A camera that has just been opened needs some frames to find its exposure.
_SETTLING_FRAMES = 12
_MEGAPIXELS = 1.0
_one_at_a_time = threading.Lock()


def take_photo(source: str) -> Image:
    """The camera is open only meanwhile, so it watches nobody and leaves the USB bus to the card's camera."""
    settings = replace(load_section(CaptureSettings, "capture"), megapixels=_MEGAPIXELS, focus_cm=0, replay_seconds=0)
    with _one_at_a_time, tempfile.TemporaryDirectory(prefix="idkiosk-photo-") as memory:
        device = Device(settings, Path(memory))
        try:
            device.open(source)
            for _ in range(_SETTLING_FRAMES):
                device.preview(True)
            still = device.still()
        finally:
            device.close()
    if still is None or still.image is None:
        raise DeviceError(f"{source} gave no picture.")
    return still.image
