"""Invented pages as the model sees them, with the right answer for each word."""

from dataclasses import dataclass
from random import Random

import numpy as np

from appliance.cards.locate.features import ROLES, Array, features_of
from appliance.cards.locate.words import lines_of_words
from tools.layouts import invent
from tools.layouts.simulated import page_of
from tools.specimens.truth import Split

NO_ROLE = 2 * len(ROLES)


@dataclass(frozen=True, eq=False)
class Example:
    looks: Array
    grams: Array
    places: Array
    answers: Array  # for each word its class, its entry, and the entry whose label it stands under


def example(seed: int, split: Split) -> Example | None:
    document = invent(seed, split)
    page, sources = page_of(document, Random(seed))
    lines = lines_of_words(region for region in page.regions if region.kind == "text")
    if not lines:
        return None
    answers = []
    for word in (word for line in lines for word in line):
        source = sources[word.region.box][(word.start + word.end) // 2]
        if source and source.role:
            answers.append([ROLES.index(source.role) + len(ROLES) * source.is_label, source.entry, source.label])
        else:
            answers.append([NO_ROLE, -1, -1])
    seen = features_of(page, lines, document.content.has_zone)
    return Example(seen.looks.astype(np.float16), seen.grams.astype(np.int16), seen.places, np.array(answers, np.int16))
