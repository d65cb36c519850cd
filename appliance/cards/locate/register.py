"""Which taught type a card is of, and how the type's places lie on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from appliance.cards.catalog.template import PAPER_GRID, Fingerprint
from appliance.cards.catalog.types import CardType
from appliance.cards.locate.fingerprint import LEGIBLE, RULE_LENGTH, SMALLEST_PRINT, labels_of, paper_of, rules_of
from appliance.cards.locate.rows import atoms_of, lines_of, share_of
from appliance.cards.spans import Span
from appliance.vision.types import Box, Page

Array = NDArray[Any]

# docs/accuracy.md has the likenesses of right and wrong cards that these lie between.
RECOGNISED = 0.62
CERTAIN = 0.70
# A card's shape, as worked out from a photograph, is good to the first share; up to the second, one side of its
# outline may have been taken from the desk or from a band of its print.
ASPECT_ERROR, OUTLINE_ERROR = 0.04, 0.25
# How far print may lie from its place, across and down, before and after the card is brought into register.
SHIFT = np.array([45.0, 32.0])
ROUGH, FINE = np.array([12.0, 8.0]), np.array([8.0, 6.0])
# Holds the register to a plain shift unless many lines ask for a stretch or a slant.
STIFFNESS = 0.15
# The holder's print may be typed off its place, or be absent.
LOOSE_WEIGHT = 0.3
# What a line of fixed print is worth with only one end in its place.
ONE_END = 0.2
# Print that reads above this was found whole, so its length can be held against it.
CLEAR = 0.95
# What a line counts against a card if nothing legible is in its place, and the least share of lines that count.
ABSENT, LEAST_EVIDENCE = 0.3, 0.55
WEIGHTS = {"print": 5.0, "explained": 1.5, "pictures": 1.0, "paper": 2.5, "rules": 0.5}
# A known label for another field than the example's costs this much likeness. One may be a misreading, but hardly
# two, so their number is squared.
CONTRADICTION = 0.12
# Colours that vary by the first of these many steps are plain paper's, or a grey scan's, and are no evidence.
PATTERN = (0.4, 1.5)
# Two papers' colours are correlated by the first figure by chance, and by the second if they are one design.
CORRELATION = (0.2, 0.85)
# A card with less of the example's print than this is not looked at further.
LEAST_PRINT = 0.2


@dataclass(frozen=True, eq=False)
class Match:
    taught: CardType
    likeness: float
    register: Array  # the affine map from the example's pixels to this card's
    altered: tuple[Box, ...] = ()  # where the example had fixed print, and this card has clear print of another length

    def point(self, x: float, y: float) -> tuple[float, float]:
        across, down = np.array([x, y, 1]) @ self.register
        return float(across), float(down)


class Seen:
    """What is compared of a card, worked out once for all types."""

    def __init__(self, page: Page) -> None:
        self.page = page
        self.height, self.width = page.card.image.shape[:2]
        self.lines = [line for line in lines_of(page) if not line.turn]
        # Any word's end will do, because a label and its value come as one line on one picture and two on the next.
        boxes = [(span.box, line) for line in self.lines for span in (Span.whole(line), *atoms_of(Span.whole(line)))]
        ends = [(box[2 * end], box.centre[1], line.box.height, end) for box, line in boxes for end in (0, 1)]
        self.ends = np.array(ends).reshape(-1, 4)

    @cached_property
    def labels(self) -> list[tuple[Span, tuple[str, ...]]]:
        return [label for line in self.lines for label in labels_of(line)]

    @cached_property
    def paper(self) -> Array:
        return paper_of(self.page)

    @cached_property
    def rules(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        return rules_of(self.page, RULE_LENGTH / 2)

    def clarity(self, boxes: list[Box]) -> Array:
        """How surely the print in each box was read; 0 where there is none."""
        ours, theirs = np.array([line.box for line in self.lines]), np.array(boxes)[:, None]
        meeting = np.minimum(ours[:, 2:], theirs[..., 2:]) - np.maximum(ours[:, :2], theirs[..., :2])
        there = (meeting[..., 0] > 0) & (meeting[..., 1] > 0.4 * (theirs[..., 3] - theirs[..., 1]))
        return np.asarray((there * [line.confidence for line in self.lines]).max(axis=1))

    def shows(self, points: Array) -> Array:
        if self.page.hidden is None:
            return np.ones(len(points), bool)
        x, y = np.clip(points.astype(int), 0, [self.width - 1, self.height - 1]).T
        return np.asarray(self.page.hidden[y, x] == 0)


def recognise(page: Page, types: Sequence[CardType]) -> Match | None:
    seen = Seen(page)
    best = max((compare(seen, taught) for taught in types), key=lambda match: match.likeness)
    return best if best.likeness >= RECOGNISED else None


def compare(seen: Seen, taught: CardType) -> Match:
    marks = taught.example
    theirs, ours = np.array([marks.width, marks.height]), np.array([seen.width, seen.height])
    scale = ours / theirs
    misshapen = abs(np.log(scale[0] / scale[1]))
    if misshapen > OUTLINE_ERROR or not len(seen.ends):
        return Match(taught, 0.0, np.vstack([np.diag(scale), [0, 0]]))
    scales = [scale, scale[[0, 0]], scale[[1, 1]]] if misshapen > ASPECT_ERROR else [scale]
    matches = [_compared(seen, taught, np.vstack([np.diag(each), (ours - each * theirs) / 2])) for each in scales]
    return max(matches, key=lambda match: match.likeness)


def _compared(seen: Seen, taught: CardType, first: Array) -> Match:
    marks = taught.example
    # Two rows to a line: its left end and its right end.
    ends = np.array([(x, line.y, line.height, end) for line in marks.lines for end, x in enumerate(line.ends)], float)
    kept = np.array([(line.left is not None, line.right is not None) for line in marks.lines])
    fixed = kept.all(axis=1)
    weights = np.where(fixed, 1.0, LOOSE_WEIGHT)
    places = np.column_stack([ends[:, :2], np.ones(len(ends))])
    alike = (ends[:, 3, None] == seen.ends[:, 3]) & (np.abs(np.log(ends[:, 2, None] / seen.ends[:, 2])) < 0.6)
    alike &= kept.reshape(-1, 1)
    register = _in_register(places, weights.repeat(2), alike, seen.ends[:, :2], first)
    expected = places @ register
    found = (_nearness(seen.ends[:, :2] - expected[:, None], FINE) * alike).max(axis=1).reshape(-1, 2)
    # Many cards have a column of labels at one margin, so it is mostly their lengths that count.
    fits = np.where(fixed, (1 - ONE_END) * found.min(axis=1) + ONE_END * found.max(axis=1), found.max(axis=1))
    match = Match(taught, 0.0, register)
    if weights @ fits < LEAST_PRINT * weights.sum():
        return match
    boxes = [
        Box(left, y - line.height / 2, right if line.is_fixed else left + 1, y + line.height / 2)
        for line, (left, y, right, _) in zip(marks.lines, expected.reshape(-1, 4).tolist(), strict=True)
    ]
    # Clear print of another length tells against the card. Blur loses small print, so its absence tells little,
    # and hidden print nothing, unless that is most of the card.
    shown, clarity = seen.shows(expected).reshape(-1, 2).all(axis=1), seen.clarity(boxes)
    against = (1 - fits) * shown * np.interp(clarity, (LEGIBLE, CLEAR), (ABSENT, 1))
    printed = float(weights @ fits / max(weights @ (fits + against), LEAST_EVIDENCE * weights.sum()))
    paper, pattern = _paper_likeness(seen, marks, register)
    scores = {
        "print": printed,
        "explained": _lines_explained(seen, expected),
        "pictures": _pictures_found(seen, match),
        "paper": paper,
        "rules": _rules_found(seen, match),
    }
    worth = {name: WEIGHTS[name] * (pattern if name == "paper" else 1) for name in scores if scores[name] is not None}
    likeness = sum(weight * (scores[name] or 0) for name, weight in worth.items()) / sum(worth.values())
    if likeness < RECOGNISED:
        return Match(taught, likeness, register)
    labels = [(box, line.means) for box, line in zip(boxes, marks.lines, strict=True) if line.is_fixed]
    unlike = np.flatnonzero(fixed & shown & (found.min(axis=1) < 0.1) & (clarity > CLEAR))
    altered = [boxes[at] for at in unlike if _meanings_at(seen, boxes[at]).isdisjoint(marks.lines[at].means)]
    return Match(taught, likeness - CONTRADICTION * _contradictions(seen, labels) ** 2, register, tuple(altered))


def _nearness(offsets: Array, tolerance: Array) -> Array:
    """1 well within the tolerance, and 0 well beyond it."""
    return np.asarray(1 / (1 + ((offsets / tolerance) ** 2).sum(axis=-1) ** 2))


def _in_register(places: Array, weights: Array, alike: Array, ends: Array, register: Array) -> Array:
    """The shift that most ends of lines vote for, and then the affine map that fits those ends best."""
    offsets = ends - (places @ register)[:, None]
    owners, partners = np.nonzero(alike & (np.abs(offsets) < SHIFT + np.abs(register[2])).all(axis=2))
    if not len(owners):
        return register
    shifts = offsets[owners, partners]
    # A sample of the shifts is enough to hit on the right one.
    tried = shifts[:: len(shifts) // 200 + 1]
    firsts = np.unique(owners, return_index=True)[1]
    votes = np.maximum.reduceat(_nearness(tried[:, None] - shifts, ROUGH), firsts, axis=1) @ weights[owners[firsts]]
    register = register + np.vstack([np.zeros((2, 2)), tried[votes.argmax()]])
    centred = np.array([[1, 0, 0], [0, 1, 0], [*-places[:, :2].mean(axis=0), 1]]) / [1000, 1000, 1]
    for tolerance in (1.5 * ROUGH, ROUGH, FINE):
        offsets = ends - (places @ register)[:, None]
        nearness = _nearness(offsets, tolerance) * alike
        misses = offsets[np.arange(len(places)), nearness.argmax(axis=1)]
        terms = places @ centred
        pull = (terms * (weights * nearness.max(axis=1))[:, None]).T
        register = register + centred @ np.linalg.solve(pull @ terms + STIFFNESS * np.eye(3), pull @ misses)
    return register


def _lines_explained(seen: Seen, expected: Array) -> float | None:
    """The share of this card's lines that have an end where the example had one. Being on its row counts half."""
    boxes = [line.box for line in seen.lines if line.confidence > LEGIBLE and line.box.height >= SMALLEST_PRINT]
    if not boxes:
        return None
    left, top, right, bottom = np.array(boxes).T[:, :, None]
    on_row = np.abs((top + bottom) / 2 - expected[:, 1]) < 0.35 * (bottom - top)
    at_end = np.minimum(np.abs(left - expected[:, 0]), np.abs(right - expected[:, 0])) < ROUGH[0]
    return float((on_row * (0.5 + 0.5 * at_end)).max(axis=1).mean())


