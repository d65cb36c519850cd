"""The terms by which a record is found, and those that a typed query looks for. Headquarters uses the same."""

import re
import unicodedata
from collections.abc import Mapping
from itertools import pairwise

from appliance.records.record import Record
from appliance.schema import NAME_KEYS
from appliance.values.names import fold
from appliance.values.spelling import consonants, single_letters

# Nobody types more to find a name; a pasted page must not become a slow query.
MOST_WORDS = 6
LONGEST_TERM = 40
# A number's last digits are indexed backwards behind this mark, since an index finds only beginnings.
ENDING = "«"
SHORTEST_ENDING = 4
# A name held in only one script is also indexed by its consonants, between marks, so that the other finds it.
ETHIOPIC_ONLY, LATIN_ONLY = "§", "¶"
# Every name is indexed by its consonants behind this mark too, so that another spelling of it is found.
RESPELT = "¬"
# Fewer consonants than this are shared by too many names.
FEWEST_CONSONANTS = 3
# The term of a record whose erasure waits for its day.
TO_ERASE = "¤erase"
# The first parts of compound names, which people shorten to a letter and a stroke: G/Medhin, ገ/መድህን.
_FIRST_PARTS = (
    *("gebre", "gebra", "welde", "wolde", "haile", "hayle", "habte", "tekle", "tesfa", "kidane", "berhane", "birhane"),
    *("fikre", "amde", "zera", "sahle"),
    *("ገብረ", "ወልደ", "ሀይለ", "ሀብተ", "ተክለ", "ተስፋ", "ኪዳነ", "ብርሀነ", "ፍቅረ", "አምደ", "ዘርአ", "ሳህለ"),
)
_SHORTENED = re.compile(r"(?<!\w)(\w)\s*[/.]\s*(?=\w\w)")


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
        terms = {f"{mark}{sounds}{mark}" for sounds in map(consonants, every_word) if sounds}
    terms |= {RESPELT + sounds for sounds in map(consonants, every_word) if sounds}
    for words in names:
        terms |= {RESPELT + consonants(first + second) for first, second in pairwise(words)} - {RESPELT}
        # Compound names are written both joined and apart: Gebremedhin, Gebre Medhin.
        terms |= {*words, *(single_letters(first + second) for first, second in pairwise(words))}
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
    others.add(TO_ERASE if record.erasure else "")
    return record_terms(record.fields, record.service_number) | others - {""}


def with_respellings(terms: str) -> str:
    """A record's terms as an earlier release indexed them, with those by which other spellings find it."""
    respelt = {RESPELT + sounds for sounds in map(consonants, filter(str.isalpha, terms.split())) if sounds}
    return " ".join((terms, *respelt))


def query_terms(text: str) -> list[list[str]]:
    """Ways to match. A record matches a way if each of its texts begins one of the record's terms."""
    if any(sign.isdecimal() for sign in text):
        number = plain_number(text)
        ways = [[number], [number.removeprefix("00")]] + [[ENDING + number[::-1]]] * (len(number) >= SHORTEST_ENDING)
    else:
        words = _words(text)[:MOST_WORDS]
        mark = ETHIOPIC_ONLY if text.isascii() else LATIN_ONLY
        ways = [words, [f"{mark}{sounds}{mark}" for sounds in map(consonants, words) if sounds]]
        for at in range(len(words) - 1):
            ways.append([*words[:at], single_letters(words[at] + words[at + 1]), *words[at + 2 :]])
        ways += _lengthened(text) + _shortened(words)
    unique = dict.fromkeys(tuple(term[:LONGEST_TERM] for term in way if term) for way in ways)
    return [list(way) for way in unique if way]


def match_expression(text: str) -> str:
    """The query in FTS5's language. No typed punctuation reaches a term, so none can break out of the quotes."""
    return " OR ".join("(" + " AND ".join(f'"{term}"*' for term in way) + ")" for way in query_terms(text))


def respelt_terms(text: str) -> list[str]:
    """Whole terms, all of which a record has if its name is this one in another spelling. Empty if too many would."""
    found = [sounds for sounds in map(consonants, _words(text)[:MOST_WORDS]) if sounds]
    is_telling = len("".join(found)) >= FEWEST_CONSONANTS and all(map(str.isalpha, found))
    return [(RESPELT + sounds)[:LONGEST_TERM] for sounds in found] if is_telling else []


def respelt_expression(text: str) -> str:
    return " AND ".join(f'"{term}"' for term in respelt_terms(text))


def exact_expression(number: str) -> str:
    return f'"{plain_number(number)[:LONGEST_TERM]}"'


def _lengthened(text: str) -> list[list[str]]:
    """The words, with each shortened compound written out in every way that its letter allows."""
    texts = [text]
    for _ in range(2):  # a name seldom has a third
        texts = [longer for one in texts for longer in _written_out(one)]
    return [_words(one)[:MOST_WORDS] for one in texts]


def _written_out(text: str) -> list[str]:
    found = _SHORTENED.search(text)
    parts = [part for part in _FIRST_PARTS if found and fold(found[1])[:1] == part[0]]
    return [text[: found.start()] + part + text[found.end() :] for part in parts if found] or [text]


def _shortened(words: list[str]) -> list[list[str]]:
    """The words, with one compound or all of them as a record holds them if its card shortens them."""
    pattern = f"({'|'.join(_FIRST_PARTS)}) ?(?=\\w\\w)"
    text = " ".join(words)
    each = [text[: found.start() + 1] + text[found.end() :] for found in re.finditer(rf"\b{pattern}", text)]
    return [one.split() for one in (*each, re.sub(rf"\b{pattern}", lambda found: found[0][0], text))]


def _words(name: str) -> list[str]:
    words = ("".join(filter(str.isalnum, fold(word))) for word in re.split(r"[\s/፡.,-]+", name))
    return [single_letters(word) for word in words if word]
