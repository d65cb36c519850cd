"""Scores the way from text to fields on invented documents of the split that nothing is trained or tuned on."""

from collections.abc import Iterable
from random import Random

from appliance.cards import interpret
from appliance.result import Reading
from tools.layouts import invent
from tools.layouts.simulated import page_of
from tools.score import Score


def measure(seeds: Iterable[int]) -> Score:
    cards = []
    for seed in seeds:
        document = invent(seed, "held-out")
        page, _ = page_of(document, Random(seed))
        cards.append(
            ({"image": seed} | document.content.to_json(), Reading("", "read", page, interpret(page)).to_json())
        )
    return Score.of(cards)
