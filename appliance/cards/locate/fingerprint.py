"""A card's layout without its words: where lines begin and end, its pictures, its rules and its paper's colours."""

from collections.abc import Iterator, Sequence
from statistics import median

import cv2
import numpy as np

from appliance.cards.catalog.template import PAPER_GRID, Fingerprint, Line, Picture
from appliance.cards.locate.labels import labels_in
from appliance.cards.locate.rows import Lane, atoms_of, joined, lines_of, reads_right_to_left, share_of
from appliance.cards.locate.words import words_in
from appliance.cards.spans import Span, on_one_row
from appliance.values.languages import table
from appliance.vision.types import Box, Image, Page, Region
from appliance.withholding import MARK

# Pictures that stand in one place on every card. Only their boxes are kept.
STEADY_PICTURES = ("portrait", "logo", "barcode", "fingerprint")
# A label is known when it is this like one in the word lists.
KNOWN_LABEL = 0.8
# Print lower than this share of the values' height is a caption; a heading lies in this top share of the card.
CAPTION, HEADING = 0.8, 0.25
# Smaller or less legible print is found on one picture and missed on the next.
SMALLEST_PRINT, LEGIBLE = 9, 0.55
MOST_LINES = 120
# A rule is darker than the paper on both sides by this share, along this share of the card.
RULE_DEPTH, RULE_LENGTH = 0.025, 0.25
# Colour is kept as logarithms of ratios, in steps of this size, so that brightness does not matter.
COLOUR_STEP = 0.02
SAMPLES_A_CELL = 8


def take_fingerprint(page: Page, taught: Sequence[Span], personal: Sequence[Box]) -> Fingerprint:
    """`taught` is the print of the taught values, and `personal` any other print that is known to be the holder's."""
    height, width = page.card.image.shape[:2]
    steady = [region for region in page.regions if region.kind in STEADY_PICTURES]
    pictures = [Picture(each.kind, Box(*map(round, each.box))) for each in steady if each.kind != "text"]
    lines = tuple(_lines(page, taught, personal))[:MOST_LINES]
    level, upright = rules_of(page, RULE_LENGTH)
    # Any picture but the logo may be of the holder.
    colours = paper_of(page, [r.box for r in page.regions if r.kind not in ("text", "logo")]).ravel().tolist()
    paper = tuple(None if np.isnan(colour) else round(colour) for colour in colours)
    return Fingerprint(width, height, lines, tuple(p for p in pictures if p.box.area), level, upright, paper)


def labels_of(line: Region) -> list[tuple[Span, tuple[str, ...]]]:
    """The labels in a line that the kiosk knows, each with the fields that it may be for."""
    words = words_in(line)
    return [
        (Span(line, words[label.start].start, words[label.end - 1].end), tuple(sorted(filter(_is_field, label.keys))))
        for label in labels_in(words)
        # Among other words, a listed word with a slip in it is more often a name.
        if label.likeness >= (KNOWN_LABEL if label.start == 0 else 1)
    ]


def _is_field(key: str) -> bool:
    return not key.startswith(("other", "heading", "remark", "birth_place"))


