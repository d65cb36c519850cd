from functools import cache

import cv2
import numpy as np
import pytest

from tools.specimens import draw_card
from tools.specimens.scenes import photograph


@pytest.fixture(scope="session")
def face():
    return cache(lambda kind="addis_front": draw_card(5, kind, "held-out").image)


@pytest.fixture(scope="session")
def picture(face):
    """A small photograph of a specimen, and its true corners."""

    def take(kind="addis_front", seed=1, size=(1024, 768), **how):
        small = cv2.resize(face(kind), None, fx=0.6, fy=0.6, interpolation=cv2.INTER_AREA)
        return photograph(small, np.random.default_rng(seed), size=size, **how)

    return take
