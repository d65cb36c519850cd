"""The whole reading of a picture. The command line, the camera loop and the pages all come through here."""

import logging
import os
import traceback
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import cv2
import numpy as np

from appliance.cards import interpret
from appliance.cards.catalog import list_types
from appliance.cards.privacy import PrivacySettings
from appliance.errors import BadPictureError, UsageError
from appliance.result import Reading
from appliance.schema import Findings
from appliance.settings import Settings, load_section, load_settings
from appliance.vision.load import PageLoader, Source, as_bgr, open_pages
from appliance.vision.ocr import read_line
from appliance.vision.page import read_pages
from appliance.vision.timing import Timings, timed
from appliance.vision.types import Image, Page, Quad
from appliance.withholding import without_any

Corners = Quad | Sequence[Sequence[float]]

# No card can be read from fewer pixels a side than this.
SMALLEST_SIDE = 32

_log = logging.getLogger(__name__)


def read_card(picture: Source | Image, *, corners: Corners | None = None, settings: Settings | None = None) -> Reading:
    """Read a file, its bytes, or an OpenCV array. Of several pages, the first that shows a card is read.

    Of several documents in the picture, the reading is of the most prominent, and its `others` are of the rest.
    A bad picture gives a reading with the status `error`. `corners` are four (x, y) points around the card.
    """
    readings = _readings(picture, None if corners is None else _checked(corners), settings)
    first = next(readings)[0]
    return first if first.page else next((reading for reading, _ in readings if reading.page), first)


def read_cards(picture: Source | Image, *, settings: Settings | None = None) -> Iterator[Reading]:
    """A reading for each page of a file."""
    return (reading for reading, _ in _readings(picture, None, settings))


def readings_with_pictures(picture: Source, settings: Settings) -> Iterator[tuple[Reading, Image | None]]:
    """Each page's reading beside the picture that its quads refer to."""
    return _readings(picture, None, settings)


def _readings(
    picture: Source | Image, corners: Quad | None, settings: Settings | None
) -> Iterator[tuple[Reading, Image | None]]:
    settings = settings or load_settings()
    source = "" if isinstance(picture, bytes | np.ndarray) else os.fspath(picture)
    try:
        pages: list[PageLoader] = [partial(as_bgr, picture)] if isinstance(picture, np.ndarray) else open_pages(picture)
    except BadPictureError as error:
        yield Reading(source, "error", error=str(error)), None
        return
    count = len(pages)
    for index in range(count):
        number = index + 1 if count > 1 else None
        timings: Timings = {}
        try:
            with timed(timings, "load"):
                # Popped, so that the decoder's own copy of the picture is freed before the reading starts.
                image = pages.pop(0)()
            reading = _read(
                Reading(source, "no_card", page_number=number, timings_ms=timings), image, corners, settings
            )
        except BadPictureError as error:
            yield Reading(source, "error", error=str(error), page_number=number), None
        except (cv2.error, ArithmeticError, LookupError, ValueError, MemoryError) as error:
            # A fault of ours must not stop a batch or the counter.
            yield Reading(source, "error", error=_own_fault(error), page_number=number), None
        else:
            yield reading, image


def _own_fault(error: Exception) -> str:
    """Names the place in the code. The error's own message may quote the card, so it is not kept."""
    frame = traceback.extract_tb(error.__traceback__)[-1]
    fault = f"{type(error).__name__} in {os.path.basename(frame.filename)}, line {frame.lineno}"
    _log.error("A reading failed: %s", fault)
    return f"The reader has a fault of its own ({fault}). Type this card's values, and report the fault."


def _read(unread: Reading, image: Image, corners: Quad | None, settings: Settings) -> Reading:
    timings = unread.timings_ms
    pages = read_pages(image, corners, timings) if min(image.shape[:2]) >= SMALLEST_SIDE else []
    if not pages:
        return unread
    with timed(timings, "fields"):
        found = [_interpreted(page, settings) for page in pages]
    masked = without_any(pages, [findings.withheld for findings in found])
    first, *others = (
        Reading(unread.source, "read", page, findings, page_number=unread.page_number)
        for page, findings in zip(masked, found, strict=True)
    )
    masks = tuple(quad for reading in (first, *others) for quad in reading.own_masks())
    return replace(first, timings_ms=timings, masks=masks, others=tuple(replace(each, masks=masks) for each in others))


def _interpreted(page: Page, settings: Settings) -> Findings:
    withhold = load_section(PrivacySettings, "privacy").withhold
    reread = partial(read_line, page.card.image)
    trust = [settings.trust, settings.data / "issuers"]  # the second is filled by headquarters
    return interpret(page, trust=trust, taught=list_types(settings.taught_types), reread=reread, withhold=withhold)


def _checked(corners: Corners) -> Quad:
    """The corners clockwise, in whatever order they came."""
    try:
        points = np.array(corners, np.float32).reshape(4, 2)
    except (TypeError, ValueError):
        raise UsageError("The corners must be four (x, y) points.") from None
    across, down = (points - points.mean(axis=0)).T
    order = np.argsort(np.arctan2(down, across))
    quad: Quad = points[np.roll(order, -int(np.argmin(order)))]
    if not np.isfinite(quad).all() or not cv2.isContourConvex(quad) or cv2.contourArea(quad) < SMALLEST_SIDE**2:
        raise UsageError("The four corners do not enclose a card. Put one on each corner of the card.")
    return quad
