"""Joins and parts lines where their words show that the line finder, which sees only ink, cut them wrongly."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from appliance.cards.kinds import Look
from appliance.cards.labels import Label
from appliance.cards.pairing import Claim
from appliance.cards.spans import PARTING, Span, on_one_row
from appliance.schema import SENSITIVE
from appliance.values.languages import table
from appliance.vision.types import Box, Glyph, Region

# Gaps in heights of the line: between the parts of a date that is typed into a form, and between words. Bare numbers
# that stand further apart than words are more likely a woreda, a kebele and a house.
DATE_GAP = 2.5
WORD_GAP = 1.2
MOST_PIECES = 6
# Anything read less surely is a speck or the end of a frame.
LEGIBLE = 0.6
# A label's second language is at most this far beneath its first.
STACKED = 0.6
# A value starts this near to the start of the label above it, in heights of the line.
ALIGNED = 0.7


def rejoined(lines: Sequence[Region]) -> list[Region]:
    """The lines, with the pieces of a date or of a label as one: "May 16," and "2022"."""
    result = list(lines)
    loose = [line for line in lines if not line.turn and line.confidence > LEGIBLE and not Look(line.text).dates]
    loose.sort(key=lambda line: line.box.left)
    while loose:
        row = [loose.pop(0)]
        for line in loose:
            last = row[-1].box
            if on_one_row(last, line.box) and line.box.left - last.right < DATE_GAP * last.height:
                row.append(line)
        tries = (row[:count] for count in range(2, min(len(row), MOST_PIECES) + 1))
        if pieces := next((pieces for pieces in tries if _is_date(pieces) or _is_label(pieces)), None):
            result = [_joined(pieces) if old is pieces[0] else old for old in result if old not in pieces[1:]]
            loose = [other for other in loose if other not in pieces]
    return result


def _are_close(pieces: list[Region]) -> bool:
    return all(other.box.left - one.box.right < WORD_GAP * one.box.height for one, other in pairwise(pieces))


def _is_date(pieces: list[Region]) -> bool:
    text = " ".join(piece.text for piece in pieces)
    dates = Look(text).dates
    if not dates or dates[0].rough or dates[0].year < 100 or dates[0].start >= len(pieces[0].text):
        return False
    return _are_close(pieces) or not text[dates[0].start : dates[0].end].replace(" ", "").isdecimal()


def _is_label(pieces: list[Region]) -> bool:
    ended = any(piece.text[-1] in PARTING for piece in pieces[:-1])
    return not ended and _are_close(pieces) and bool(table("labels").exact(" ".join(piece.text for piece in pieces)))


def _joined(pieces: list[Region]) -> Region:
    glyphs = list(pieces[0].glyphs)
    for before, piece in pairwise(pieces):
        # The space has no width, or the line would be parted there again.
        glyphs += [Glyph(" ", 1.0, before.box._replace(left=before.box.right)), *piece.glyphs]
    text, confidence = "".join(glyph.text for glyph in glyphs), min(piece.confidence for piece in pieces)
    return Region("text", Box.around(piece.box for piece in pieces), text, confidence, tuple(glyphs))


def twinned(labels: Sequence[Label]) -> list[Label]:
    """A doubtful label that is stacked on a sure one in another script says the same."""
    sure = [label for label in labels if label.strength == 1 and label.takes_value]
    result = []
    for label in labels:
        doubtful = label.strength < 1 and not label.keys & {"emergency", "mother_name", "heading", *SENSITIVE}
        twins = [other for other in sure if _are_stacked(label.span, other.span)] if doubtful else []
        result.append(replace(label, keys=twins[0].keys) if len(twins) == 1 else label)
    return result


def _are_stacked(one: Span, other: Span) -> bool:
    upper, lower = sorted((one.level, other.level), key=lambda box: box.top)
    askew = min(abs(upper.left - lower.left), abs(upper.right - lower.right))
    near = askew < ALIGNED * upper.height and lower.top - upper.bottom < STACKED * upper.height
    return near and one.script != other.script and not on_one_row(upper, lower)


def values_in_labels(labels: Sequence[Label]) -> dict[Label, Span]:
    """Labels whose second half is their value: where few labels have two halves, the bar is a table's rule."""
    taking = [label for label in labels if label.takes_value]
    paired = [label for label in taking if label.tail is None and any(bar in label.span.text for bar in "/|")]
    return {} if 3 * len(paired) > len(taking) else {label: label.tail for label in taking if label.tail}


def parted_under_labels(claims: Sequence[Claim], labels: Sequence[Label]) -> dict[Span, list[Span]]:
    """Values that run on under the next label, which has none of its own, each with its parts."""
    used = {claim.label for claim in claims}
    spare = [label for label in labels if label.takes_value and label not in used]
    parted = {}
    for claim in claims:
        if claim.relation != "below" or claim.label is None or claim.label.span.region.turn:
            continue
        value, own = claim.spans[0], claim.label
        starts = [
            label.span.box.left
            for label in spare
            if on_one_row(label.span.box, own.span.box) and not label.keys & {*own.keys, "unknown"}
        ]
        cuts = [
            at
            for at, glyph in enumerate(value.glyphs)
            if at and value.text[at - 1] == " "
            if any(abs(glyph.box.left - start) < ALIGNED * value.box.height for start in starts)
        ]
        if cuts:
            parted[value] = [value.part(*ends).trimmed() for ends in pairwise([0, *cuts, len(value.text)])]
    return parted
