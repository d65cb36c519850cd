"""Trials that are judged against the true places of the print."""

from collections.abc import Sequence

import numpy as np

from appliance.cards.locate.fingerprint import RULE_LENGTH, rules_of
from appliance.vision.layout_order import in_reading_order
from appliance.vision.types import Box, Page
from tools.compare.cleaning import rule_ink
from tools.compare.components import components_of
from tools.compare.lines import FINDERS, by_rows, in_topological_order
from tools.compare.pictures import Picture
from tools.compare.table import Table
from tools.compare.text_or_not import SORTERS, by_forest, by_rules, truly_text, upright_regions
from tools.compare.thresholds import ink_of
from tools.compare.vietnamese import red_number, table_lines

NETWORK = "**Layout network**"


def text_or_not(pictures: Sequence[Picture]) -> Table:
    table = Table("Text or not")
    for picture in pictures:
        for method, sorter in SORTERS.items():
            parts = components_of(ink_of(picture.grey)) if method == NETWORK else None
            with table.timing(method):
                parts = parts or components_of(ink_of(picture.grey))
                said = sorter(parts, picture)
            truth = truly_text(parts, picture)
            right = said == truth
            table.add(method, "Components right", right.sum(), len(right))
            table.add(method, "Text kept", right[truth].sum(), truth.sum())
            table.add(method, "Other ink left out", right[~truth].sum(), (~truth).sum())
            table.add(method, "Ink right, by area", parts.areas[right].sum(), parts.areas.sum())
    return table


def holder_of(line: Box, lines: Sequence[Box], found: Sequence[Box]) -> Box | None:
    """The box that holds the whole line, with the margin that reading adds, and no line from another row."""
    for box in found:
        margin = 0.2 * min(box.height, line.height)
        held = [other for other in lines if box.meet(other).area > 0.5 * other.area]
        one_row = all(other.meet(line).height > 0.3 * min(other.height, line.height) for other in held)
        if held and one_row and box.grown(margin, margin).meet(line).area >= 0.95 * line.area:
            return box if box.height < 1.6 * Box.around(held).height else None
    return None


def _level_lines(picture: Picture) -> list[Box]:
    return [line.box for line in picture.lines if not line.turn]


def _found_by(table: Table, picture: Picture, right_to_left: bool = False) -> dict[str, list[Box]]:
    """Each method's lines. The papers' methods are given what the forest keeps, and its time is not counted."""
    parts = components_of(ink_of(picture.grey))
    ink, found = parts.ink(by_forest(parts, picture)), {}
    for method, finder in FINDERS.items():
        with table.timing(method):
            found[method] = in_topological_order(finder(ink)) if right_to_left else finder(ink)
    with table.timing(NETWORK):
        regions = in_reading_order(upright_regions(picture), right_to_left)
    return found | {NETWORK: [region.box for region in regions if region.kind == "text" and not region.turn]}


def lines(pictures: Sequence[Picture]) -> Table:
    table = Table("Lines")
    for picture in pictures:
        true, every = _level_lines(picture), [line.box for line in picture.lines]
        for method, found in _found_by(table, picture).items():
            holders = [holder_of(line, true, found) for line in true]
            for holder in holders:
                table.add(method, "Whole", holder is not None)
                table.add(method, "Whole and alone", holder is not None and holders.count(holder) == 1)
            for box in found:
                table.add(method, "Boxes on text", sum(box.meet(line).area for line in every) >= box.area / 3)
    return table


def right_to_left_lines(pictures: Sequence[Picture]) -> Table:
    table = Table("Arabic and Urdu lines")
    for picture in pictures:
        true = _level_lines(picture)
        for method, found in _found_by(table, picture, right_to_left=True).items():
            holders = [holder_of(line, true, found) for line in true]
            table.add(method, f"{picture.kind.title()} whole", len(true) - holders.count(None), len(true))
            # These cards are printed in their reading order.
            places = [found.index(holder) for holder in holders if holder]
            table.add(method, "Cards in order", places == sorted(places))
    return table


def _is_located(true: Box, box: Box | None) -> bool:
    """The Vietnamese paper's test: the two overlap by a third of each."""
    return box is not None and true.meet(box).area >= max(true.area, box.area) / 3


def _true_table(picture: Picture) -> tuple[list[float], list[float]]:
    """On the card as drawn, a line of the table is a long run of one dark colour."""
    face = picture.card.image[..., 1].astype(int)

    def level(grey: np.ndarray[tuple[int, ...], np.dtype[np.int_]]) -> list[float]:
        solid = ((grey[:, 1:] == grey[:, :-1]) & (grey[:, 1:] < 70)).mean(axis=1) > 0.28
        return [row + 1.0 for row in np.flatnonzero(solid[1:] & ~solid[:-1]) + 1]

    return level(face), level(face.T)


def vietnamese(pictures: Sequence[Picture]) -> Table:
    table = Table("The Vietnamese CMND")
    kept, removed = "The paper's steps, dotted lines left in", "The paper's steps"
    for picture in pictures:
        true, is_front = _level_lines(picture), picture.kind == "viet_front"
        for method in (kept, removed, NETWORK):
            with table.timing(method):
                if method == NETWORK:
                    regions = upright_regions(picture)
                    numbers = found = [region.box for region in regions if region.kind == "text"]
                    rules = None if is_front else rules_of(Page(picture.flat, regions), RULE_LENGTH)
                    ruled = [list(map(float, each)) for each in rules or ()]
                else:
                    ink = ink_of(picture.grey)
                    numbers = list(filter(None, [red_number(picture.image)])) if is_front else []
                    ruled = [] if is_front else list(table_lines(ink))
                    parts = components_of(ink & ~rule_ink(ink) if method == removed else ink)
                    # The paper's own filter is by size, but must spare the tones.
                    found = by_rows(parts.ink(by_rules(parts, picture) | (parts.boxes[:, 2:].max(axis=1) < 16)))
            if is_front and (number := picture.card.fields["id_number"].box):
                table.add(method, "Number located", any(_is_located(number, box) for box in numbers))
            whole = sum(holder_of(line, true, found) is not None for line in true)
            table.add(method, f"{'Front' if is_front else 'Back'} lines whole", whole, len(true))
            for drawn, seen in zip(_true_table(picture) if ruled else (), ruled, strict=True):
                hits = sum(any(abs(line - other) <= 5 for other in seen) for line in drawn)
                table.add(method, "Table lines found", hits, len(drawn))
                table.add(method, "Found lines true", hits, len(seen))
    return table