def _pictures_found(seen: Seen, match: Match) -> float | None:
    scores = []
    for picture in match.taught.example.pictures:
        box = Box(*match.point(*picture.box[:2]), *match.point(*picture.box[2:]))
        others = [region.box for region in seen.page.regions if region.kind != "text"]
        fit = max((min(share_of(box, other), share_of(other, box)) for other in others), default=0.0)
        scores += [min(max((fit - 0.4) / 0.4, 0), 1)] * (3 if picture.kind == "portrait" else 1)
    return sum(scores) / len(scores) if scores else None


def _paper_likeness(seen: Seen, marks: Fingerprint, register: Array) -> tuple[float, float]:
    """How alike the two patterns of colour are, whatever the colour of the light; and how much pattern there is."""
    down, across = (np.indices(PAPER_GRID[::-1]).reshape(2, -1) + 0.5) / np.array(PAPER_GRID[::-1])[:, None]
    centres = np.column_stack([across * marks.width, down * marks.height, np.ones(len(down))]) @ register
    x, y = np.clip(centres / [seen.width, seen.height] * PAPER_GRID, 0, np.array(PAPER_GRID) - 1).astype(int).T
    theirs, ours = np.array(marks.paper, float).reshape(2, -1), seen.paper[:, y, x]
    both = ~np.isnan(theirs + ours).any(axis=0)
    if both.sum() < both.size / 6:
        return 0.0, 0.0
    theirs, ours = (cells[:, both] - np.median(cells[:, both], axis=1, keepdims=True) for cells in (theirs, ours))
    pattern = np.interp(min(theirs.std(), ours.std()), PATTERN, (0, 1))
    # Square roots keep one strong patch, such as a flag, from deciding alone.
    theirs, ours = (cells / np.sqrt(np.abs(cells) + 1) for cells in (theirs, ours))
    correlation = (theirs * ours).sum() / max(np.sqrt((theirs**2).sum() * (ours**2).sum()), 1e-6)
    return float(np.interp(correlation, CORRELATION, (0, 1))), float(pattern)


def _rules_found(seen: Seen, match: Match) -> float | None:
    marks = match.taught.example
    if len(marks.level_rules) + len(marks.upright_rules) < 2:
        return None
    level = [match.point(marks.width / 2, y)[1] for y in marks.level_rules]
    upright = [match.point(x, marks.height / 2)[0] for x in marks.upright_rules]
    pairs = zip((level, upright), seen.rules, strict=True)
    return float(np.mean([any(abs(one - rule) <= FINE[0] for rule in found) for ours, found in pairs for one in ours]))


def _meanings_at(seen: Seen, box: Box) -> set[str]:
    there = (means for span, means in seen.labels if max(share_of(span.box, box), share_of(box, span.box)) > 0.5)
    return {key for means in there for key in means}


def _contradictions(seen: Seen, labels: list[tuple[Box, tuple[str, ...]]]) -> int:
    return sum(bool(means and (ours := _meanings_at(seen, box)) and ours.isdisjoint(means)) for box, means in labels)
