"""The room that an example leaves for a value: on the next card it may be longer, shorter or a little to one side."""

import re
from collections.abc import Sequence

from appliance.cards.catalog.template import Form, Place
from appliance.cards.locate.fingerprint import labels_of
from appliance.cards.locate.rows import (
    WIDE_GAP,
    WORD_SPACE,
    Lane,
    atoms_of,
    lines_of,
    reads_right_to_left,
    share_of,
    words_of,
)
from appliance.cards.spans import Span, around, on_one_row
from appliance.vision.types import Box, Page

# A room begins this many heights after the print before it, or halfway to the value if that is nearer.
CLEARANCE = 0.35
# What reads below this is a pattern or a dotted line, and bounds nothing.
LEGIBLE = 0.6


def places_of(spans: Sequence[Span], form: Form, page: Page, taught: Sequence[Span]) -> list[Place]:
    """One place for each line of a value. `taught` is the print of all the example's values."""
    lane = Lane(spans[0].region.turn, reads_right_to_left(lines_of(page)) or form.script == "arabic")
    rows: list[list[Span]] = []
    for span in spans:
        last, box = lane.along(around(rows[-1])) if rows else None, lane.along(span.box)
        if last and on_one_row(last, box) and max(box.left - last.right, last.left - box.right) < WIDE_GAP * box.height:
            rows[-1].append(span)
        else:
            rows.append([span])
    return [_place(row, form, lane, page, taught) for row in rows]


def _place(spans: list[Span], form: Form, lane: Lane, page: Page, taught: Sequence[Span]) -> Place:
    value = lane.along(around(spans))
    height = min(lane.along(span.region.box).height for span in spans)
    row = [
        atom
        for line in lines_of(page)
        if line.turn == lane.turn and (line.confidence > LEGIBLE or any(share_of(s.box, line.box) > 0.5 for s in spans))
        for atom in atoms_of(Span.whole(line))
        if on_one_row(lane.along(atom.box), value)
    ]
    row.sort(key=lambda atom: lane.along(atom.box).left)
    before = [atom for atom in row if lane.along(atom.box).centre[0] < value.left]
    after = [atom for atom in row if lane.along(atom.box).centre[0] > value.right]

    start, end, leading, trailing = value.left, value.right, [], []
    while before and start - lane.along(before[-1].box).right < WIDE_GAP * height:
        close = start - lane.along(before[-1].box).right < WORD_SPACE * height
        if not _is_twin(before[-1], spans[0], form) and not (close and _are_words(before[-1], taught)):
            break
        leading.append(before.pop())
        start = lane.along(leading[-1].box).left
    while after and lane.along(after[0].box).left - end < WORD_SPACE * height:
        trailing.append(after.pop(0))
        end = lane.along(trailing[-1].box).right

    card = lane.along(Box(0, 0, page.card.image.shape[1], page.card.image.shape[0]))
    walls = [lane.along(r.box) for r in page.regions if r.kind in ("portrait", "barcode", "fingerprint")]
    walls = [wall for wall in walls if wall.top < value.centre[1] < wall.bottom]
    left = max([card.left, *(wall.right - height for wall in walls if wall.right < start + height)])
    right = min([card.right, *(wall.left + height for wall in walls if wall.left > end - height)])
    if before:
        last = lane.along(before[-1].box).right
        left = max(left, min(last + CLEARANCE * height, (last + start) / 2))
    if after:
        right = min(right, lane.along(after[0].box).left - CLEARANCE * height)
    middle = value.centre[1]
    room = lane.on_card(Box(left, middle - height / 2, max(right, left + height), middle + height / 2))
    counts = _count(leading, form), sum(len(words_of(span)) for span in spans), _count(trailing, form)
    shared = form.kind in ("name", "words", "number", "phone") and bool(counts[0] or counts[2])
    return Place(Box(*map(round, room)), round(start - left), lane.turn, lane.right_to_left, counts if shared else ())


def _are_words(atom: Span, taught: Sequence[Span]) -> bool:
    """Whether it belongs to another value of letters, whose length then decides where this one begins."""
    return atom.text.isalpha() and any(share_of(atom.box, span.box) > 0.5 for span in taught)


def _is_twin(atom: Span, value: Span, form: Form) -> bool:
    """Whether it is the same value in another script, as in "ጉለሌ / Gulele", and no label."""
    if atom.region is not value.region or None in (atom.script, value.script) or atom.script == value.script:
        return False
    labelled = any(label.start <= atom.start < label.end for label, _ in labels_of(atom.region))
    between = atom.region.text[atom.end : value.start]
    return form.kind != "date" and not labelled and bool(re.fullmatch(r"[^:]*[/|] ?", between))


def _count(atoms: list[Span], form: Form) -> int:
    """Words in another script are not counted, since their script sets them apart."""
    own = [atom for atom in atoms if form.script is None or atom.script in (None, form.script)]
    words = {id(atom.region): words_of(Span.whole(atom.region)) for atom in own}
    return len({word for atom in own for word in words[id(atom.region)] if word.start <= atom.start < word.end})
