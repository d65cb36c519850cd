"""Pictures of every stage of a reading, to see where one went wrong."""

from collections.abc import Iterator

import cv2
import numpy as np

from appliance.result import Reading
from appliance.schema import Findings
from appliance.vision.strips import WAYS, cut_strip
from appliance.vision.types import Image, Page

_RED = (0, 0, 255)


def stage_pictures(reading: Reading, source: Image) -> Iterator[tuple[str, Image]]:
    """Names and pictures in the pipeline's order. Withheld print is masked in all of them."""
    yield "source", reading.masked(source)
    pages = [document.page for document in reading.documents if document.page]
    if not pages:
        return
    outlines = [np.round(page.card.quad).astype(np.int32) for page in pages]
    yield "outline", cv2.polylines(reading.masked(source), outlines, True, _RED, max(source.shape) // 400 + 1)
    for number, (document, page) in enumerate(zip(reading.documents, pages, strict=True), 1):
        suffix = f"-{number}" if number > 1 else ""
        yield f"flat{suffix}", page.card.image
        yield f"hidden{suffix}", _hidden(page)
        yield f"regions{suffix}", Reading(reading.source, "read", page, Findings()).draw()
        if any(region.kind == "text" for region in page.regions):
            yield f"lines{suffix}", _lines(page)
        yield f"fields{suffix}", document.draw()


def _hidden(page: Page) -> Image:
    picture = page.card.image.copy()
    if page.hidden is not None:
        picture[page.hidden > 0] = _RED
    return cv2.addWeighted(picture, 0.5, page.card.image, 0.5, 0)


def _lines(page: Page) -> Image:
    """Each line as Tesseract was shown it."""
    strips = [cut_strip(page.card.image, region, WAYS[0]).grey for region in page.regions if region.kind == "text"]
    widest = max(strip.shape[1] for strip in strips)
    return np.vstack([np.pad(strip, ((0, 4), (0, widest - strip.shape[1])), constant_values=128) for strip in strips])
