"""Gives each label its value. All pairs are chosen together, by where they stand and by the kind of value."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from appliance.cards.kinds import KINDS, Look
from appliance.cards.labels import Label
from appliance.cards.spans import Span, mirrored, on_one_row, shared_width, text_of
from appliance.values.scripts import Script, script_of
from appliance.vision.types import FLAT_SIZE, Box

Relation = Literal["beside", "below", "above"]

# A pair that scores less than this is worse than leaving the label without a value.
LEAST_SCORE = 0.2
# In heights of the line: how far a typed value may sit off its label's row, and how far beneath it.
OFF_ROW = 1.1
FURTHEST_BELOW = 2.0
# Few cards print labels under their values, so that reading must explain the card clearly better.
ABOVE_HANDICAP = 0.85


@dataclass(eq=False)
class Claim:
    """Print that is taken for the value of a label's key."""

    key: str
    spans: list[Span]
    label: Label | None = None
    score: float = 0.0
    relation: Relation = "beside"
    doubt: str = ""  # a reason for `check` that does not depend on how clear the print is
    twins: list[Span] = field(default_factory=list)  # the same value again, in another script

    def by_script(self) -> dict[Script | None, list[Span]]:
        """Its printing in each script. Digits go with the words before them."""
        parts: dict[Script | None, list[Span]] = {}
        script = script_of(text_of(self.spans))
        for span in (part for whole in (*self.spans, *self.twins) for part in whole.by_script()):
            script = span.script or script
            parts.setdefault(script, []).append(span)
        return parts


def pair(labels: Sequence[Label], looks: dict[Span, Look]) -> list[Claim]:
    """A claim for each label that has a value, in the labels' order."""
    options = [claim for label in labels if label.takes_value for claim in _options(label, labels, looks)]
    usual = _best_set([claim for claim in options if claim.relation != "above"])
    if all(claim.relation == "beside" for claim in usual) and len(usual) >= len({c.label for c in options}):
        return usual
    unusual = _best_set([claim for claim in options if claim.relation != "below"])
    return unusual if ABOVE_HANDICAP * _total(unusual) > _total(usual) else usual


def _total(claims: list[Claim]) -> float:
    return sum(claim.score for claim in claims)


def _options(label: Label, labels: Sequence[Label], looks: dict[Span, Look]) -> list[Claim]:
    turn = label.span.region.turn
    facing = mirrored if label.span.script == "arabic" else Box._make
    own = facing(label.span.level)
    near = [other for other in labels if other is not label and other.span.region.turn == turn]
    # The same label in another language, or a remark on it, does not stand in the way.
    kin = [facing(other.span.level) for other in near if other.keys & {*label.keys, "remark"}]
    walls = [facing(other.span.level) for other in near if not other.keys & {*label.keys, "remark"}]
    reach = own.grown(FLAT_SIZE, 5 * own.height)
    boxes = {value: facing(value.level) for value in looks if value.region.turn == turn}
    boxes = {value: box for value, box in boxes.items() if box.bottom > reach.top and box.top < reach.bottom}
    walls = [box for box in walls if box.bottom > reach.top and box.top < reach.bottom]
    claims = []
    for value, box in boxes.items():
        placed = _beside(own, box) or _stacked(own, box, kin)
        if placed is None:
            continue
        relation, score = placed
        if any(_between(own, wall, box, relation) for wall in walls):
            continue
        passed = [other for other in boxes if other is not value and _between(own, boxes[other], box, relation)]
        score *= math.prod(1 - 0.45 * other.confidence**2 for other in passed)
        score *= 1.15 if value.region is label.span.region and value.confidence > 0.8 else 1
        # An address starts beside its label and goes on below it.
        score *= 1.3 if relation == "beside" and label.keys & {"address", "place_of_origin"} else 1
        fit, key = max((looks[value].fit(key), key) for key in label.keys & KINDS.keys())
        # Specks and patterns are read as a few unsure letters.
        score *= fit * (0.5 + 0.5 * label.strength) * max(min(value.confidence / 0.9, 1.0) ** 2, 0.4)
        if score >= LEAST_SCORE:
            # A label that may be either of two fields of one kind does not say which this is.
            rivals = [other for other in label.keys if KINDS.get(other) == KINDS[key]]
            settled = len(rivals) == 1 or {*rivals} == {"id_number", "registration"}
            claims.append(Claim(min(rivals) if settled else "unknown", [value], label, score, relation))
    return claims


def stands_beside(label: Label, value: Span) -> bool:
    facing = mirrored if label.span.script == "arabic" else Box._make
    return _beside(facing(label.span.level), facing(value.level)) is not None


def _beside(label: Box, value: Box) -> tuple[Relation, float] | None:
    height = max(label.height, value.height)
    drop, gap = (value.centre[1] - label.centre[1]) / height, value.left - label.right
    if gap < -0.8 * height or value.left < label.centre[0] or not -OFF_ROW <= drop <= 0.7 * OFF_ROW:
        return None
    return "beside", 1.0 - (0.3 if drop < 0 else 0.5) * drop**2 - 0.7 * max(gap, 0) / FLAT_SIZE


def _stacked(label: Box, value: Box, kin: list[Box]) -> tuple[Relation, float] | None:
    height = max(label.height, value.height)
    otherwise = min(abs(value.centre[0] - label.centre[0]), abs(value.right - label.right))
    askew = min(abs(value.left - label.left), otherwise + height)
    if on_one_row(label, value) or (shared_width(label, value) <= 0 and askew > 2 * height):
        return None
    relation: Relation = "below" if value.centre[1] > label.centre[1] else "above"
    gap = max(value.top - label.bottom, label.top - value.bottom, 0)
    gap -= 0.9 * sum(other.height for other in kin if _between(label, other, value, relation))
    if gap > FURTHEST_BELOW * height:
        return None
    return relation, 0.95 - 0.2 * max(gap, 0) / height - 0.05 * min(askew / height, 4)


def _between(label: Box, other: Box, value: Box, relation: Relation) -> bool:
    if relation == "beside":
        return label.right < other.centre[0] < value.left and (on_one_row(other, value) or on_one_row(other, label))
    if on_one_row(other, value) or on_one_row(other, label):
        return False
    upper, lower = sorted((label.centre[1], value.centre[1]))
    return upper < other.centre[1] < lower and min(shared_width(other, label), shared_width(other, value)) > 0


def _best_set(options: list[Claim]) -> list[Claim]:
    """The pairs of the greatest total score with no label or value used twice, by Bertsekas's auction."""
    by_label: dict[Label | None, list[Claim]] = {}
    for claim in options:
        by_label.setdefault(claim.label, []).append(claim)
    prices: dict[Span, float] = {}
    held: dict[Span, Claim] = {}
    waiting = list(by_label)
    while waiting:
        offers = [(claim.score - prices.get(claim.spans[0], 0.0), claim) for claim in by_label[waiting.pop()]]
        offers.sort(key=lambda offer: -offer[0])
        gain, claim = offers[0]
        if gain <= 0:
            continue
        value = claim.spans[0]
        next_best = max(offers[1][0], 0.0) if len(offers) > 1 else 0.0
        prices[value] = prices.get(value, 0.0) + gain - next_best + 0.002
        if value in held:
            waiting.append(held[value].label)
        held[value] = claim
    return [claim for claim in options if held.get(claim.spans[0]) is claim]
