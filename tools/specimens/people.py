"""Invented holders, and the words that cards print about them."""

import csv
import tomllib
import zlib
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

from stdnum import verhoeff

from tools.specimens.truth import SPLITS, Split

LEXICON = Path(__file__).parent.parent / "lexicon"


class Both(NamedTuple):
    latin: str
    ethiopic: str


@dataclass(frozen=True)
class Holder:
    name: Both
    mother: Both
    contact: Both  # in an emergency
    sex: str
    birth: date
    issue: date
    expiry: date
    phone: str  # the nine digits after +251
    contact_phone: str
    fan: str
    fin: str
    region: Both
    zone: Both
    woreda: Both


@cache
def _words(file: str = "words.toml") -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name(file).read_text(encoding="utf-8"))


def words(key: str, language: str = "") -> list[str]:
    """The entries of one list in words.toml; none if that language lacks it."""
    entries: str = (_words()[language] if language else _words()).get(key, "")
    return entries.split("|") if entries else []


def share(key: str, language: str, split: Split) -> list[str]:
    """The third of a list that belongs to a split. Held-out names have a file of their own."""
    unlisted = _words("held-out-names.toml")[language].get(key) if split == "held-out" else None
    return unlisted.split("|") if unlisted else words(key, language)[SPLITS.index(split) :: len(SPLITS)]


@cache
def _table(name: str) -> list[dict[str, str]]:
    with (LEXICON / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def _split_of(ethiopic_name: str) -> Split:
    return SPLITS[zlib.crc32(ethiopic_name.encode()) % len(SPLITS)]


@cache
def given_names(sex: str, split: Split) -> list[Both]:
    if split == "held-out":
        return [Both(*name.split(",")) for name in share(sex, "ethiopian", split)]
    rows = [row for row in _table("given-names.tsv") if sex in row["sex"] and " " not in row["ethiopic"]]
    names = [Both(row["latin_common"].split("|")[0], row["ethiopic"]) for row in rows]
    plain = [name for name in names if name.latin.isascii() and name.latin.isalpha()]
    return [name for name in plain if _split_of(name.ethiopic) == split]


@cache
def _woredas() -> list[Both]:
    return [Both(row["name"], row["ethiopic"]) for row in _table("places-ethiopic.tsv") if row["name"].isalpha()]


def _full_name(random: Random, sex: str, split: Split) -> Both:
    parts = [random.choice(given_names(whose, split)) for whose in (sex, "M", "M")]
    return Both(*(" ".join(script) for script in zip(*parts, strict=True)))


def digits(random: Random, count: int) -> str:
    return str(random.randrange(10 ** (count - 1), 10**count))


def _checked_number(random: Random, count: int) -> str:
    number = digits(random, count - 1)
    return number + str(verhoeff.calc_check_digit(number))


def _mobile(random: Random) -> str:
    return random.choice(["91", "92", "93", "94", "96", "98", "71"]) + digits(random, 7)


def invent_holder(seed: int, split: Split) -> Holder:
    random = Random(f"holder/{split}/{seed}")
    sex = random.choice("MF")
    issue = date(2021, 1, 1) + timedelta(random.randrange(2000))
    region, region_ethiopic, zone, zone_ethiopic = random.choice(words("zones")).split(",")
    return Holder(
        name=_full_name(random, sex, split),
        mother=_full_name(random, "F", split),
        contact=_full_name(random, random.choice("MF"), split),
        sex=sex,
        birth=date(1950, 1, 1) + timedelta(random.randrange(53 * 365)),
        issue=issue,
        expiry=issue + timedelta(round(365.25 * random.choice([2, 4, 5, 8, 10, 12]))),
        phone=_mobile(random),
        contact_phone=_mobile(random),
        fan=_checked_number(random, 16),
        fin=_checked_number(random, 12),
        region=Both(region, region_ethiopic),
        zone=Both(zone, zone_ethiopic),
        woreda=random.choice(_woredas()),
    )
