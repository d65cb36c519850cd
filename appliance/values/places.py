"""Ethiopia's regions, zones and woredas, for completing a typed place in either script. The lists are incomplete."""

import csv
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

from appliance.values.lexicon import LEXICON
from appliance.values.scripts import script_of, squash
from appliance.values.spelling import consonants, slack, spellings

PLACE_KEYS = ("region", "zone", "woreda")
# The source's bucket for disputed land, and its stand-in for the zones that Addis Ababa lacks.
_NOT_PLACES = re.compile(r"Contested|Area \d|Region 14")
_NOT_OF_THE_NAME = re.compile(r" \(\w+\)$| /Zone \d$| Sub City$| town Admin$")


@dataclass(frozen=True)
class Place:
    level: str
    latin: str
    ethiopic: str  # empty where no spelling is listed
    above: tuple[str, ...]  # the region's and the zone's Latin names


def places_like(level: str, start: str, chosen: Mapping[str, str]) -> list[str]:
    """Those within the `chosen` region and zone come first. With nothing typed, only they are given."""
    typed, ethiopic = squash(start), script_of(start or " ".join(chosen.values())) == "ethiopic"
    within = {name for key in PLACE_KEYS[: PLACE_KEYS.index(level)] for name in _latin_names(chosen.get(key, ""))}
    found = []
    for place in _places():
        near = len(within & set(place.above))
        if place.level == level and (typed or near or level == "region") and (gap := _gap(typed, place)) is not None:
            found.append((-near, gap, (ethiopic and place.ethiopic) or place.latin))
    return list(dict.fromkeys(name for *_, name in sorted(found)))


def same_place(one: str, other: str) -> bool:
    return squash(one) == squash(other) or bool(_latin_names(one) & _latin_names(other))


def _latin_names(name: str) -> set[str]:
    wanted = squash(name)
    return {place.latin for place in _places() if wanted and wanted in (squash(place.latin), squash(place.ethiopic))}


def _gap(typed: str, place: Place) -> int | None:
    """0 if the name begins so; more if a later word does, or only its consonants."""
    name = place.latin if typed.isascii() else place.ethiopic
    words = name.split()
    gaps = [(at, slack(typed, squash("".join(words[at:])))) for at in range(len(words))]
    if fitting := [at + gap for at, gap in gaps if gap is not None]:
        return min(fitting)
    sounds = consonants(typed)
    return len(place.latin) if len(sounds) > 1 and consonants(squash(place.latin)).startswith(sounds) else None


@cache
def _places() -> list[Place]:
    with (LEXICON / "places-ethiopic.tsv").open(encoding="utf-8") as file:
        spelt = {row["name"]: row["ethiopic"].split("|")[0] for row in csv.DictReader(file, delimiter="\t")}
    spelt |= spellings("places")
    with (LEXICON / "places.tsv").open(encoding="utf-8") as file:
        rows = {row["code"]: row for row in csv.DictReader(file, delimiter="\t")}
    places = []
    for row in rows.values():
        name, words = (short := _NOT_OF_THE_NAME.sub("", row["name"])), short.split()
        parent = rows.get(row["parent"])
        above = [one["name"] for one in (parent, parent and rows.get(parent["parent"])) if one]
        ethiopic = spelt.get(name) or (" ".join(map(spelt.__getitem__, words)) if set(words) <= spelt.keys() else "")
        level = "zone" if row["name"].endswith("Sub City") else row["level"]
        if not _NOT_PLACES.fullmatch(name):
            places.append(Place(level, name, ethiopic, tuple(_NOT_OF_THE_NAME.sub("", one) for one in above)))
    return places
