"""The words that cards print, from the files in data/languages."""

import re
import tomllib
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal, TypeVar

import msgspec
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from appliance.errors import KioskError
from appliance.paths import PACKAGE
from appliance.schema import FIELDS, SENSITIVE, DocumentKind
from appliance.schema.fields import LABEL_KEYS
from appliance.values.scripts import Script, spell_out

DATA = PACKAGE / "data"
T = TypeVar("T")


class Language(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Each table gives, for a meaning, a listing of the words that have it."""

    ethiopian: bool = False
    region: str = "ET"  # where a phone number without a country code belongs
    pack: str = ""  # a stock Tesseract pack, whose reading of words in `script` is weighed against ours
    script: Script = "latin"
    letters: str = ""  # a regular expression for letters that show a card to be in this language
    locales: tuple[str, ...] = ()  # whose names of months and countries Babel supplies
    labels: dict[str, str] = {}
    titles: dict[DocumentKind, str] = {}
    sex: dict[Literal["M", "F"], str] = {}
    nationality: dict[str, str] = {}
    months: dict[str, str] = {}
    eras: dict[Literal["ethiopian", "gregorian"], str] = {}
    withheld: dict[str, str] = {}

    def __post_init__(self) -> None:
        odd = (self.labels.keys() - {*FIELDS, *SENSITIVE, *LABEL_KEYS}) | (self.withheld.keys() - set(SENSITIVE))
        odd |= {key for key in self.months if not re.fullmatch("[ego](?:[1-9]|1[0-2])|e13|joining", key)}
        if odd:
            raise ValueError(f"The key {min(odd)!r} is not known")


def load(file: Path, shape: type[T]) -> T:
    """A data file, checked against its shape."""
    try:
        raw = file.read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return checked(file, tomllib.loads(text), shape)
    except (OSError, ValueError) as error:
        raise KioskError(f"The data file {file} cannot be read: {error}.") from error


def checked(file: Path, content: object, shape: type[T]) -> T:
    try:
        return msgspec.convert(content, shape)
    except msgspec.ValidationError as error:
        raise KioskError(f"The data file {file} cannot be used: {error}.") from error


def entries(listing: str) -> list[str]:
    """The data files part entries by "|" or by a new line."""
    return [entry.strip() for entry in re.split(r"[|\n]", listing) if entry.strip()]


@dataclass(frozen=True)
class Match:
    meanings: frozenset[str]
    edits: int
    similarity: float


class WordTable:
    """Phrases and what each may mean, looked up in spite of misread letters."""

    def __init__(self) -> None:
        self.meanings: dict[str, set[str]] = defaultdict(set)
        self._near: dict[tuple[bool, int, int], list[str]] = {}

    def add(self, table: dict[str, str]) -> None:
        for meaning, listing in table.items():
            for phrase in entries(listing):
                self.meanings[spell_out(phrase)].add(meaning)
        self._near.clear()

    def exact(self, text: str) -> frozenset[str]:
        return frozenset(self.meanings.get(spell_out(text), ()))

    def nearest(self, spelled: str, edits: int) -> Match | None:
        """The meanings of the phrases nearest to a text that is already spelled out, within that many edits."""
        if spelled in self.meanings:
            return Match(frozenset(self.meanings[spelled]), 0, 1.0)
        if edits < 1 or not spelled:
            return None
        choices = self._of_length(spelled.isascii(), len(spelled), edits)
        found = process.extract(spelled, choices, scorer=Levenshtein.distance, score_cutoff=edits, limit=6)
        if not found:
            return None
        least = int(found[0][1])
        phrases = [phrase for phrase, distance, _ in found if distance == least]
        meanings = frozenset(meaning for phrase in phrases for meaning in self.meanings[phrase])
        return Match(meanings, least, 1 - least / max(len(spelled), *map(len, phrases)))

    def _of_length(self, latin: bool, length: int, edits: int) -> list[str]:
        key = (latin, length, edits)
        if key not in self._near:
            self._near[key] = [p for p in self.meanings if abs(len(p) - length) <= edits and p.isascii() == latin]
        return self._near[key]


@cache
def languages() -> dict[str, Language]:
    return {file.stem: load(file, Language) for file in sorted((DATA / "languages").glob("[!.]*.toml"))}


@cache
def table(section: str) -> WordTable:
    """One section, such as "labels" or "sex", of every language together."""
    words = WordTable()
    for language in languages().values():
        words.add(getattr(language, section))
    return words


@cache
def countries() -> WordTable:
    """Names of countries and of their people, by ISO alpha-3 code."""
    words = WordTable()
    words.add(load(DATA / "countries.toml", dict[str, str]))
    for language in languages().values():
        words.add(language.nationality)
    return words


@cache
def country_codes() -> frozenset[str]:
    return frozenset(code for codes in countries().meanings.values() for code in codes)


@cache
def abroad(section: Literal["months", "nationality"]) -> WordTable:
    """Babel's names of months or countries in the languages' locales. Slow to load, so for when the lists fail."""
    from babel import core, localedata

    codes = {short[0]: code for code, short in core.get_global("territory_aliases").items() if code in country_codes()}
    words = WordTable()
    for locale in (locale for language in languages().values() for locale in language.locales):
        data = localedata.load(locale, merge_inherited=False)
        if section == "nationality":
            words.add({codes[short]: name for short, name in data["territories"].items() if short in codes})
        for width in ("wide", "abbreviated") if section == "months" else ():
            words.add({f"g{number}": name for number, name in data["months"]["format"].get(width, {}).items()})
        # Each locale takes a megabyte.
        localedata._cache.pop(locale, None)
    return words
