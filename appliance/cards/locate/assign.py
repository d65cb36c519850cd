"""Gives each field its group, so that no print serves two fields, and puts the holder's name together."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from appliance.cards.locate.features import HINTS
from appliance.cards.locate.groups import Group
from appliance.cards.locate.location import Location
from appliance.schema import FIELDS
from appliance.schema.fields import NAME_KEY_BY_SCRIPT
from appliance.values.scripts import letter_script

NAME_PARTS = ("name", "father_name", "grandfather_name", "surname")
# A field is offered, for the clerk to check, down to this chance. Below it, the card more often lacks that field.
FAINTEST_ROLE = 0.3
# The same, where a listed label names a field that nothing else on the card is taken for.
FAINTEST_LABELLED = 0.1


def assign(groups: Sequence[Group]) -> list[Location]:
    """The surest pairs of group and role first. A group that loses its role to a surer one may take its next best."""
    pairs = sorted(
        ((chance, at, role) for at, group in enumerate(groups) for role, chance in _roles(group)), reverse=True
    )
    given: dict[int, str] = {}
    for chance, at, role in pairs:
        # The same value in another script or calendar, or printed twice, is no rival.
        is_second = chance > 0.5 or role in ("other", "somebody")
        if chance > FAINTEST_ROLE and at not in given and (is_second or role not in given.values()):
            given[at] = role
    for chance, at, role in pairs:
        is_free = given.get(at, "other") in ("other", "somebody") and role not in given.values()
        is_labelled = chance > FAINTEST_LABELLED and role in groups[at].label_keys - {"other"}
        # Nearly every card has a number.
        if is_free and (is_labelled or (role == "id_number" and chance > FAINTEST_ROLE)):
            given[at] = role
    locations = list(_names(groups, given))
    for at, role in given.items():
        if role in FIELDS:
            group, rest = groups[at], [each for other, each in enumerate(groups) if given.get(other) != role]
            chance = dict(_roles(group))[role] * math.prod(1 - each.roles.get(role, 0) for each in rest)
            spans, is_listed = tuple(group.spans()), bool(group.label_keys)
            locations.append(Location(role, spans, chance, group.whole, group.label_text, is_listed))
    return locations


def _roles(group: Group) -> list[tuple[str, float]]:
    """A field that is newer than the model is `other` to it, and is known by its listed label."""
    newer = sorted(group.label_keys & FIELDS.keys() - set(HINTS))
    roles = dict(group.roles)
    if newer:
        roles[newer[0]] = roles.pop("other") + roles.pop("somebody")
    return list(roles.items())


def _names(groups: Sequence[Group], given: dict[int, str]) -> Iterator[Location]:
    for script, key in NAME_KEY_BY_SCRIPT.items():
        in_script = {at: words for at, group in enumerate(groups) if (words := _in_script(group, script)).words}
        parts = [
            (role, in_script[at])
            for part in NAME_PARTS
            for at, role in given.items()
            if role == part and at in in_script
        ]
        chosen = dict(reversed(parts))
        if not chosen.keys() & {"name", "surname"}:
            continue
        used = [chosen[part] for part in NAME_PARTS if part in chosen]
        rest = [group for group in in_script.values() if group not in used]
        role = math.prod(_part_chance(group, part) for part, group in chosen.items())
        whole = math.prod(group.whole_in.get(script, group.whole) for group in used)
        whole *= math.prod(1 - min(sum(group.roles[part] for part in NAME_PARTS), 1) for group in rest)
        spans = tuple(span for group in used for span in group.spans())
        yield Location(key, spans, role, whole, is_listed=all(group.label_keys for group in used))


def _part_chance(group: Group, part: str) -> float:
    """Documents put the surname first or last, so mistaking it for the given names spoils nothing."""
    either = ("name", "surname")
    return sum(group.roles[each] for each in either) if part in either else group.roles[part]


def _in_script(group: Group, script: str) -> Group:
    """A lone letter of another script is a misreading, or a speck."""
    own = [word for word in group.words if (word.script or letter_script(group.words[0].text[0])) == script]
    return replace(group, words=tuple(own) if sum(len(word.text) for word in own) > 1 else ())
