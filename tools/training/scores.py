"""How often each model errs on drawn pictures whose fonts, names and layouts were kept out of training."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from appliance.vision.media import is_one_bit, medium_of
from appliance.vision.outline import find_outlines
from appliance.vision.pen import BY_PEN
from appliance.vision.rectify import flatten
from appliance.vision.types import Image, Quad
from tools.benchmarks.layout import judged_cards
from tools.benchmarks.outline import overlap
from tools.specimens import KINDS, draw_card
from tools.specimens.scenes import LEVELS, SCENES, empty_desk, photograph
from tools.specimens.scenes.forms import FORMS
from tools.training.recogniser.measure import held_out_lines, read_ours

# A figure's name, how many errors one picture adds to it, and out of how many.
Trial = tuple[str, int, int]
_SMALL_FRAME = 1280, 960


class Figure(NamedTuple):
    errors: int
    trials: int

    def __str__(self) -> str:
        return f"{self.errors / self.trials:.2%} of {self.trials}"

    def is_worse_than(self, other: "Figure") -> bool:
        """By more than twice the standard error of the difference between two counts."""
        return bool(self.errors - other.errors > 2 * (self.errors + other.errors) ** 0.5)


def _recogniser(size: float) -> Iterator[Trial]:
    for name, count, pen in (("printed", 1500, False), ("handwritten", 300, True)):
        for line in held_out_lines(round(count * size), seed=2, pen=pen):
            read = read_ours(line.grey, line.ink)
            yield f"{name} characters wrong", Levenshtein.distance(read.text, line.text), len(line.text)
            yield f"{name} lines taken for the other kind", (read.pen > BY_PEN) != pen, 1


def _outlined(name: str, image: Image, quads: list[Quad], least: float, medium: str) -> Iterator[Trial]:
    outlines = find_outlines(image)
    missed = [all(overlap(quad, outline.quad) < least for outline in outlines) for quad in quads]
    yield f"{name} missed", sum(missed), len(quads)
    yield "pictures with a document too many", len(outlines) > len(quads), 1
    for outline in outlines:
        named = "".join(medium_of(flatten(image, outline.quad, 320), outline, is_one_bit(image)))
        yield "copies and screens not named" if medium else "originals called a copy or a screen", named != medium, 1


def _outline(size: float) -> Iterator[Trial]:
    for seed in range(round(120 * size)):
        rng, scene = np.random.default_rng(seed), SCENES[seed % len(SCENES)]
        scene, level = "scanner" if scene == "a4" else scene, str(rng.choice(LEVELS[1:]))
        face = draw_card(seed, KINDS[seed % len(KINDS)], "held-out").image
        image, quad = photograph(face, rng, scene=scene, level=level, size=_SMALL_FRAME)
        yield from _outlined("single cards", image, [quad], 0.9, "")
        if seed % 2:
            yield "empty desks with a document", bool(find_outlines(empty_desk(rng, "clutter", level, (800, 600)))), 1
    for seed in range(round(5 * size * len(FORMS))):
        form, family = list(FORMS)[seed % len(FORMS)], ("fayda", "addis")[seed % 2]
        faces = [draw_card(seed, f"{family}_{side}", "held-out").image for side in ("front", "back")]
        medium = "screen" if form == "phone" else "" if form.startswith(("side", "printout")) else "photocopy"
        # Where a copy's edge is lost, nothing tells exactly where it was.
        yield from _outlined("cards in other forms", *FORMS[form](faces, np.random.default_rng(seed)), 0.7, medium)


def _layout(size: float) -> Iterator[Trial]:
    return ((f"not: {name}", not right, 1) for name, right in judged_cards(round(150 * size), KINDS))


_TRIALS: dict[str, Callable[[float], Iterator[Trial]]] = {"idcard": _recogniser, "outline": _outline, "layout": _layout}


def score(model: str, size: float = 1) -> dict[str, Figure]:
    """Of the model that is loaded, by its file's name without the suffix. `size` scales the number of pictures."""
    counts: dict[str, list[int]] = defaultdict(lambda: [0, 0])
    for name, errors, trials in _TRIALS[model](size):
        counts[name][0] += errors
        counts[name][1] += trials
    return {name: Figure(*map(int, counts[name])) for name in sorted(counts)}
