"""Names and places that are known to exist. They tip the scale between doubtful letters, and do nothing else."""

import itertools
import re
import tomllib
import unicodedata
from functools import cache

from appliance.paths import PACKAGE
from appliance.values.languages import DATA
from appliance.values.scripts import is_syllable, row_and_order, squash

# The wheel carries the lists inside the package; a checkout keeps them with the tools that train on them.
LEXICON = PACKAGE / "lexicon" if (PACKAGE / "lexicon").is_dir() else PACKAGE.parent / "tools" / "lexicon"

# Syllables that fonts part by a stroke or less: between rows, and between the orders of a row. Short words have so
# many listed neighbours that only the nearest orders count for them.
_NEAR_ROWS = ("ሰሸ", "ለሰ", "በሰ", "ተቸቀ", "ደጀ", "ደጸጰ", "ነኘኀ", "ከኸ", "አከ", "ዘዠ", "ጠጨ", "ረፈ")
_NEAR_ORDERS = {0: (5, 6), 3: (6,), 5: (0, 6), 6: (0, 3, 5)}
_TONES = re.compile("[\u0300\u0301\u0303\u0309\u0323]")
_VIETNAMESE_SYLLABLE = re.compile(
    "(?:ngh|ng|nh|ch|gh|gi|kh|ph|qu|th|tr|[bcdđghklmnprstvx])?"
    "(?:(?:a|oa|ê|uê|i|y|uy)(?:nh|ch)|(?:[aăâeêioôơuưy]|o[aăe]|uâ|iê|yê|uyê|uô|ươ|uy)(?:ng|[cmnptk])"
    "|[aeêioôơuưy]|a[iouy]|â[uy]|eo|êu|i[au]|[iy]êu|o[aei]|oa[iy]|ôi|ơi|u[aêiyơ]|uây|uôi|uy[au]|ư[aiu]|ươ[iu])"
)


@cache
def _own() -> dict[str, str]:
    return tomllib.loads((DATA / "lexicon.toml").read_text(encoding="utf-8-sig"))


@cache
def _ethiopian() -> frozenset[str]:
    lists = [(LEXICON / name).read_text(encoding="utf-8") for name in ("given-names.tsv", "places-ethiopic.tsv")]
    text = "\n".join([*lists, _own()["ethiopian"]])
    compounds = re.findall(r"[ሀ-ፚ]+ [ሀ-ፚ]+", lists[0])
    places = (LEXICON / "places.tsv").read_text(encoding="utf-8")
    return frozenset([*re.findall(r"[a-z]{3,}|[ሀ-ፚ]{2,}", _squash_words(text + places)), *map(squash, compounds)])


def _squash_words(text: str) -> str:
    """A long text folded all at once, which is many times quicker than a word at a time."""
    return text.translate({ord(sign): squash(sign) or " " for sign in set(text)})


def is_ethiopian_word(word: str) -> bool:
    return squash(word) in _ethiopian()


def is_compound(word: str) -> bool:
    return any(is_ethiopian_word(word[:at]) and is_ethiopian_word(word[at:]) for at in range(3, len(word) - 2))


def listed_lookalikes(word: str) -> list[str]:
    """For an Ethiopic word that is not listed, the listed words that differ from it by one small stroke."""
    if len(word) < 3 or not all(map(is_syllable, word)) or is_ethiopian_word(word):
        return []
    found = []
    for at, syllable in enumerate(word):
        row, order = row_and_order(syllable)
        orders = range(7) if len(word) > 3 else _NEAR_ORDERS.get(order, ())
        rows = [other for group in _NEAR_ROWS if row in group for other in group]
        rivals = [chr(ord(row) + other) for other in orders] + [chr(ord(other) + order) for other in rows]
        found += [near for rival in rivals if is_ethiopian_word(near := word[:at] + rival + word[at + 1 :])]
    return found


def listed_respellings(name: str) -> list[str]:
    """The name with one of its words changed for a listed lookalike, in each way that it can be."""
    words = name.split()
    return [
        " ".join([*words[:at], near, *words[at + 1 :]])
        for at, word in enumerate(words)
        for near in listed_lookalikes(word)
    ]


@cache
def known_words(section: str) -> frozenset[str]:
    """With their accents and dots, which are what is in doubt."""
    return frozenset(_own()[section].casefold().replace("|", " ").split())


@cache
def vietnamese_pairs() -> frozenset[tuple[str, str]]:
    """Syllables that follow each other in the names of provinces and districts."""
    names = [name.casefold().split() for name in re.split(r"[|\n]", _own()["vietnamese_places"])]
    return frozenset(pair for name in names for pair in itertools.pairwise(name))


def is_vietnamese_syllable(word: str) -> bool:
    """Whether the spelling rules allow it: one tone at most, and only the sharp or heavy one before a stop."""
    parts = unicodedata.normalize("NFD", word.casefold())
    tones = _TONES.findall(parts)
    bare = unicodedata.normalize("NFC", _TONES.sub("", parts))
    if bare.endswith(("c", "ch", "p", "t")) and tones not in (["\u0301"], ["\u0323"]):
        return False
    return len(tones) <= 1 and bool(_VIETNAMESE_SYLLABLE.fullmatch(bare))
