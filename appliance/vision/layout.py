"""Turns a flat card upright and finds its lines of text and its pictures."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from appliance.vision.layout_lines import find_lines
from appliance.vision.layout_maps import PICTURE_KINDS, Map, Maps, chance, predict
from appliance.vision.layout_order import in_reading_order
from appliance.vision.layout_pictures import find_pictures
from appliance.vision.types import Box, FlatCard, Region

# Cells of one line see the same print, so their votes are far from independent: a card counts as this many.
INDEPENDENT_VOTES = 4.0
# With fewer cells of print than this, about one short word, the votes count for less.
ENOUGH_CELLS = 10.0
# Which way the lines lie is surer than which way their letters face.
LINE_VOTE = 3.0


@dataclass(frozen=True, eq=False)
class Layout:
    card: FlatCard  # upright
    regions: tuple[Region, ...]  # in reading order, not yet read
    upright_confidence: float

    def upside_down(self) -> "Layout":
        """The other way up, for a caller that finds the print illegible."""
        height, width = self.card.image.shape[:2]
        turned = (
            replace(r, box=Box(width - r.box.right, height - r.box.bottom, width - r.box.left, height - r.box.top))
            for r in self.regions
        )
        return Layout(self.card.turned(2), in_reading_order(turned), 1 - self.upright_confidence)

    def mirrored(self) -> "Layout":
        width = self.card.image.shape[1]
        flipped = (
            replace(r, box=r.box._replace(left=width - r.box.right, right=width - r.box.left), slope=-r.slope)
            for r in self.regions
        )
        return Layout(self.card.mirrored(), in_reading_order(flipped), self.upright_confidence)


def _turn_scores(maps: Maps) -> Map:
    """Evidence for each number of quarter turns, from all the print and from the portrait."""
    lines = cv2.resize(np.maximum(maps.across, maps.down), maps.turns.shape[:0:-1], interpolation=cv2.INTER_AREA)
    weights = np.where(lines > 0.1, lines, 0) + 0.2 * (chance(maps.pictures[PICTURE_KINDS.index("portrait")]) > 0.8)
    votes = (maps.turns * weights).sum((1, 2)) / max(weights.sum(), ENOUGH_CELLS)
    level, sideways = (np.count_nonzero(cores > 0.5) for cores in (maps.across, maps.down))
    votes[::2] += LINE_VOTE * (level - sideways) / (level + sideways + 1)
    return np.asarray(INDEPENDENT_VOTES * votes)


def find_layout(card: FlatCard) -> Layout:
    height, width = card.image.shape[:2]
    if height > width:  # most cards are printed the long way
        card = card.turned(1)
    maps = predict(card.image)
    scores = _turn_scores(maps)
    if scores.argmax() % 2:
        # The network reads level print best, so it looks again.
        card = card.turned(1)
        maps = predict(card.image)
        scores = (np.roll(scores, -1) + _turn_scores(maps)) / 2
    turn = 2 if scores[2] > scores[0] else 0
    if turn:
        card, maps = card.turned(2), maps.upside_down()
    odds = np.exp(scores - scores.max())
    pictures = find_pictures(maps, card.image)
    regions = in_reading_order([*pictures, *find_lines(maps, card.image, pictures)])
    return Layout(card, regions, float(odds[turn] / odds.sum()))
