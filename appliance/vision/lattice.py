"""From the line model's chances at each step to letters, each with its chance of being right and its rivals."""

from collections import defaultdict
from collections.abc import Iterator
from operator import itemgetter
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

# The chance of each character at one step along the line; "" is the gap between letters.
Step = dict[str, float]

# A step this surely empty parts the line into stretches that can be decoded apart.
SURE_GAP = 0.98
READINGS_KEPT = 12
DOUBTFUL_LETTERS = 3
RIVALS_KEPT = 5
# Tesseract's chances stop at 99%; this is how often such a letter is right.
SUREST = 0.999
_CHANCE = itemgetter(1)


class Letter(NamedTuple):
    text: str
    chance: float
    place: float  # its centre, as a share of the line's length
    rivals: tuple[tuple[str, float], ...] = ()  # "" if it may not be there; two characters if one may be missing


class _Reading(NamedTuple):
    text: str
    chance: float
    steps: tuple[int, ...]


def decode(steps: list[Step], allowed: str = "") -> list[Letter]:
    """Letters from left to right. With `allowed`, other characters stay only where they have no allowed rival."""
    choices: list[dict[str, float]] = []
    texts: list[str] = []
    places: list[float] = []
    before: list[_Reading] = []
    for start, stretch in _stretches([_preferring(step, allowed) for step in steps] if allowed else steps):
        readings = _readings(stretch, start)
        best = readings[0]
        if best.text:
            texts += best.text
            places += [(step + 0.5) / len(steps) for step in best.steps]
            choices += _choices_by_letter(best.text, readings)
            if before:
                choices[-len(best.text)] = _joined(best.text[0], choices[-len(best.text)], before, ahead=True)
                before = []
        elif texts and texts[-1] != " ":
            choices[-1] = _joined(texts[-1], choices[-1], readings, ahead=False)
        else:
            before = readings
    return _tidy_spaces([_letter(*entry) for entry in zip(texts, choices, places, strict=True)])


def _preferring(step: Step, allowed: str) -> Step:
    letters = {text: chance for text, chance in step.items() if text.strip()}
    kept = sum(chance for text, chance in letters.items() if text in allowed)
    if not kept:
        return step
    gain = sum(letters.values()) / kept
    return {text: chance * (gain if text in letters else 1) for text, chance in step.items() if text in allowed + " "}


def _normalised(step: Step) -> Step:
    """What Tesseract leaves out is spread over many letters of under 1% each; it counts as one unnamed rival."""
    total = sum(step.values())
    if len(step) == 1 and (total > 0.99 or "" in step):
        return dict.fromkeys(step, 1.0)
    return {text: chance / total for text, chance in step.items()} if total > 1 else step or {"": 0.5}


def _stretches(steps: list[Step]) -> Iterator[tuple[int, list[Step]]]:
    start = 0
    for at, step in enumerate([*steps, {"": 1.0}]):
        if "" in step and (len(step) == 1 or step[""] >= SURE_GAP * max(sum(step.values()), 1)):
            if at > start:
                yield start, list(map(_normalised, steps[start:at]))
            start = at + 1


def _readings(stretch: list[Step], start: int) -> list[_Reading]:
    """A prefix beam search: the chance of a text is the sum over every way to lay it along the steps."""
    if len(stretch[0]) == 1 and all(step == stretch[0] for step in stretch):
        ((text, chance),) = stretch[0].items()
        return [_Reading(text, chance, (start + len(stretch) // 2,) * len(text))]
    beam = {("", ""): 1.0}
    likeliest_steps: dict[str, tuple[float, tuple[int, ...]]] = {"": (1.0, ())}
    for at, step in enumerate(stretch, start):
        grown: dict[tuple[str, str], float] = defaultdict(float)
        for (text, last), so_far in beam.items():
            for character, chance in step.items():
                longer = text if character == last else text + character
                grown[longer, character] += so_far * chance
                if longer != text and so_far * chance > likeliest_steps.get(longer, (-1.0,))[0]:
                    likeliest_steps[longer] = so_far * chance, (*likeliest_steps[text][1], at)
        beam = grown if len(grown) <= READINGS_KEPT else dict(sorted(grown.items(), key=_CHANCE)[-READINGS_KEPT:])
    totals: dict[str, float] = defaultdict(float)
    for (text, _), chance in beam.items():
        totals[text] += chance
    ranked = sorted(totals, key=lambda text: -totals[text])
    return [_Reading(text, totals[text], tuple(sorted(likeliest_steps[text][1]))) for text in ranked]


def _choices_by_letter(best: str, readings: list[_Reading]) -> list[dict[str, float]]:
    """What each reading has in the place of each letter of the best one."""
    if len(best) == 1:
        return [{reading.text: reading.chance for reading in readings}]
    choices: list[dict[str, float]] = [defaultdict(float) for _ in best]
    # The readings that were dropped differ from the best in a few letters, so a long stretch shares their cost out.
    gain = sum(reading.chance for reading in readings) ** (min(DOUBTFUL_LETTERS / len(best), 1) - 1)
    for reading in readings:
        parts = list(best)
        for step in list(Levenshtein.editops(best, reading.text))[::-1]:
            edit, at, source = step.tag, step.src_pos, step.dest_pos
            if edit != "insert":
                parts[at] = (reading.text[source] if edit == "replace" else "") + parts[at][1:]
            elif at == 0:
                parts[0] = reading.text[source] + parts[0]
            else:
                parts[at - 1] = parts[at - 1][:1] + reading.text[source] + parts[at - 1][1:]
        for choice, part in zip(choices, parts, strict=True):
            choice[part] += reading.chance * gain
    return choices


def _joined(letter: str, choices: dict[str, float], gap: list[_Reading], ahead: bool) -> dict[str, float]:
    """A gap that may hide a letter makes its neighbour less sure."""
    joined: dict[str, float] = defaultdict(float)
    for reading in gap:
        for text, chance in choices.items():
            joined[reading.text + text if ahead else text + reading.text] += chance * reading.chance
    # Without this cut, a long run of doubtful gaps multiplies the choices beyond bound.
    return dict(sorted(joined.items(), key=lambda entry: (entry[0] != letter, -entry[1]))[:READINGS_KEPT])


def _letter(text: str, choices: dict[str, float], place: float) -> Letter:
    if len(choices) == 1:
        return Letter(text, min(choices[text], SUREST), place)
    rivals = sorted((entry for entry in choices.items() if entry[0] != text), key=lambda entry: -entry[1])
    return Letter(text, min(choices[text], SUREST), place, tuple(rivals[:RIVALS_KEPT]))


def _tidy_spaces(letters: list[Letter]) -> list[Letter]:
    kept: list[Letter] = []
    for letter in letters:
        if letter.text != " " or (kept and kept[-1].text != " "):
            kept.append(letter)
    return kept[:-1] if kept and kept[-1].text == " " else kept
