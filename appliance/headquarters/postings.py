"""The search index's terms.

A common name has hundreds of thousands of records, so a search for several words must not intersect their lists.
Every two and three of a name's words are therefore indexed together, by their first letters: `+abe+keb+tol`.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise

from appliance.records.search import ETHIOPIC_ONLY, LATIN_ONLY, RESPELT

# An Ethiopic letter is a syllable, so two of them say as much as three Latin ones. A respelt word has its mark too.
LATIN_STEM, OTHER_STEM = 3, 2
# Eight words make 84 combinations. No real name has more, and a forged one must not fill the index.
MOST_STEMS = 8
_HOME = "251"


def index_terms(terms: Sequence[str]) -> set[str]:
    """Those under which a record with these search terms is filed."""
    held = set(terms)
    # A phone number is filed once, without 251 or 0; `ranges_for` looks for it so.
    filed = {term for term in held if _national(term) not in held and (term[0] != RESPELT or len(term) > 2)}
    for stems in _stems(held):
        filed.update(_joint(some) for size in (2, 3) for some in combinations(stems[:MOST_STEMS], size))
    return filed


def ranges_for(way: Sequence[str]) -> list[tuple[str, str]]:
    """The first and last term of each stretch of the index where the records that match this way are filed."""
    stems = max(_stems(way), key=len, default=[])
    if len(stems) > 1:
        term = _joint(stems[:3])
        return [(term, term)]
    longest = max(way, key=len)
    rest = "" if longest[0] == RESPELT else "\U0010ffff"
    return [(term, term + rest) for term in (longest, _national(longest)) if term]


def matches(way: Sequence[str], terms: str) -> bool:
    """Each word begins one of the terms, or is the whole of one if it is respelt."""
    return all(f" {word}{' ' * (word[0] == RESPELT)}" in f" {terms} " for word in way)


def _joint(stems: Sequence[str]) -> str:
    return "+" + "+".join(stems)


def _national(term: str) -> str:
    if not term.isdecimal():
        return ""
    return term[len(_HOME) :] if term.startswith(_HOME) else term[1:] if term.startswith("0") else ""


def _stems(terms: Iterable[str]) -> list[list[str]]:
    """Sorted, for each script apart. A term that begins another is the same word, and counts once."""
    words = sorted(term for term in set(terms) if term.isalpha() or term[0] in (ETHIOPIC_ONLY, LATIN_ONLY, RESPELT))
    scripts: dict[str, list[str]] = {}
    for word, following in pairwise([*words, ""]):
        if following.startswith(word):
            continue
        if word[0] == RESPELT:
            scripts.setdefault(RESPELT, []).extend([word[:LATIN_STEM]] * (len(word) >= LATIN_STEM))
        elif not word.isalpha():
            scripts.setdefault(word[0], []).append(word)
        elif len(word) >= (length := LATIN_STEM if word[0].isascii() else OTHER_STEM):
            scripts.setdefault(str(ord(word[0]) >> 9), []).append(word[:length])
    return list(scripts.values())
