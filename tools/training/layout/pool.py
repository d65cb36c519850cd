"""The cards that training cuts its pictures from: drawn once, at the network's scale."""

import pickle
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from appliance.vision.layout_maps import NETWORK_SIZE, PICTURE_KINDS, Map
from appliance.vision.types import FLAT_SIZE, Image
from tools.specimens import KINDS, Specimen, draw_card
from tools.training.layout.jumble import gallery, jumble

MIX = (*KINDS, "unseen", "unseen", "unseen", "european", "kebele", *["jumble"] * 7)
CARDS_PER_FILE = 100
TEXT = -1


@dataclass(frozen=True, eq=False)
class Card:
    image: Image
    boxes: Map  # left, top, right, bottom
    kinds: Map  # an index into PICTURE_KINDS, or TEXT
    turns: Map


def _mixed(number: int) -> Specimen:
    kind = MIX[number % len(MIX)]
    return jumble(number) if kind == "jumble" else draw_card(number, kind, "train")


def _shrunk(drawn: Specimen) -> Card:
    marks, scale = [mark for mark in drawn.marks if mark.box.area], NETWORK_SIZE / FLAT_SIZE
    return Card(
        cv2.resize(drawn.image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA),
        np.array([mark.box for mark in marks], np.float32) * scale,
        np.array([TEXT if mark.kind == "text" else PICTURE_KINDS.index(mark.kind) for mark in marks]),
        np.array([mark.turn for mark in marks]),
    )


def load_pool(folder: Path, count: int) -> list[Card]:
    """`count` cards, and a quarter as many galleries."""
    cards: list[Card] = []
    for name, draw, wanted in (("cards", _mixed, count), ("galleries", gallery, count // 4)):
        for start in range(0, wanted, CARDS_PER_FILE):
            path = folder / f"{name}-{start}.pickle"
            if not path.exists():
                drawn = [_shrunk(draw(number)) for number in range(start, start + CARDS_PER_FILE)]
                path.with_suffix(".new").write_bytes(pickle.dumps(drawn))
                path.with_suffix(".new").replace(path)
            cards += pickle.loads(path.read_bytes())
    return cards
