"""A second look for labels that were too blurred to match: print that stands where a label would, by a spare value."""

import re
from statistics import median

from appliance.cards.kinds import KINDS
from appliance.cards.labels import Label, labels_of
from appliance.cards.pairing import stands_beside
from appliance.cards.second_opinions import SecondOpinions
from appliance.cards.sheet import Sheet
from appliance.cards.spans import Span, shared_width
from appliance.values.scripts import spell_out

# With its place and its value's kind known, half of a label's letters are enough to tell which it is.
LEAST_SIMILARITY = 0.5
# Print that is read as surely as this is what it seems to be.
CLEAR = 0.97
# Fields that so few cards print that a faint likeness to their label means nothing.
RARE = frozenset({"given_names", "father_name", "grandfather_name", "place_of_origin", "issue_place", "fin", "other"})


def find_faint_labels(sheet: Sheet, again: SecondOpinions) -> list[tuple[Span, Label]]:
    """Spare stretches, each with the label that it probably is."""
    free = sheet.free()
    used = {claim.key for claim in sheet.claims if claim.label and claim.label.strength > 0.7}
    found = []
    for span in free:
        look = sheet.looks[span]
        if span.confidence >= CLEAR or look.digits > look.letters or not _is_in_line(sheet, span):
            continue
        values = [value for value in free if value.confidence > max(span.confidence, 0.6) and _leads_to(span, value)]
        keys = {key for key in KINDS for value in values if sheet.looks[value].fit(key) >= 0.7}
        keys = keys - used - RARE - {"unknown"}
        best: tuple[float, frozenset[str]] = (0.0, frozenset())
        for glyphs in again.readings([span]) if keys else ():
            best = max(best, _nearest("".join(glyph.text for glyph in glyphs), keys), key=lambda entry: entry[0])
            if best[0] > 0.75:
                break
        if best[0] >= LEAST_SIMILARITY:
            found.append((span, Label(span, best[1], best[0])))
    return found


def _is_in_line(sheet: Sheet, span: Span) -> bool:
    """Whether it is of the size of the card's labels, and starts or ends where one of them does."""
    boxes = [claim.label.span.region.box for claim in sheet.claims if claim.label and not claim.label.span.region.turn]
    if span.region.turn or len(boxes) < 2:
        return span.confidence < 0.7 and not span.region.turn
    size = median(box.height for box in boxes)
    aligned = any(min(abs(box.left - span.box.left), abs(box.right - span.box.right)) < size for box in boxes)
    return (aligned or span.confidence < 0.7) and span.box.height < 1.5 * size


def _leads_to(label: Span, value: Span) -> bool:
    under = shared_width(label.box, value.box) > 0 and 0 < value.box.centre[1] - label.box.bottom < 2 * value.box.height
    return under or stands_beside(Label(label, frozenset()), value)


def _nearest(text: str, keys: set[str]) -> tuple[float, frozenset[str]]:
    parts = {text, *re.split("[/|]", text), *re.findall("[ሀ-ፚ][ሀ-ፚ .]+|[A-Za-z][A-Za-z .']+", text)}
    best: tuple[float, frozenset[str]] = (0.0, frozenset())
    for spelled in sorted(map(spell_out, parts)):
        match = labels_of(frozenset(keys)).nearest(spelled, len(spelled) // 2) if len(spelled) > 3 else None
        if match and match.similarity > best[0]:
            best = match.similarity, match.meanings
    return best
