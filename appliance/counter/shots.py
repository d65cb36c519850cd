"""A picture and what was read from it. Source pictures show withheld print, so they live in memory only."""

import logging
import math
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import cv2
import numpy as np

from appliance.api import read_card, readings_with_pictures
from appliance.capture.packs import Pack, find_pack
from appliance.errors import KioskError
from appliance.paths import SPECIMENS
from appliance.result import Reading
from appliance.settings import Settings
from appliance.vision.load import load_pages
from appliance.vision.rectify import flatten
from appliance.vision.types import Box, Image, Page

log = logging.getLogger(__name__)
Corners = Sequence[tuple[float, float]]  # as fractions of the picture's width and height

WHOLE: Corners = ((0, 0), (1, 0), (1, 1), (0, 1))
_MIDDLE: Corners = ((0.2, 0.25), (0.8, 0.25), (0.8, 0.75), (0.2, 0.75))
# A card that fills a third of a picture this long still has a flat card's worth of pixels.
_LONGEST_KEPT = 3840
_SMALLEST_SHARE = 0.005


class BadCornersError(KioskError):
    """Four points that enclose no card."""


@dataclass(frozen=True)
class Source:
    """A picture that can be read again from other corners."""

    jpeg: bytes
    width: int
    height: int
    corners: Corners


@dataclass(frozen=True)
class Shot:
    reading: Reading
    source: Source | None
    others: tuple["Shot", ...] = ()  # the further documents in the picture
    pack: Pack | None = None

    @staticmethod
    def of(reading: Reading, image: Image | None) -> "Shot":
        if image is None:
            return Shot(reading, None, tuple(Shot(other, None) for other in reading.others))
        size = image.shape[1::-1]
        pack = find_pack(image, askew=not reading.documents or any(map(_may_be_a_pack, reading.documents)))
        if (scale := _LONGEST_KEPT / max(size)) < 1:
            image = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        whole = Source(encode(image), image.shape[1], image.shape[0], _MIDDLE)

        def placed(document: Reading) -> Source:
            if document.page is None:
                return whole
            return replace(whole, corners=[(x, y) for x, y in np.clip(document.page.card.quad / size, 0, 1).tolist()])

        return Shot(reading, placed(reading), tuple(Shot(other, placed(other)) for other in reading.others), pack)

    @property
    def sides(self) -> list["Shot"]:
        """Each side of a card in the picture. A SIM pack has an outline too, but is none."""
        documents = (Shot(replace(self.reading, others=()), self.source), *self.others)
        return [
            shot
            for shot in documents
            if (page := shot.reading.page)
            and not (self.pack and self.pack.is_on(page.card.quad) and shot.reading.findings.card_type == "unknown")
        ]

    def overlaps(self, earlier: Source | None) -> bool:
        """Whether its middle lies where the earlier reading of its picture found the card."""
        if earlier is None or self.source is None:
            return True
        x, y = np.mean(self.source.corners, axis=0)
        return cv2.pointPolygonTest(np.array(earlier.corners, np.float32), (float(x), float(y)), False) >= 0


class Reader:
    """Reads for the pages, one picture at a time: several tabs at once must not use up a small machine's memory."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._thread = ThreadPoolExecutor(1, "reader")

    def read_file(self, data: bytes, name: str) -> Iterator[Shot]:
        """A shot for each page. A bad file gives one that says what is wrong."""
        pages = readings_with_pictures(data, self._settings)
        shots = (Shot.of(replace(reading, source=name), image) for reading, image in pages)
        while shot := self._thread.submit(lambda: next(shots, None)).result():
            yield shot

    def read_within(self, source: Source, corners: Corners) -> Shot:
        quad = _clockwise(corners) * np.array([source.width, source.height], np.float32)
        image = decode(source.jpeg)
        return Shot.of(self._thread.submit(read_card, image, corners=quad, settings=self._settings).result(), image)

    def read_whole(self, source: Source) -> Shot:
        """A picture in which no card was found, as a side to type from. Withheld print is masked where it is read."""
        shot = self.read_within(source, WHOLE)
        if shot.reading.page:
            return Shot(shot.reading, source)
        corners = Box(0, 0, source.width, source.height).corners()
        return Shot(Reading("", "read", Page(flatten(decode(source.jpeg), corners), ())), source)

    def load(self, data: bytes) -> Image:
        return self._thread.submit(lambda: next(load_pages(data))).result()

    def warm_up(self) -> None:
        """Reads a specimen in the background, so that the first customer does not wait for the models to load."""
        self._thread.submit(self._read_a_specimen)

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)

    def _read_a_specimen(self) -> None:
        try:
            read_card(min(SPECIMENS.glob("*-front.jpg")), settings=self._settings)
        except KioskError as error:
            log.error("Cards cannot be read: %s", error)


def _may_be_a_pack(reading: Reading) -> bool:
    return reading.findings.card_type == "unknown" and "birth_date" not in reading.fields


def encode(image: Image) -> bytes:
    return cv2.imencode(".jpg", image, (cv2.IMWRITE_JPEG_QUALITY, 93))[1].tobytes()


def decode(jpeg: bytes) -> Image:
    return cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR)


def _clockwise(corners: Corners) -> Image:
    """The corners in order, however the handles were dragged past each other."""
    if len(corners) != 4 or not all(0 <= part <= 1 for corner in corners for part in corner):
        raise BadCornersError("There must be four corners, all inside the picture.")
    x, y = np.mean(corners, axis=0)
    quad = np.array(sorted(corners, key=lambda corner: math.atan2(corner[1] - y, corner[0] - x)), np.float32)
    if not cv2.isContourConvex(quad) or cv2.contourArea(quad) < _SMALLEST_SHARE:
        raise BadCornersError("The corners enclose no card.")
    return quad
