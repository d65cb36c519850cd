"""Invents documents of every layout, with the role of each piece of print, to train and to measure the reader.

`invent` gives a document. `simulated.page_of` reads it as the kiosk might, in milliseconds;
`drawn.picture_of` prints it.
"""

from random import Random

from tools.layouts.awkward import make_awkward
from tools.layouts.document import Document
from tools.layouts.genres import any_content
from tools.layouts.placing import placed
from tools.specimens.truth import Split


def invent(seed: int, split: Split, awkward: bool = False) -> Document:
    """Only the split `train` is trained on. The others use names and wordings that no list of the kiosk's has."""
    random = Random(f"layout/{split}/{seed}")
    content = any_content(random, split)
    if awkward:
        make_awkward(content, random)
    return placed(content, random)
