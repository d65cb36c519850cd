"""From doubtful glyphs to a value and the chance that it is right.

A grammar says what each likely spelling of the glyphs would mean and how usual that is. Readings of the same print
cut in different ways are then pooled.
"""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

from appliance.schema import Box, Candidate
from appliance.vision.types import Glyph

MOST_SPELLINGS = 30
# A spelling this much less likely than the best is not worth parsing, once some spelling has parsed well.
FAINTEST = 0.002
# The model's chances stop here, which stands for certainty.
SUREST = 0.999
# The share of the spellings that were not tried which might mean something else, and be as usual as the best.
CAUTION = 0.3
CAUTION_IF_VERIFIED = 0.02
MOST_VALUES = 6
# Of the chance that is left to unlisted values, the most that any one of them has.
UNLISTED_SHARE = 0.1
# Readings of the same print err together, so three of them count for this many independent ones.
WORTH_OF_THREE = 1.6
# The least that one reading grants a value which only another reading saw.
UNSEEN = 0.002
# Print that is read less surely than this is read again.
SETTLED = 0.99
# A rival less likely than this is not worth offering to the clerk.
WORTH_OFFERING = 0.02


class Parse(NamedTuple):
    value: str
    weight: float = 1.0  # how usual such a text is, up to 1
    verified: bool = False  # the text says it twice, or has a check digit
    doubt: str = ""  # a reason for `check`, however clear the print
    others: tuple[str, ...] = ()  # what else the same text may mean


Grammar = Callable[[str], Iterable[Parse]]


@dataclass(frozen=True)
class Hypotheses:
    """Values with their chances, likeliest first. What the chances leave of 1 belongs to values that are not listed."""

    ranked: tuple[tuple[Parse, float], ...] = ()

    @property
    def best(self) -> Parse:
        return self.ranked[0][0]

    @property
    def chance(self) -> float:
        return self.ranked[0][1] if self.ranked else 0.0

    @property
    def unlisted(self) -> float:
        return max(1 - sum(chance for _, chance in self.ranked), 1e-6)

    def chance_of(self, value: str) -> float:
        return next((chance for parse, chance in self.ranked if parse.value == value), 0.0)

    def candidate(self, key: str, source: str, box: Box, doubt: str = "") -> Candidate:
        best = self.best
        rivals = [parse.value for parse, chance in self.ranked[1:] if chance >= WORTH_OFFERING and parse.value]
        checked = best.verified and not doubt
        return Candidate(
            key, best.value, self.chance, source, box, checked, doubt or best.doubt, (*best.others, *rivals)
        )

    def reweighed(self, weight: Callable[[str], float], unlisted_weight: float) -> "Hypotheses":
        masses = [(parse, chance * weight(parse.value)) for parse, chance in self.ranked]
        return _normalised(masses, self.unlisted * unlisted_weight)


def spellings(glyphs: Sequence[Glyph]) -> Iterator[tuple[str, float]]:
    """What the glyphs may spell, with the chance of each, likeliest first."""
    letters = [glyph.text for glyph in glyphs]
    chance = math.prod(min(glyph.confidence / SUREST, 1.0) for glyph in glyphs)
    swaps = [
        (min(rival_chance / max(glyph.confidence, 1e-6), 1.0), at, rival)
        for at, glyph in enumerate(glyphs)
        for rival, rival_chance in glyph.alternatives
    ]
    swaps.sort(reverse=True)
    yield "".join(letters), chance
    # Each set of swaps leads on to two: its last swap moved to the next one, and the next one added.
    queue: list[tuple[float, tuple[int, ...]]] = [(-swaps[0][0], (0,))] if swaps else []
    for _ in range(4 * MOST_SPELLINGS):
        if not queue:
            return
        odds, chosen = heapq.heappop(queue)
        last = chosen[-1]
        changed = {swaps[index][1]: swaps[index][2] for index in chosen}
        if len(changed) == len(chosen):
            yield "".join(changed.get(at, letter) for at, letter in enumerate(letters)), -odds * chance
        if last + 1 < len(swaps) and swaps[last][0] > 0:
            heapq.heappush(queue, (odds * swaps[last + 1][0] / swaps[last][0], (*chosen[:-1], last + 1)))
            heapq.heappush(queue, (odds * swaps[last + 1][0], (*chosen, last + 1)))


