"""An endless, seeded supply of damaged lines with their text."""

from collections.abc import Iterator
from random import Random

import numpy as np

from tools.training.recogniser.alphabet import CLASS_OF
from tools.training.recogniser.damage import Camera, Line
from tools.training.recogniser.fonts import Fonts
from tools.training.recogniser.text import Writer
from tools.training.recogniser.typeset import typeset

LONGEST_TEXT = 48


def lines(fonts: Fonts, random: Random, *, smallest: int, hardest: float, training: bool) -> Iterator[Line]:
    """Lines in every script that `fonts` has a family for. Only training lines have bent and blotted letters.

    A handwritten word has `PEN_MARK` before it.
    """
    writer, camera = Writer(random, fonts.split), Camera(random, smallest, hardest, training=training)
    neighbour = np.zeros((1, 1), np.uint8)
    while True:
        script, pieces = writer.line()
        text = " ".join(pieces)
        if len(text) > LONGEST_TEXT or "  " in text or not getattr(fonts, script, True):
            continue
        line = typeset(script, pieces, fonts, random, bend=training) if text.strip() == text else None
        if line is not None and all(character in CLASS_OF for character in line.text):
            yield camera.photograph(line, neighbour)
            neighbour = line.ink
