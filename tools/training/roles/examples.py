"""Invented pages as the model sees them, with the right answer for each word."""

from dataclasses import dataclass
from random import Random

import numpy as np

from appliance.cards.locate.features import ROLES, Array, features_of
from appliance.cards.locate.words import lines_of_words
from tools.layouts import invent
from tools.layouts.awkward import typewritten
from tools.layouts.simulated import page_of
from tools.specimens.truth import Split

NO_ROLE = 2 * len(ROLES)
# The columns of `Features.places` that run across the card, and those of `Features.looks` with a word's size.
ACROSS, SIZES = [0, 1, 2, 4], slice(-10, -8)


@dataclass(frozen=True, eq=False)
class Example:
    looks: Array
    grams: Array
    places: Array
    answers: Array  # for each word its class, its entry, and the entry whose label it stands under


def example(seed: int, split: Split, awkward: bool = False) -> Example | None:
    document = invent(seed, split, awkward)
    page, sources = page_of(document, random := Random(seed))
    page = typewritten(page) if awkward and random.random() < 0.35 else page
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
    if awkward:
        seen.places[:, ACROSS] *= random.uniform(0.7, 1.25)  # a condensed or a wide face
        # Whether labels are smaller than values differs from face to face.
        seen.looks[:, SIZES] *= random.choice([0, 0.5, 1, 1])
    return Example(seen.looks.astype(np.float16), seen.grams.astype(np.int16), seen.places, np.array(answers, np.int16))
