"""The vision pipeline: from a picture to each document in it, upright and with its regions read."""

import math
import statistics
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import cv2

from appliance.vision import barcodes
from appliance.vision.bidi import is_joined
from appliance.vision.layout import Layout, find_layout
from appliance.vision.layout_order import in_reading_order
from appliance.vision.media import descreened, is_one_bit, medium_of
from appliance.vision.ocr import read_line
from appliance.vision.outline import Outline, find_outlines, given_outline
from appliance.vision.pen import with_pen_settled
from appliance.vision.perspective import side_lengths
from appliance.vision.quality import assess
from appliance.vision.rectify import flatten
from appliance.vision.timing import Timings, timed
from appliance.vision.types import FLAT_SIZE, FlatCard, Image, Page, Quad, Region
from appliance.vision.workers import each

# Upright print reads above this mean chance a letter unless badly blurred; upside-down print reads well below it.
LEGIBLE = 0.86
# Digits such as 0, 6, 8 and 9 read well either way up, so one line alone needs more.
SURELY_LEGIBLE = 0.98
# So many of the longest lines are read to tell which way up a card is.
TRIAL_LINES = 4
# A line that reads below this is a pattern, a signature or a picture's edge, whatever the layout took it for.
GIBBERISH = 0.3
# Many letters are their own mirror image, so mirrored print may read up to this well.
PLAINLY_LEGIBLE = 0.93
# A picture is called mirrored only if it reads this much better so.
CLEARLY = 0.04
# A document has at least so many legible lines, of which a portrait may stand for one.
FEWEST_LINES = 3
LIKE_AREA = 0.7
# The median height of a flat document's lines, in pixels: too small for the layout network, and what it is used to.
SMALL_PRINT, USUAL_PRINT = 15.5, 24
# More pixels than this many times the picture's own show nothing more. The limit is for memory: A4 at 220 dpi.
MOST_ENLARGED = 2
LONGEST_FLAT = 2560


def read_pages(image: Image, corners: Quad | None = None, timings: Timings | None = None) -> list[Page]:
    """A page for each document in the picture, the most prominent first.

    `corners`, clockwise from any one, replace the search for outlines.
    """
    timings = {} if timings is None else timings
    with timed(timings, "outline"):
        one_bit = is_one_bit(image)
        image = descreened(image) if one_bit else image
        outlines = find_outlines(image) if corners is None else [given_outline(image, corners)]
    pages = [_read_document(image, outline, one_bit, timings) for outline in outlines]
    if corners is not None:
        return pages
    # A blurred card alone is still shown to the clerk, but a thing beside a card must prove to be a document.
    return _by_prominence(
        [page for page in pages if _is_document(page)] or [page for page in pages[:1] if page.regions]
    )


def read_page(image: Image) -> Page | None:
    """The most prominent document, if there is any."""
    return next(iter(read_pages(image)), None)


def _is_document(page: Page) -> bool:
    lines = [region for region in page.regions if len(region.text) > 2 and region.confidence > LEGIBLE]
    return bool(page.codes) or len(lines) + _has_portrait(page) >= FEWEST_LINES


def _has_portrait(page: Page) -> bool:
    return any(region.kind == "portrait" for region in page.regions)


def _by_prominence(pages: list[Page]) -> list[Page]:
    """Those of about the largest size come first, and among them those with a portrait: a front before its back."""
    areas = {page: cv2.contourArea(page.card.quad) for page in pages}
    return sorted(pages, key=lambda page: (areas[page] < LIKE_AREA * max(areas.values()), not _has_portrait(page)))


def _read_document(image: Image, outline: Outline, one_bit: bool, timings: Timings) -> Page:
    layout = _laid_out(image, outline.quad, timings)
    with timed(timings, "text"):
        card, regions, mirrored = _read_upright(layout)
    with timed(timings, "codes"):
        codes = [barcodes.decode(image, card, region.box) for region in regions if region.kind == "barcode"]
    with timed(timings, "quality"):
        faults, hidden = assess(image, card, outline.close)
        faults += medium_of(card, outline, one_bit) + (("mirrored",) if mirrored else ())
    return Page(card, regions, tuple(filter(None, codes)), faults, hidden)


def _laid_out(image: Image, quad: Quad, timings: Timings, length: int = FLAT_SIZE) -> Layout:
    """A document whose print comes out too small, as a whole page's does, is flattened again larger."""
    with timed(timings, "flatten"):
        flat = flatten(image, quad, length)
    with timed(timings, "layout"):
        layout = find_layout(flat)
    heights = [region.box.height for region in layout.regions if region.kind == "text" and not region.turn]
    if length == FLAT_SIZE and heights and (usual := statistics.median(heights)) < SMALL_PRINT:
        wanted = min(FLAT_SIZE * USUAL_PRINT / usual, MOST_ENLARGED * side_lengths(quad).max(), LONGEST_FLAT)
        if wanted > FLAT_SIZE:
            return _laid_out(image, quad, timings, 64 * math.ceil(wanted / 64))
    return layout


def _other_ways(layout: Layout) -> Iterator[tuple[Layout, bool]]:
    yield (turned := layout.upside_down()), False
    yield layout.mirrored(), True
    yield turned.mirrored(), True


def _read_upright(layout: Layout) -> tuple[FlatCard, tuple[Region, ...], bool]:
    """Illegible print is tried upside down, in case the layout misjudged it, and mirrored. The flag says mirrored."""
    regions, mirrored = _read_lines(layout.card, layout.regions), False
    if (best := _legibility(_longest(regions))) < PLAINLY_LEGIBLE and _legibility(regions) < PLAINLY_LEGIBLE:
        chosen = layout
        for other, flipped in _other_ways(layout):
            if (score := _legibility(_read_lines(other.card, _longest(other.regions))) - CLEARLY * flipped) > best:
                chosen, mirrored, best = other, flipped, score
            if best > PLAINLY_LEGIBLE:
                break
        if chosen is not layout:
            # The layout has not learnt mirrored print, so it looks again.
            layout = find_layout(chosen.card) if mirrored else chosen
            regions = _read_lines(layout.card, layout.regions)
    right_to_left = is_joined("".join(region.text for region in regions if region.confidence > GIBBERISH))
    # Stacked script reads that poorly too, and the clerk must be shown it.
    kept = [r for r in regions if r.kind != "text" or r.confidence > GIBBERISH or (right_to_left and is_joined(r.text))]
    return layout.card, in_reading_order(with_pen_settled(layout.card.image, kept), right_to_left), mirrored


def _read_lines(card: FlatCard, regions: Iterable[Region]) -> list[Region]:
    return each(partial(_read_region, card.image), regions)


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
