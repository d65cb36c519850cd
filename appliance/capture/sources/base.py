"""The one interface of every source. Sources run in the station's child process, where they may block."""

import uuid
from dataclasses import dataclass, field
from typing import Literal

import cv2

from appliance.errors import KioskError
from appliance.vision.types import Image

Mode = Literal["live", "button", "files"]
Origin = Literal["camera", "scanner", "file"]

# The long side of a preview: enough for an outline and a glance, and small enough to track many times a second.
PREVIEW_SIZE = 640


class DeviceError(KioskError):
    """The device is absent or broken, and must be opened again."""


class AttentionError(KioskError):
    """The device works, but wants a hand: a jam, an open cover, an empty feeder."""


@dataclass(frozen=True)
class Profile:
    name: str  # opens the same device again, whatever number it has by then
    mode: Mode
    origin: Origin
    sensor: bool = False  # a sensor is noisy, so two equal frames mean that it froze
    feeder: bool = False
    patience: float = 3.0  # how many deadlines a still may take


@dataclass(frozen=True, eq=False)
class Still:
    image: Image | None
    key: str = field(default_factory=lambda: uuid.uuid4().hex)
    name: str = ""
    error: str = ""  # why there is no image


class Source:
    """Opens its device when made, and raises DeviceError whenever the device is not there."""

    profile: Profile

    def preview(self, wanted: bool) -> Image | None:
        """The newest small frame of a live source. `wanted` says whether a card would be taken now."""
        return None

    def still(self) -> Still | None:
        """A full-size picture, now."""
        return None

    def poll(self) -> Still | None:
        """A picture that came by itself: a file, or a sheet in a feeder."""
        return None

    def done(self, key: str) -> None:
        """The still with this key has been dealt with."""


def shrink(image: Image, long_side: int = PREVIEW_SIZE) -> Image:
    # Halving is the quick case of INTER_AREA; what is left is too little to alias.
    while max(image.shape[:2]) >= 2 * long_side and min(image.shape[:2]) >= 2:
        height, width = image.shape[0] // 2, image.shape[1] // 2
        image = cv2.resize(image[: 2 * height, : 2 * width], (width, height), interpolation=cv2.INTER_AREA)
    scale = long_side / max(image.shape[:2])
    if scale >= 1:
        return image
    return cv2.resize(image, (max(round(image.shape[1] * scale), 1), max(round(image.shape[0] * scale), 1)))
