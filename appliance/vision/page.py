"""The vision pipeline: from a picture to an upright card with its regions read."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

from appliance.vision import barcodes
from appliance.vision.bidi import is_joined
from appliance.vision.layout import Layout, find_layout
from appliance.vision.layout_order import in_reading_order
from appliance.vision.ocr import read_line
from appliance.vision.outline import find_outline
from appliance.vision.quality import assess
from appliance.vision.rectify import flatten
from appliance.vision.timing import Timings, timed
from appliance.vision.types import FlatCard, Image, Page, Quad, Region
from appliance.vision.workers import workers

# Upright print reads above this mean chance a letter unless badly blurred; upside-down print reads well below it.
LEGIBLE = 0.86
# Digits such as 0, 6, 8 and 9 read well either way up, so one line alone needs more.
SURELY_LEGIBLE = 0.98
# So many of the longest lines are read to tell which way up a card is.
TRIAL_LINES = 4
# A line that reads below this is a pattern, a signature or a picture's edge, whatever the layout took it for.
GIBBERISH = 0.3


def read_pages(image: Image, corners: Quad | None = None, timings: Timings | None = None) -> list[Page]:
    """A page for each document in the picture, the most prominent first.

    `corners`, clockwise from any one, replace the search for outlines.
    """
    timings = {} if timings is None else timings
    with timed(timings, "outline"):
        quad = find_outline(image) if corners is None else corners
    return [] if quad is None else [_read_document(image, quad, timings)]


def read_page(image: Image) -> Page | None:
    """The most prominent document, if there is any."""
    return next(iter(read_pages(image)), None)


def _read_document(image: Image, quad: Quad, timings: Timings) -> Page:
    with timed(timings, "flatten"):
        flat = flatten(image, quad)
    with timed(timings, "layout"):
        layout = find_layout(flat)
    with timed(timings, "text"):
        card, regions = _read_upright(layout)
    with timed(timings, "codes"):
        codes = [barcodes.decode(image, card, region.box) for region in regions if region.kind == "barcode"]
    with timed(timings, "quality"):
        faults, hidden = assess(image, card)
    return Page(card, tuple(regions), tuple(filter(None, codes)), tuple(faults), hidden)


def _read_upright(layout: Layout) -> tuple[FlatCard, tuple[Region, ...]]:
    """Illegible print is tried the other way up, in case the layout misjudged it."""
    regions = _read_lines(layout.card, layout.regions)
    if _legibility(regions) < LEGIBLE:
        turned = layout.upside_down()
        if _legibility(_read_lines(turned.card, _longest(turned.regions))) > _legibility(_longest(regions)):
            layout, regions = turned, _read_lines(turned.card, turned.regions)
    right_to_left = is_joined("".join(region.text for region in regions if region.confidence > GIBBERISH))
    # Stacked script reads that poorly too, and the clerk must be shown it.
    kept = [r for r in regions if r.kind != "text" or r.confidence > GIBBERISH or (right_to_left and is_joined(r.text))]
    return layout.card, in_reading_order(kept, right_to_left)


def _read_lines(card: FlatCard, regions: Iterable[Region]) -> list[Region]:
    return list(workers().map(partial(_read_region, card.image), regions))


def _read_region(card: Image, region: Region) -> Region:
    if region.kind != "text":
        return region
    line = read_line(card, region)
    if is_joined(line.text):
        line = read_line(card, line)
    if not line.turn or line.confidence > SURELY_LEGIBLE:
        return line
    # The layout sees that a line runs sideways more surely than which way.
    return max(line, read_line(card, replace(region, turn=(region.turn + 2) % 4)), key=lambda read: read.confidence)


def _longest(regions: Iterable[Region]) -> list[Region]:
    lines = [region for region in regions if region.kind == "text" and not region.turn]
    return sorted(lines, key=lambda line: -line.box.area)[:TRIAL_LINES]


def _legibility(regions: Sequence[Region]) -> float:
    chances = [glyph.confidence for region in regions for glyph in region.glyphs]
    return sum(chances) / max(len(chances), 1)
