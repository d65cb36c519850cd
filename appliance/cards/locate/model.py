"""The role model: a small transformer that attends by how a page's words lie. `tools/train roles` makes it."""

import zipfile
from dataclasses import dataclass
from functools import cache

import numpy as np

from appliance.cards.locate.features import ROLES, Array, Features, pairs_of
from appliance.errors import MissingModelError
from appliance.values.languages import DATA

WEIGHTS = DATA / "roles.npz"
LAYERS, HEADS = 4, 4


@dataclass(frozen=True, eq=False)
class Roles:
    """Chances, with a row for each word. What a row of `values` and `labels` leaves of 1 is for other print."""

    values: Array  # that it is part of the value of each of ROLES
    labels: Array  # that it is part of the label of each
    together: Array  # that it and each other word are parts of one value: the same line, the next, or another script
    label_of: Array  # that each other word is part of its label


@cache
def weights() -> dict[str, Array]:
    try:
        with np.load(WEIGHTS) as stored:
            return {name: stored[name].astype(np.float32) for name in stored.files}
    except (OSError, ValueError, zipfile.BadZipFile) as error:
        raise MissingModelError(f"The model {WEIGHTS} is missing or damaged. Install idkiosk again.") from error


def roles_of(features: Features) -> Roles:
    count, line = len(features.looks), features.places[:, 7]
    same_line = (line == line[:, None]).astype(np.float32)
    pairs = np.maximum(_linear("pairs", pairs_of(features.places)), 0)
    used = (features.grams > 0)[..., None]
    grams = (weights()["grams.weight"][features.grams] * used).sum(axis=1) / np.sqrt(used.sum(axis=1, dtype=np.float32))
    x = np.maximum(_linear("words", np.hstack([features.looks, grams])), 0)
    neighbours = [same_line * np.eye(count, k=step, dtype=np.float32) for step in (-1, 1)]
    x = _linear("context", np.hstack([x, *(near @ x for near in (*neighbours, same_line / same_line.sum(1)))]))
    for layer in range(LAYERS):
        normed = _normed(x)
        shares = _softmax(_scores(f"attend.{layer}", normed, pairs, HEADS))
        values = _linear(f"values.{layer}", normed).reshape(count, HEADS, -1).transpose(1, 0, 2)
        heard = np.concatenate([(shares.transpose(1, 0, 2) @ values).transpose(1, 0, 2), shares @ pairs], axis=2)
        x = x + _linear(f"merge.{layer}", heard.reshape(count, -1))
        x = x + _linear(f"narrow.{layer}", np.maximum(_linear(f"widen.{layer}", _normed(x)), 0))
    chances, links = _softmax(_linear("roles", _normed(x))), _scores("links", _normed(x), pairs, 2)
    together = (1 + np.tanh((links[:, 0] + links[:, 0].T) / 2)) / 2
    return Roles(chances[:, : len(ROLES)], chances[:, len(ROLES) :], together, _softmax(links[:, 1]))


def _linear(name: str, x: Array) -> Array:
    return np.asarray(x @ weights()[f"{name}.weight"].T + weights()[f"{name}.bias"])


def _normed(x: Array) -> Array:
    return np.asarray(x / np.sqrt((x * x).mean(axis=1, keepdims=True) + 1e-5))


def _scores(name: str, x: Array, pairs: Array, heads: int) -> Array:
    """(word, head, other word): each head asks for a kind of word and for a way of lying."""
    query, key, lie = np.split(_linear(name, x).reshape(len(x), heads, -1), 3, axis=2)
    by_kind = (query.transpose(1, 0, 2) @ key.transpose(1, 2, 0)).transpose(1, 0, 2)
    return np.asarray(by_kind / query.shape[2] ** 0.5 + lie @ pairs.transpose(0, 2, 1))


def _softmax(scores: Array) -> Array:
    """With one more score, of 0, for none of them."""
    top = np.maximum(scores.max(axis=-1, keepdims=True), 0)
    odds = np.exp(scores - top)
    return np.asarray(odds / (odds.sum(axis=-1, keepdims=True) + np.exp(-top)))
