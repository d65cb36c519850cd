"""How a document words its labels: from the kiosk's lists, beyond them, or in a language that nobody knows."""

import tomllib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from random import Random
from typing import Any

from appliance.values.languages import entries, languages
from tools.specimens.truth import Split

ETHIOPIC = ("amharic", "tigrinya", "invented_ethiopic")
# What a model that knows only Latin letters makes of Cyrillic and Greek ones.
_MISREAD = dict(
    zip(
        "abdefgilmnprstuvyzABDEFGILMNPRSTUVYZ",
        entries("a|6|qgA|e|dp|r|wuM|nA|M|H|nT|p|c|Tm|y|Bß|wbl|3|A|Eb|AI|E|ΦD|TF|MVN|JA|M|H|TI|P|C|T|Y|B|bl|3"),
        strict=True,
    )
)
_ETHIOPIC_ROWS = dict(
    zip("ሀለመረሰሸቀበተቸነከወዘየደጀገጠጨጸፈ", entries("h|l|m|r|s|sh|k|b|t|ch|n|k|w|z|y|d|j|g|t|ch|ts|f"), strict=True)
)
_VOWELS = ("e", "u", "i", "a", "e", "", "o")


@cache
def _words() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("words.toml").read_text(encoding="utf-8"))


@cache
def words(key: str, ethiopic: bool = False) -> list[str]:
    return entries(_words()["ethiopic" if ethiopic and key in _words()["ethiopic"] else "latin"][key])


def unlisted() -> dict[str, dict[str, list[str]]]:
    return {name: {key: entries(text) for key, text in keys.items()} for name, keys in _words()["unlisted"].items()}


@cache
def listed(language: str, section: str, key: str) -> list[str]:
    return entries(getattr(languages()[language], section).get(key, "")) if language in languages() else []


def invented_pair(random: Random, syllables: int = 0) -> tuple[str, str]:
    """A word in Latin letters and in Ethiopic."""
    rows = random.choices(list(_ETHIOPIC_ROWS), k=syllables or random.choice([2, 3, 3, 3, 4, 4, 5]))
    orders = [random.choice([0, 0, 1, 2, 3, 3, 4, 6] + [5] * 3 * (at > 0)) for at in range(len(rows))]
    pairs = list(zip(rows, orders, strict=True))
    latin = "".join(_ETHIOPIC_ROWS[row] + _VOWELS[order] for row, order in pairs)
    return latin.title(), "".join(chr(ord(row) + order) for row, order in pairs)


def invented(random: Random, ethiopic: bool = False) -> str:
    if ethiopic:
        return invented_pair(random)[1]
    onsets, vowels = [*"bcdfghjklmnprstvwz", "st", "br", "kr", "dh", "ch", "q", "x"], "a e i o u a e aa ii ie oo ó ä"
    parts = [random.choice(onsets) + random.choice(vowels.split()) for _ in range(random.choice([1, 2, 2, 3, 3, 4]))]
    return ("".join(parts) + random.choice(["", "", "n", "r", "s", "t", "l"]))[random.random() < 0.15 :].title()


def misread(text: str, random: Random) -> str:
    choices = (_MISREAD.get(sign, sign) for sign in text)
    return "".join(random.choice(each) if random.random() < 0.93 else "" for each in choices) or "M"


def nonsense(random: Random, length: int) -> str:
    alphabet = random.choice(["ፚቻጅ፹፷ተቲጾኝ#FB", "0o9ዮ6C/", "سملعةا٥", "abcdeilmnorstuSTAM'.:1"])
    return "".join(random.choices(alphabet, k=length))


class Wording:
    """One document's languages. `cyrillic` and `ideographs` stand for scripts that the kiosk cannot read."""

    def __init__(self, random: Random, split: Split, names: list[str]) -> None:
        self.random, self.split, self.names = random, split, names
        self.novelty = random.choice([0, 0, 0.1, 0.3])
        self.date_remark = random.choice(["MM/DD/YYYY", "dd/mm/yy", "DD.MM.YYYY", "Y/M/D"]) * (random.random() < 0.04)
        cases: list[Callable[[str], str]] = [str, str, str, str, str.upper, str.upper, str.capitalize, str.lower]
        self.case = random.choice(cases)

    def labels(self, key: str) -> list[str]:
        labels = [self.case(self.label(key, name)) for name in self.names]
        if key.endswith("_date") and self.date_remark:
            labels[-1] += f" ({self.date_remark})"
        return labels

    def label(self, key: str, language: str) -> str:
        random, ethiopic = self.random, language in ETHIOPIC
        if language == "ideographs":
            return nonsense(random, random.randint(1, 4))
        if language == "cyrillic":
            return misread(self.label(key, "invented"), random)
        if self.split != "train" and random.random() < 0.3 and key in _words()["unlisted"].get(language, {}):
            return random.choice(unlisted()[language][key])
        known = listed(language, "labels", key) or listed("amharic" if language == "tigrinya" else "", "labels", key)
        if not known or random.random() < self.novelty * (0.7 if key.startswith("other") else 0.1):
            return " ".join(invented(random, ethiopic) for _ in range(random.choice([1, 1, 2, 2, 3])))
        label = random.choice(known[:3] if random.random() < 0.45 and not key.startswith("other") else known)
        if key in ("other_name", "other_phone", "other_date", "other_number") and random.random() < 0.4:
            return self._somebodys(key, language) or label
        return self._varied(label, ethiopic) if random.random() < self.novelty else label

    def _somebodys(self, key: str, language: str) -> str:
        """Such as "Officer's Name": a field's own word, made somebody else's by another."""
        random, ethiopic = self.random, language in ETHIOPIC
        heads = {
            "other_name": "name",
            "other_phone": "phone",
            "other_date": "issue_date",
            "other_number": "registration",
        }
        known = listed(language, "labels", heads[key])
        if not known or language == "arabic":
            return ""
        head = random.choice(sorted(known, key=len)[:3])
        if key == "other_date":
            head = {"english": "Date", "amharic": "ቀን", "tigrinya": "ዕለት"}.get(language, known[0].split()[0])
        is_plain = language in ("english", "amharic") and random.random() < 0.6
        whose = random.choice(words("others", ethiopic)) if is_plain else invented(random, ethiopic)
        return f"{whose} {head}" if language in ("english", "amharic") else f"{head} {whose}"

    def _varied(self, label: str, ethiopic: bool) -> str:
        random, parts = self.random, label.split()
        word = random.choice([random.choice(words("qualifiers", ethiopic))] * 2 + [invented(random, ethiopic)])
        at = random.randrange(len(parts))
        match random.randrange(4):
            case 0 if len(parts) > 1:
                parts[at] = parts[at][: random.randint(1, 4)] + random.choice("./")
            case 1:
                parts.append(word)
            case _:
                parts.insert(0, word)
        return " ".join(parts)
