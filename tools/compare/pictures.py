"""The pictures that every method is given: flat cards, worn and photographed, with the truth about each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from appliance.vision.types import Box, FlatCard, Image
from tools.specimens import Mark, Specimen, Split, draw_card
from tools.specimens.scenes import degrade

LEVELS = ("low", "medium", "high")
MIXED = (
    *("fayda_front", "unseen", "kebele", "addis_front", "unseen", "fayda_back", "passport", "kebele", "unseen"),
    *("addis_back", "european", "viet_front", "arabic", "licence", "viet_back", "urdu", "td1"),
)


@dataclass(eq=False)
class Picture:
    card: Specimen
    image: Image
    kind: str
    level: str

    @property
    def flat(self) -> FlatCard:
        return FlatCard(self.image, Box(0, 0, *self.image.shape[1::-1]).corners())

    @property
    def lines(self) -> list[Mark]:
        return [mark for mark in self.card.marks if mark.kind == "text"]

    @cached_property
    def grey(self) -> Image:
        return cv2.cvtColor(self.image, cv2.COLOR_BGR2GRAY)

    @cached_property
    def text_ink(self) -> Image:
        """Where the letters are, from the card as it was drawn."""
        face = cv2.cvtColor(self.card.image, cv2.COLOR_BGR2GRAY)
        ink = np.zeros_like(face)
        for line in self.lines:
            if line.box.area:
                depth = cv2.convertScaleAbs(line.box.cut(face), beta=-float(np.median(line.box.grown(6, 6).cut(face))))
                line.box.cut(ink)[:] |= cv2.threshold(depth, 0, 255, cv2.THRESH_OTSU)[1]
        return ink


def draw_pictures(count: int, split: Split, kinds: Sequence[str] = MIXED, first: int = 0) -> Iterator[Picture]:
    """Each has a layout of its own. No layout, font or name of one split occurs in another."""
    for seed in range(first, first + count):
        kind, level = kinds[seed % len(kinds)], LEVELS[seed % len(LEVELS)]
        card = draw_card(seed, kind, split)
        yield Picture(card, degrade(card.image, np.random.default_rng(seed), level), kind, level)
