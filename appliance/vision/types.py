"""What the vision stages hand to each other, and on to `cards`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import cv2
import numpy as np
from numpy.typing import NDArray

from appliance.schema.box import Box as Box

# 8-bit pixels, BGR unless a name says grey. The element type is left open because OpenCV's stubs leave it open.
Image = NDArray[Any]
# Four (x, y) corners as float32, clockwise.
Quad = NDArray[Any]
RegionKind = Literal["text", "portrait", "logo", "signature", "barcode", "stamp", "fingerprint", "graphic"]
Fault = Literal["blur", "glare", "dark", "too_small", "cut_off", "photocopy", "screen", "mirrored"]

# The long side of a flat card, in pixels: 380 dpi on an ID-1 card, where the smallest print is 15 pixels high.
# A document whose print is smaller for its size, such as an A4 page, is flattened longer.
FLAT_SIZE = 1280
_QUARTER_TURNS = {1: cv2.ROTATE_90_CLOCKWISE, 2: cv2.ROTATE_180, 3: cv2.ROTATE_90_COUNTERCLOCKWISE}


@dataclass(frozen=True)
class Glyph:
    """One character as read; a space is one too."""

    text: str
    confidence: float  # the chance that it is right
    box: Box
    alternatives: tuple[tuple[str, float], ...] = ()  # other readings with their chances, likeliest first
    pen: float = 0.0  # the chance that it is handwritten


@dataclass(frozen=True)
class Region:
    """A line of text or a picture. `glyphs` spell `text`, one to a character, in reading order."""

    kind: RegionKind
    box: Box
    text: str = ""
    confidence: float = 1.0
    glyphs: tuple[Glyph, ...] = ()
    turn: int = 0  # quarter turns clockwise that bring the print upright: 1 for a line that runs upwards
    slope: float = 0.0  # how far a line drops for each pixel along it; `box` is the line levelled about its centre
    pen: float = 0.0  # the chance that the line, or a part of it, is handwritten


@dataclass(frozen=True)
class Code:
    """A decoded barcode."""

    symbology: str  # zxing-cpp's name, such as "QRCode" or "Code128"
    payload: bytes
    box: Box


@dataclass(frozen=True, eq=False)
class FlatCard:
    """The card seen from straight above, and where it lay in the source picture."""

    image: Image
    quad: Quad  # in the source, starting at the corner that is the image's top left; anticlockwise if mirrored

    @cached_property
    def homography(self) -> NDArray[Any]:
        """From flat pixels to source pixels."""
        height, width = self.image.shape[:2]
        return cv2.getPerspectiveTransform(Box(0, 0, width, height).corners(), self.quad.astype(np.float32))

    def to_source(self, box: Box) -> Quad:
        quad: Quad = cv2.perspectiveTransform(box.corners()[None], self.homography)[0]
        return quad

    def from_source(self, quad: Quad) -> Box:
        """The box round a quad of the source picture."""
        points = cv2.perspectiveTransform(quad[None].astype(np.float32), np.linalg.inv(self.homography))[0]
        return Box(*points.min(0).tolist(), *points.max(0).tolist())

    def mirrored(self) -> "FlatCard":
        return FlatCard(cv2.flip(self.image, 1), self.quad[[1, 0, 3, 2]])

    def turned(self, quarters: int) -> "FlatCard":
        """The same card after that many quarter turns clockwise."""
        image = cv2.rotate(self.image, _QUARTER_TURNS[quarters % 4]) if quarters % 4 else self.image
        return FlatCard(image, np.roll(self.quad, quarters, axis=0))


@dataclass(frozen=True, eq=False)
class Page:
    """All that vision found on one upright side of a card."""

    card: FlatCard
    regions: tuple[Region, ...]  # in reading order
    codes: tuple[Code, ...] = ()
    quality: tuple[Fault, ...] = ()
    hidden: Image | None = None  # flat-sized, non-zero where glare, a thumb or the frame's edge may hide print
