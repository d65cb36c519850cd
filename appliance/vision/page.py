"""The vision pipeline: from a picture to an upright card with its regions read."""

from collections.abc import Iterable
from dataclasses import replace

from appliance.vision import barcodes
from appliance.vision.layout import Layout, find_layout
from appliance.vision.ocr import read_line
from appliance.vision.outline import find_outline
from appliance.vision.quality import assess
from appliance.vision.rectify import flatten
from appliance.vision.timing import Timings, timed
from appliance.vision.types import FlatCard, Image, Page, Quad, Region
from appliance.vision.workers import workers

# Upright print reads above this even when blurred; upside-down print reads far below it.
LEGIBLE = 0.8


def read_page(image: Image, corners: Quad | None = None, timings: Timings | None = None) -> Page | None:
    """None if the picture shows no card. `corners`, clockwise from any one, replace the search for the outline."""
    timings = {} if timings is None else timings
    with timed(timings, "outline"):
        quad = find_outline(image) if corners is None else corners
    if quad is None:
        return None
    with timed(timings, "flatten"):
        flat = flatten(image, quad)
    with timed(timings, "layout"):
        layout = find_layout(flat)
    with timed(timings, "text"):
        card, regions = layout.card, _read_lines(layout.card, layout.regions)
    with timed(timings, "codes"):
        codes = [barcodes.decode(image, card, region.box) for region in regions if region.kind == "barcode"]
    with timed(timings, "quality"):
        faults, hidden = assess(image, card)
    return Page(card, tuple(regions), tuple(filter(None, codes)), tuple(faults), hidden)


def _read_lines(card: FlatCard, regions: Iterable[Region]) -> list[Region]:
    read = workers().map(lambda region: read_line(card.image, region) if region.kind == "text" else region, regions)
    return [region for region in read if region.kind != "text" or region.text]
