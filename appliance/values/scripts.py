"""Which script a text is in, and how to compare texts in spite of spelling."""

import re
import unicodedata
from functools import cache, lru_cache
from typing import Literal

Script = Literal["ethiopic", "latin", "arabic"]

_LETTERS: dict[Script, re.Pattern[str]] = {
    "latin": re.compile("[A-Za-zÀ-ÖØ-öø-ɏḀ-ỿ]"),
    "ethiopic": re.compile("[ሀ-ፚ]"),
    "arabic": re.compile("[\u0621-\u064a\u0671-\u06d3]"),
}
_SAME_SOUND_ROWS = {"ሐ": "ሀ", "ኀ": "ሀ", "ሠ": "ሰ", "ዐ": "አ", "ፀ": "ጸ"}
# In these two rows the first and the fourth order sound alike.
_SAME_SOUND = {"ሃ": "ሀ", "ኣ": "አ"}
_SAME_LETTER = dict(zip("đøłıىیےکةہھۃں", "doliيييكههههن", strict=True)) | {"ـ": ""}


def script_of(text: str) -> Script | None:
    """The script of most of its letters."""
    counts = {script: len(pattern.findall(text)) for script, pattern in _LETTERS.items()}
    script = max(counts, key=counts.__getitem__)
    return script if counts[script] else None


@cache
def letter_script(character: str) -> Script | None:
    return script_of(character)


def is_syllable(character: str) -> bool:
    return "ሀ" <= character <= "ፚ"


def row_and_order(syllable: str) -> tuple[str, int]:
    """The first syllable of its consonant's row, and its vowel from 0."""
    return chr(ord(syllable) & ~7), ord(syllable) & 7


@cache
def _fold_character(character: str) -> str:
    if is_syllable(character):
        row, order = row_and_order(character)
        plain = chr(ord(_SAME_SOUND_ROWS.get(row, row)) + order)
        return _SAME_SOUND.get(plain, plain)
    parts = [part for part in unicodedata.normalize("NFKD", character.casefold()) if part.isalnum()]
    return "".join(str(int(part)) if part.isdecimal() else _SAME_LETTER.get(part, part) for part in parts).lower()


def squash(text: str) -> str:
    """Letters and digits alone, without case or accents, and with one letter for each sound. Never to be stored."""
    return "".join(map(_fold_character, text))


@cache
def _spell_character(character: str) -> str:
    if not is_syllable(character):
        return character
    row, order = row_and_order(character)
    return row + "➀➁➂➃➄➅➆➇"[order]


@lru_cache(maxsize=1024)
def spell_out(text: str) -> str:
    """Folded, with each syllable as a consonant and a vowel, so that a misread vowel is half a misread letter."""
    return "".join(map(_spell_character, squash(text)))


def words_of(text: str) -> list[str]:
    return re.findall(r"[^\W_]+(?:'[sS]\b)?", text)


def western_digits(text: str) -> str:
    return text if text.isascii() else "".join(str(int(sign)) if sign.isdecimal() else sign for sign in text)


def tidy(text: str) -> str:
    """Composed, with single spaces and no control or direction marks. Joiners stay: Urdu spells with them."""
    spaced = " ".join(unicodedata.normalize("NFC", text).split())
    return " ".join("".join(c for c in spaced if c.isprintable() or c in "\u200c\u200d").split())
