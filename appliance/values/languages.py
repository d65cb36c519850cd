"""The words that cards print, from the files in data/languages."""

import re
import tomllib
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from typing import Any

from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from appliance.paths import PACKAGE
from appliance.values.scripts import spell_out

DATA = PACKAGE / "data"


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
def languages() -> dict[str, dict[str, Any]]:
    files = sorted((DATA / "languages").glob("*.toml"))
    return {file.stem: tomllib.loads(file.read_text(encoding="utf-8-sig")) for file in files}


@cache
def table(section: str) -> WordTable:
    """One section, such as "labels" or "sex", of every language together."""
    words = WordTable()
    for language in languages().values():
        words.add(language.get(section, {}))
    return words


@cache
def countries() -> WordTable:
    """Names of countries and of their people, by ISO alpha-3 code."""
    words = WordTable()
    words.add(tomllib.loads((DATA / "countries.toml").read_text(encoding="utf-8-sig")))
    for language in languages().values():
        words.add(language.get("nationality", {}))
    return words


@cache
def country_codes() -> frozenset[str]:
    return frozenset(code for codes in countries().meanings.values() for code in codes)