def weigh(glyphs: Sequence[Glyph], grammar: Grammar) -> Hypotheses:
    masses: dict[str, float] = {}
    parses: dict[str, tuple[float, Parse]] = {}
    chances: list[float] = []
    top, sound = 0.0, False
    for text, chance in islice(spellings(glyphs), MOST_SPELLINGS):
        if chance < FAINTEST * top or (sound and chance < FAINTEST**1.5 * chances[0]):
            break
        chances.append(chance)
        for parse in grammar(text):
            mass = chance * parse.weight
            masses[parse.value] = masses.get(parse.value, 0.0) + mass
            top, sound = max(top, mass), sound or not parse.doubt
            if parse.value not in parses or mass > parses[parse.value][0]:
                parses[parse.value] = mass, parse
    if top <= 0:
        return Hypotheses()
    value = max(masses, key=masses.__getitem__)
    best = parses[value][1]
    # The spellings that were not tried are taken to be like the rivals that were, with a word of caution.
    rivals = (sum(masses.values()) - masses[value]) / max(sum(chances[1:]), 1e-9)
    caution = best.weight * (CAUTION_IF_VERIFIED if best.verified else CAUTION)
    untried = max(1 - sum(chances), 1 - SUREST) * (min(rivals, best.weight) + caution) / 2
    return _normalised([(parses[value][1], mass) for value, mass in masses.items()], untried)


def pooled(sets: Sequence[Hypotheses]) -> Hypotheses:
    """The product of several readings' hypotheses, tempered, and more so if one made no sense of the print."""
    useful = [Hypotheses(found.ranked[:MOST_VALUES]) for found in sets if found.ranked]
    if len(sets) == 1 or not useful:
        return sets[0]
    power = (1 + (WORTH_OF_THREE - 1) * (len(sets) - 1) / 2) / len(sets)
    parses: dict[str, Parse] = {}
    for parse, _ in sorted((entry for found in useful for entry in found.ranked), key=_merit, reverse=True):
        parses.setdefault(parse.value, parse)
    floors = [max(found.unlisted * UNLISTED_SHARE, UNSEEN) for found in useful]
    masses = [
        (parse, math.prod(o.chance_of(value) or floor for o, floor in zip(useful, floors, strict=True)) ** power)
        for value, parse in parses.items()
    ]
    unlisted = math.prod(found.unlisted for found in useful) * UNLISTED_SHARE ** (len(useful) - 1)
    return _normalised(masses, unlisted**power)


def decide(readings: Iterable[Sequence[Glyph]], grammar: Grammar, least: int = 1) -> Hypotheses:
    """Takes readings, `least` of them or more, until the value is settled or there are no more."""
    sets: list[Hypotheses] = []
    found = Hypotheses()
    for glyphs in readings:
        sets.append(weigh(glyphs, grammar))
        found = pooled(sets)
        sound = found.chance >= SETTLED and (not found.best.doubt or len(sets) > 1)
        if sound and (len(sets) >= least or found.best.verified):
            break
    return found


def with_lookalikes(glyphs: Sequence[Glyph], lookalikes: dict[str, tuple[str, float]]) -> list[Glyph]:
    """Some pairs, such as O and 0, are one shape in many fonts: the model's choice between them is only a habit."""
    result = []
    for glyph in glyphs:
        twin, share = lookalikes.get(glyph.text, ("", 0.0))
        if twin:
            rivals = dict(glyph.alternatives)
            rivals[twin] = rivals.get(twin, 0.0) + share * glyph.confidence
            glyph = replace(glyph, confidence=(1 - share) * glyph.confidence, alternatives=tuple(rivals.items()))
        result.append(glyph)
    return result


def _merit(entry: tuple[Parse, float]) -> tuple[bool, float]:
    parse, chance = entry
    return chance > 0.5 and not parse.doubt, chance


def _normalised(masses: list[tuple[Parse, float]], unlisted: float) -> Hypotheses:
    total = sum(mass for _, mass in masses) + unlisted
    return Hypotheses(tuple(sorted(((parse, mass / total) for parse, mass in masses), key=lambda entry: -entry[1])))
