"""A name in the other script, and the listed names that begin like a typed word. Both only suggest."""

import csv
import re
import tomllib
import unicodedata
from functools import cache, lru_cache

from appliance.values.languages import DATA
from appliance.values.lexicon import LEXICON
from appliance.values.scripts import is_syllable, row_and_order, script_of, squash

_ROWS = {
    **{"ሀ": "h", "ለ": "l", "መ": "m", "ረ": "r", "ሰ": "s", "ሸ": "sh", "ከ": "k", "ቀ": "k", "ቐ": "q", "በ": "b"},
    **{"ቨ": "v", "ተ": "t", "ቸ": "ch", "ነ": "n", "ኘ": "gn", "አ": "", "ኸ": "h", "ወ": "w", "ዘ": "z", "ዠ": "zh"},
    **{"የ": "y", "ደ": "d", "ዸ": "dh", "ጀ": "j", "ገ": "g", "ጠ": "t", "ጨ": "ch", "ጸ": "ts", "ፈ": "f", "ፐ": "p", "ጰ": "p"},
}
_LABIAL_ROWS = {"ቈ": "k", "ቘ": "q", "ኈ": "h", "ኰ": "k", "ዀ": "h", "ጐ": "g"}
_VOWELS = ("e", "u", "i", "a", "e", "", "o", "wa")
_LABIAL_VOWELS = ("o", "", "wi", "wa", "we", "u", "", "")
_FIRST, _SIXTH = 0, 5
# Where two rows share a spelling, the first one listed is the commoner.
_ROW_OF = {letters: row for row, letters in reversed(_ROWS.items())} | {
    "q": "ቀ",
    "x": "ጠ",
    "c": "ጨ",
    "ny": "ኘ",
    "ph": "ፈ",
}
_ORDER_OF = {"e": 0, "u": 1, "ou": 1, "i": 2, "a": 3, "ie": 4, "ee": 4, "": 5, "o": 6}
_SYLLABLE = re.compile("(sh|ch|gn|ny|zh|dh|ts|ph|[b-df-hj-np-tv-z]|)(ou|ie|ee|[aeiou]|)")
# The consonants' sounds, from Latin spellings and from Unicode's names for the syllables alike. Applied in turn.
_SOUNDS = (("kx|[aeiouhwy]", ""), ("q|ck", "k"), ("t[sz]", "s"), ("gn", "n"), ("x", "t"), ("v", "b"))


def in_latin(name: str) -> str:
    return re.sub("[ሀ-ፚ]+", lambda word: _latin_word(word[0]), name.replace("፡", " ")) if name else ""


def in_ethiopic(name: str) -> str:
    if script_of(name) != "latin":
        return ""
    return re.sub(r"[^\W\d_]+", lambda word: _ethiopic_word(squash(word[0])), name)


@lru_cache(maxsize=4096)
def consonants(word: str) -> str:
    """What stays the same across spellings and scripts: "mrm" for Mariam, Maryam and ማርያም. `word` is folded."""
    spelt = "".join(
        unicodedata.name(sign, " ").rpartition(" ")[2].lower() if is_syllable(sign) else sign for sign in word
    )
    for pattern, sound in _SOUNDS:
        spelt = re.sub(pattern, sound, spelt)
    return single_letters(spelt) if spelt.isascii() else ""


def single_letters(word: str) -> str:
    """Latin spellings double a letter at whim: Mohammed, Mohamed; Tolaa, Tola."""
    return re.sub(r"([a-z])\1+", r"\1", word)


def slack(typed: str, word: str) -> int | None:
    """How many vowels `typed` leaves out, if it begins the word. Both are squashed.

    Either keyboard gives a consonant's first or sixth order with one key, so those two stand for any.
    """
    if len(typed) > len(word):
        return None
    unequal = [(one, other) for one, other in zip(typed, word, strict=False) if one != other]
    for one, other in unequal:
        row, order = row_and_order(one)
        if not (is_syllable(one) and order in (_FIRST, _SIXTH) and row == row_and_order(other)[0]):
            return None
    return len(unequal)


