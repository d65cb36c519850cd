"""Random forests as plain arrays, run with numpy alone. `tools/train forest` makes them."""

from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path

import numpy as np

from appliance.errors import MissingModelError
from tools.compare.components import Array, Components, with_votes

FORESTS = Path(__file__).with_name("forest.npz")
VERSION = 1


@dataclass(frozen=True, eq=False)
class Forest:
    """All its trees' nodes in one row. A node's first child follows it; its second is `skips` further on."""

    roots: Array
    features: Array
    values: Array  # a threshold, or in a leaf the chance of text
    skips: Array  # 0 in a leaf

    def chances(self, table: Array) -> Array:
        rows = np.repeat(np.arange(len(table)), len(self.roots))
        nodes = np.tile(self.roots.astype(np.intp), len(table))
        walking = np.flatnonzero(self.skips[nodes])
        while len(walking):
            at = nodes[walking]
            nodes[walking] += np.where(table[rows[walking], self.features[at]] <= self.values[at], 1, self.skips[at])
            walking = walking[self.skips[nodes[walking]] > 0]
        return np.asarray(self.values[nodes].reshape(len(table), len(self.roots)).mean(axis=1))


def save_forests(path: Path, forests: tuple[Forest, Forest]) -> None:
    arrays = {f"{f.name}_{at}": getattr(forest, f.name) for at, forest in enumerate(forests) for f in fields(Forest)}
    np.savez_compressed(path, version=VERSION, **arrays)


@cache
def load_forests(path: Path = FORESTS) -> tuple[Forest, Forest]:
    with np.load(path, allow_pickle=False) as stored:
        if stored["version"] != VERSION:
            raise MissingModelError(f"{path} is of another version. Run: tools/train forest")
        first, second = (Forest(*(stored[f"{field.name}_{at}"] for field in fields(Forest))) for at in range(2))
    return first, second


def text_chances(parts: Components, features: Array, forests: tuple[Forest, Forest]) -> Array:
    first, second = forests
    return second.chances(with_votes(parts, features, first.chances(features)))
