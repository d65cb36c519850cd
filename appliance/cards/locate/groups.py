"""Gathers the words that the role model links into groups, each one value with its lines and scripts."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cmp_to_key
from itertools import pairwise

import numpy as np

from appliance.cards.locate.features import ROLES, Array
from appliance.cards.locate.labels import labels_in
from appliance.cards.locate.model import Roles
from appliance.cards.spans import Span, on_one_row, text_of
from appliance.values.scripts import script_of

# A word less likely than this to be part of any value joins no group.
FAINTEST_VALUE = 0.3
_REMARK = re.compile(r" ?\([^()]{2,8}\)")


@dataclass(frozen=True, eq=False)
class Group:
    words: tuple[Span, ...]  # in the order in which they are read
    roles: dict[str, float]  # the chance of each of ROLES
    whole: float  # the chance that it holds all the words of one value and no others
    whole_in: dict[str, float]  # the same for each script alone, as a name is a field in each
    label: tuple[Span, ...]
    label_keys: frozenset[str]  # what the lists say of its label

    @property
    def label_text(self) -> str:
        """With a remark in brackets after it, such as the calendar's."""
        remark = self.label and _REMARK.match(self.label[-1].region.text, self.label[-1].end)
        return text_of(self.label) + (remark[0] if remark else "")

    def spans(self) -> list[Span]:
        """Neighbours in a line as one span, with the marks between them and the brackets around them."""
        runs: list[Span] = []
        for word in self.words:
            last = runs[-1] if runs and runs[-1].region is word.region else None
            if last and last.end <= word.start and not any(map(str.isalnum, word.region.text[last.end : word.start])):
                runs[-1] = Span(word.region, last.start, word.end)
            else:
                runs.append(word)
        return [run.closed() for run in runs]


def groups_of(lines: Sequence[Sequence[Span]], roles: Roles) -> list[Group]:
    words = [word for line in lines for word in line]
    is_value = roles.values.sum(axis=1)
    listed = [
        {key for label in labels for key in label.keys if label.start <= at < label.end}
        for line in lines
        for labels in [labels_in(line)]
        for at in range(len(line))
    ]
    scripts, groups = np.array([word.script or "" for word in words]), []
    for members in _clusters(_with_names_joined(words, roles), np.flatnonzero(is_value > FAINTEST_VALUE).tolist()):
        logs = np.log(roles.values[members] / is_value[members, None] + 1e-9).mean(axis=0)
        chances = np.exp(logs - logs.max())
        chances *= is_value[members].max() / chances.sum()
        label = np.flatnonzero(roles.label_of[members].mean(axis=0) > 0.05)
        groups.append(
            Group(
                _in_reading_order([words[at] for at in members]),
                dict(zip(ROLES, chances.tolist(), strict=True)),
                _whole(roles.together, members, np.ones(len(words), bool)),
                {
                    script: _whole(roles.together, own, np.isin(scripts, [script, ""]))
                    for script in set(scripts[members]) - {""}
                    for own in [[at for at in members if scripts[at] in (script, "")]]
                },
                tuple(words[at] for at in label),
                frozenset(key for at in label for key in listed[at]),
            )
        )
    return groups


def _with_names_joined(words: Sequence[Span], roles: Roles) -> Array:
    """Nobody else's name follows the holder's after a single space."""
    together, (holder, somebody) = roles.together.copy(), roles.values[:, [ROLES.index("name"), -1]].T
    for at, (word, following) in enumerate(pairwise(words)):
        gap = following.level.left - word.level.right
        is_next = word.region is following.region and following.start == word.end + 1 and 0 <= gap < word.level.height
        if is_next and holder[at] > 0.5 and holder[at + 1] + somebody[at + 1] > 0.5:
            name = [at, *np.flatnonzero(together[at] > 0.5)]
            together[at + 1, name] = together[name, at + 1] = 1
    return together


def _whole(together: Array, members: list[int], among: Array) -> float:
    doubts = together[members].mean(axis=0)
    doubts[members] = 1 - doubts[members] if len(members) > 1 else 0
    return float(1 - doubts[among].max())


def _clusters(together: Array, members: list[int]) -> list[list[int]]:
    """Joins the two clusters whose words are linked most, while they are more likely one value than two."""
    clusters, links = [[at] for at in members], together[np.ix_(members, members)].copy()
    np.fill_diagonal(links, -np.inf)
    while links.size and links.max() > 0.5:
        one, other = np.unravel_index(links.argmax(), links.shape)
        links[one] = links[:, one] = np.average(links[[one, other]], 0, [len(clusters[one]), len(clusters[other])])
        links[other] = links[:, other] = -np.inf
        clusters[one], clusters[other] = clusters[one] + clusters[other], []
    return [sorted(cluster) for cluster in clusters if cluster]


def _in_reading_order(words: list[Span]) -> tuple[Span, ...]:
    forwards = -1 if script_of("".join(word.text for word in words)) == "arabic" else 1

    def order(one: Span, other: Span) -> float:
        if one.region is other.region:
            return one.start - other.start
        first, second = Span.whole(one.region).level, Span.whole(other.region).level
        return forwards * (first.left - second.left) if on_one_row(first, second) else first.top - second.top

    return tuple(sorted(words, key=cmp_to_key(order)))  # type: ignore[arg-type]