def names_like(start: str) -> list[str]:
    """In the script of `start`. Names with an everyday Latin form are the common ones, and come first."""
    typed = squash(start)
    words = _completions(script_of(start) == "ethiopic") if typed else []
    found = [(rare, gap, len(key), word) for key, word, rare in words if (gap := slack(typed, key)) is not None]
    return list(dict.fromkeys(word for *_, word in sorted(found)))


def spellings(section: str) -> dict[str, str]:
    """From Latin to Ethiopic."""
    return dict(tomllib.loads((DATA / "spellings.toml").read_text(encoding="utf-8-sig"))[section])


@cache
def _listed() -> list[tuple[str, list[str]]]:
    with (LEXICON / "given-names.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    common = [(own, [latin]) for latin, own in spellings("names").items()]
    return common + [(row["ethiopic"], re.findall("[A-Za-z ]+", _unaccented(row["latin_common"]))) for row in rows]


@cache
def _completions(ethiopic: bool) -> list[tuple[str, str, bool]]:
    words = [
        (word, not latin) for own, latin in _listed() for word in ([own] if ethiopic else latin or [_by_rule(own)])
    ]
    return [(squash(word), word, rare) for word, rare in words]


@cache
def _usual() -> dict[str, str]:
    """Each listed name's form in the other script."""
    pairs = [(own, latin) for own, forms in reversed(_listed()) for latin in reversed(forms)]
    guessed = {single_letters(squash(_by_rule(own))): own for own, _ in reversed(_listed())}
    to_ethiopic = {single_letters(squash(latin)): own for own, latin in pairs}
    return guessed | to_ethiopic | {squash(own): latin for own, latin in pairs}


def _unaccented(text: str) -> str:
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()


def _latin_word(word: str) -> str:
    # One letter is a compound's first part, as in ገ/መድህን.
    return _by_rule(word)[:1] if len(word) == 1 else _usual().get(squash(word)) or _by_rule(word)


def _by_rule(word: str) -> str:
    spelt, syllables = "", [row_and_order(sign) for sign in squash(word) if is_syllable(sign)]
    for place, (row, order) in enumerate(syllables):
        vowel = (_LABIAL_VOWELS if row in _LABIAL_ROWS else _VOWELS)[order]
        if order == _FIRST and row in "ሀአ":
            vowel = "a"
        elif order == _SIXTH and not vowel:
            # The sixth order is a bare consonant, unless the word could not be said without a vowel there.
            is_last, after_vowel = place == len(syllables) - 1, spelt[-1:] in tuple("aeiou")
            ends_next = place == len(syllables) - 2 and syllables[-1][1] == _SIXTH and row != "ሰ"
            vowel = "e" if row == "አ" else "" if is_last or (after_vowel and not ends_next) else "i"
        spelt += _LABIAL_ROWS.get(row, _ROWS.get(row, "")) + vowel
    return spelt.capitalize()


def _ethiopic_word(word: str) -> str:
    if listed := _usual().get(single_letters(word)):
        return listed
    word = re.sub(r"([^e])\1+", r"\1", word) + "e" * (len(word) == 1)
    spelt = ""
    for found in _SYLLABLE.finditer(word):
        row, order = _ROW_OF.get(found[1], "አ"), _ORDER_OF[found[2]]
        if found[2] == "e" and (found.end() == len(word) > 2 or row in "ሀአ"):
            order = _ORDER_OF["ee"]
        elif (found[2] == "a" and row in "ሀአ") or found[0] == "wo":
            order = _FIRST
        elif found[2] == "i" and found.end() < len(word) - 2:
            order = _SIXTH
        spelt += chr(ord(row) + order) if found[0] else ""
    return spelt