def _lines(page: Page, taught: Sequence[Span], personal: Sequence[Box]) -> Iterator[Line]:
    lines = [line for line in lines_of(page) if not line.turn and line.box.height >= SMALLEST_PRINT]
    lane = Lane(0, reads_right_to_left(lines))
    usual = median(min(span.region.box.width, span.region.box.height) for span in taught)
    heading = min(HEADING * page.card.image.shape[0], *(span.box.bottom for span in taught))

    def is_fixed(span: Span) -> bool:
        box, digits, letters = (
            lane.along(span.box),
            *(sum(map(kind, span.text)) for kind in (str.isdecimal, str.isalpha)),
        )
        if (
            table("sex").exact(span.text)
            or MARK in span.text
            or any(share_of(span.box, other) > 0.3 for other in personal)
        ):
            return False
        values = [lane.along(value.box) for value in taught]
        leads = any(on_one_row(box, value) and value.left > box.centre[0] for value in values)
        follows = any(on_one_row(box, value) and value.left < box.centre[0] for value in values)
        titular = span.region.box.height < CAPTION * usual or span.box.bottom < heading
        return digits <= 2 and ((leads and not follows) or (titular and letters > 3))

    for line in lines:
        labels = labels_of(line)
        owners: list[tuple[int, list[Span]]] = []
        for atom in atoms_of(Span.whole(line)):
            # Each atom is part of a value (-2), of the label of that number, or of other print (-1).
            label = next((at for at, (span, _) in enumerate(labels) if span.start <= atom.start < span.end), -1)
            owner = -2 if any(share_of(atom.box, value.box) > 0.5 for value in taught) else label
            if not owners or owners[-1][0] != owner:
                owners.append((owner, []))
            owners[-1][1].append(atom)
        for at, (owner, atoms) in enumerate(owners):
            [span] = joined(atoms)
            y, height = round(span.box.centre[1]), round(line.box.height)
            left, right = round(span.box.left), round(span.box.right)
            if owner >= 0 or (owner == -1 and line.confidence > LEGIBLE and is_fixed(span)):
                yield Line(y, height, left, right, labels[owner][1] if owner >= 0 else ())
            elif (owner == -2 or line.confidence > LEGIBLE) and (at == 0 or owners[at - 1][0] != -2):
                # Print that follows a value in its line is left out: where it begins tells the value's length.
                yield Line(y, height, None, right) if lane.right_to_left else Line(y, height, left, None)


def rules_of(page: Page, least_length: float) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Where level and upright ruled lines lie, solid or dotted."""
    grey = cv2.resize(cv2.extractChannel(page.card.image, 1), None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    bare = np.ones(grey.shape, np.uint8)
    for region in page.regions:
        Box(*(side / 2 for side in region.box)).cut(bare)[:] = 0
    return _level_rules(grey, bare, least_length), _level_rules(cv2.transpose(grey), cv2.transpose(bare), least_length)


def _level_rules(grey: Image, bare: Image, least_length: float) -> tuple[int, ...]:
    size = max(grey.shape[1] // 16, 1), grey.shape[0]
    smeared = cv2.resize(grey, size, interpolation=cv2.INTER_AREA).astype(np.float32)
    ruled = smeared[3:-3] < (1 - RULE_DEPTH) * np.minimum(smeared[:-6], smeared[6:])
    ruled &= cv2.resize(bare, size, interpolation=cv2.INTER_NEAREST)[3:-3] > 0
    if not ruled.size:
        return ()
    # A rule is a long unbroken run, though it may wander by a row or two; a pattern leaves only short ones.
    runs = cv2.dilate(ruled.astype(np.uint8), np.ones((3, 1), np.uint8))
    runs = cv2.morphologyEx(runs, cv2.MORPH_OPEN, np.ones((1, 5), np.uint8))
    rows = np.flatnonzero(runs.mean(axis=1) >= least_length)
    groups = np.split(rows, np.flatnonzero(np.diff(rows) > 2) + 1) if len(rows) else []
    return tuple(round(2 * (float(group.mean()) + 3.5)) for group in groups)


def paper_of(page: Page, blank: Sequence[Box] = ()) -> Image:
    """The redness and the blueness of each cell; NaN where it is hidden, or touched by a box of `blank`."""
    (across, down), (height, width) = PAPER_GRID, page.card.image.shape[:2]
    small = cv2.resize(page.card.image, (across * SAMPLES_A_CELL, down * SAMPLES_A_CELL))
    blue, green, red = np.log(small.astype(np.float32) + 16).transpose(2, 0, 1)
    cells = np.stack([red - green, blue - green]).reshape(2, down, SAMPLES_A_CELL, across, SAMPLES_A_CELL)
    colours: Image = np.median(cells, axis=(2, 4)) / COLOUR_STEP
    for box in blank:
        left, top, right, bottom = np.array(box) / ([width / across, height / down] * 2)
        colours[:, max(int(top), 0) : int(bottom) + 1, max(int(left), 0) : int(right) + 1] = np.nan
    if page.hidden is not None:
        colours[:, cv2.resize(page.hidden, PAPER_GRID, interpolation=cv2.INTER_NEAREST_EXACT) > 0] = np.nan
    return colours
