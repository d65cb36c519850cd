"""The kinds of document, and how often each is invented."""

from random import Random

from tools.layouts import ethiopian, foreign
from tools.layouts.document import Content
from tools.specimens.truth import Split

SHARES = {
    ethiopian.any_card: 46,
    ethiopian.numbered_licence: 5,
    ethiopian.national_front: 4,
    ethiopian.national_back: 5,
    foreign.identity_document: 26,
    foreign.identity_back: 2,
    foreign.european_licence: 5,
    foreign.american_licence: 4,
    foreign.vietnamese: 3,
    foreign.arabic: 3,
}


def any_content(random: Random, split: Split) -> Content:
    [genre] = random.choices(list(SHARES), list(SHARES.values()))
    return genre(random, split)
