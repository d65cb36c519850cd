"""The terms by which a record is found, and those that a typed query looks for. Headquarters uses the same."""

import re
import unicodedata
from collections.abc import Mapping
from itertools import pairwise

from appliance.records.record import Record
from appliance.schema import NAME_KEYS
from appliance.values.names import fold

# Nobody types more to find a name; a pasted page must not become a slow query.
MOST_WORDS = 6
LONGEST_TERM = 40
# A number's last digits are indexed backwards behind this mark, since an index finds only beginnings.
ENDING = "«"
SHORTEST_ENDING = 4
# A name held in only one script is also indexed by its consonants, between marks, so that the other finds it.
ETHIOPIC_ONLY, LATIN_ONLY = "§", "¶"
# Applied in turn, to Latin spellings and to Unicode's names for the syllables alike.
_SOUNDS = (("kx|[aeiouhwy]", ""), ("q|ck", "k"), ("t[sz]", "s"), ("gn", "n"), ("x", "t"), ("v", "b"))


def plain_number(text: str) -> str:
    """Letters and digits alone, however the number was spaced or whatever digits it was typed in."""
    if text.isascii():
        return re.sub("[^0-9a-z]", "", text.lower())
    return "".join(str(unicodedata.decimal(sign, sign)) for sign in text.casefold() if sign.isalnum())


def record_terms(fields: Mapping[str, str], service_number: str) -> set[str]:
    names = [_words(fields[key]) for key in NAME_KEYS if key in fields]
    every_word = [word for words in names for word in words]
    terms = set()
    if len({word.isascii() for word in every_word}) == 1:
        mark = LATIN_ONLY if every_word[0].isascii() else ETHIOPIC_ONLY
        terms = {f"{mark}{consonants}{mark}" for consonants in map(_consonants, every_word) if consonants}
    for words in names:
        # Compound names are written both joined and apart: Gebremedhin, Gebre Medhin.
        terms |= {*words, *(_single_letters(first + second) for first, second in pairwise(words))}
    for number in (fields.get("id_number", ""), fields.get("phone", ""), service_number):
        if plain := plain_number(number):
            digits = re.sub(r"\D", "", plain)
            terms |= {plain, digits, ENDING + plain[::-1]}
            if number.startswith("+251"):
                terms |= {plain[3:], "0" + plain[3:]}
    return {term[:LONGEST_TERM] for term in terms if term}


def kiosk_terms(record: Record) -> set[str]:
    """Also the SIM's and the guardian's numbers, by which the SIM rules look records up."""
    numbers = (record.iccid, record.guardian.id_number if record.guardian else "")
    others = {plain_number(number)[:LONGEST_TERM] for number in numbers}
    return record_terms(record.fields, record.service_number) | others - {""}


def query_terms(text: str) -> list[list[str]]:
    """Ways to match. A record matches a way if each of its texts begins one of the record's terms."""
    if any(sign.isdecimal() for sign in text):
        number = plain_number(text)
        ways = [[number], [number.removeprefix("00")]] + [[ENDING + number[::-1]]] * (len(number) >= SHORTEST_ENDING)
    else:
        words = _words(text)[:MOST_WORDS]
        mark = ETHIOPIC_ONLY if text.isascii() else LATIN_ONLY
        ways = [words, [f"{mark}{consonants}{mark}" for consonants in map(_consonants, words) if consonants]]
        for at in range(len(words) - 1):
            ways.append([*words[:at], _single_letters(words[at] + words[at + 1]), *words[at + 2 :]])
    unique = dict.fromkeys(tuple(term[:LONGEST_TERM] for term in way if term) for way in ways)
    return [list(way) for way in unique if way]


def match_expression(text: str) -> str:
    """The query in FTS5's language. No typed punctuation reaches a term, so none can break out of the quotes."""
    return " OR ".join("(" + " AND ".join(f'"{term}"*' for term in way) + ")" for way in query_terms(text))


def exact_expression(number: str) -> str:
    return f'"{plain_number(number)[:LONGEST_TERM]}"'


def _words(name: str) -> list[str]:
    words = ("".join(filter(str.isalnum, fold(word))) for word in re.split(r"[\s/፡.,-]+", name))
    return [_single_letters(word) for word in words if word]


def _consonants(word: str) -> str:
    spelt = "".join(
        unicodedata.name(sign, " ").rpartition(" ")[2].lower() if "\u1200" <= sign <= "\u135a" else sign
        for sign in word
    )
    for pattern, sound in _SOUNDS:
        spelt = re.sub(pattern, sound, spelt)
    return _single_letters(spelt) if spelt.isascii() else ""


def _single_letters(word: str) -> str:
    """Latin spellings double a letter at whim: Mohammed, Mohamed; Tolaa, Tola."""
    return re.sub(r"([a-z])\1+", r"\1", word)
