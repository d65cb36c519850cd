"""What a spelling means as each kind of value, and how usual it is. Dates are in `dates`."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from appliance.cards.decode.beam import Parse
from appliance.cards.spans import PARTING
from appliance.schema import Reason
from appliance.values import lexicon
from appliance.values.languages import WordTable, abroad, countries, country_codes, table
from appliance.values.phones import find_phone
from appliance.values.scripts import Script, letter_script, spell_out, squash, tidy, western_digits
from appliance.values.typed import plain_number

# The weight of a word that no list knows. It is mild: a rival must already be a near thing to win by being listed.
UNLISTED_WORD = {"ethiopic": 0.08, "latin": 0.3, "arabic": 0.1}
# Two listed names joined, as ገብረ and ሚካኤል are.
COMPOUND = 0.3
# The weight of something that values of the kind never hold, such as a digit in a name.
FOREIGN_BODY = 0.01
# The weight of a letter such as ề. A Vietnamese card is not read by this grammar, so it is more often an ë or an è.
VIETNAMESE_LETTER = 0.1

_ONLY_VIETNAMESE = re.compile("[Ạ-ỹ]")
_NOT_IN_PLACES = re.compile("[፡_|]|[.]{2,}")
_NOT_IN_NAMES = re.compile("[፡_|,:;*()]|[.]{2,}")

# For each kind of value: a glyph, another of nearly its shape, and the share of its chance that goes to that one.
LOOKALIKES = {
    "number": {"O": ("0", 0.3), "0": ("O", 0.001), "I": ("1", 0.02), "l": ("I", 0.45)},
    "phone": {"O": ("0", 0.3), "o": ("0", 0.3), "I": ("1", 0.3), "l": ("1", 0.3)},
    "date": {"፷": ("፳", 0.2), "፰": ("፳", 0.02), "፯": ("፻", 0.02)},
    "name": {"0": ("O", 0.4), "1": ("l", 0.3)},
}
# An Arabic card does not print the Urdu 4, but some of its fonts have a 2 of that shape.
ARABIC_LOOKALIKES = {"۴": ("٢", 0.8)}


def has_check_digit(number: str) -> bool:
    # Imported here, as it takes as long to load as a card to interpret.
    from stdnum import verhoeff

    return bool(verhoeff.is_valid(number))


def meanings_in(text: str, words: WordTable) -> dict[str, float]:
    """What a value such as "ሴት | Female" means, with the similarity of the best part that says so."""
    found: dict[str, float] = {}
    parts = {text, *re.split(r"[|/()]", text), *re.findall(r"[A-Za-z]+|[ሀ-ፚ]+", text)}
    for spelled in map(spell_out, parts):
        match = words.nearest(spelled, (len(spelled) + (not spelled.isascii())) // 4) if spelled else None
        # One letter says little when it stands among other words.
        if match and len(match.meanings) == 1 and (len(spelled) > 2 or len(squash(text)) <= 9):
            [meaning] = match.meanings
            found[meaning] = max(found.get(meaning, 0), match.similarity)
    return found


def sex(text: str) -> Iterator[Parse]:
    found = meanings_in(text, table("sex"))
    twice = len({letter_script(sign) for sign in text} - {None}) > 1 and all(
        meanings_in(half, table("sex")) for half in (re.sub("[A-Za-z]", "", text), re.sub("[ሀ-ፚ]", "", text))
    )
    for value, similarity in found.items():
        if len(found) > 1:
            yield Parse(value, FOREIGN_BODY * similarity**4, doubt=Reason.PRINTINGS_DIFFER)
        else:
            yield Parse(value, similarity**4, verified=twice, doubt=Reason.UNCLEAR if similarity < 0.75 else "")


def nationality(text: str) -> Iterator[Parse]:
    exact = countries().exact(text) or set(re.findall(r"\b[A-Z]{3}\b", text)) & country_codes()
    found = dict.fromkeys(exact, 1.0) or meanings_in(text, countries())
    if max(found.values(), default=0) < 1:
        found = _by_stem(text) or found
    for value, similarity in found.items():
        yield Parse(value, similarity**8, doubt=Reason.UNCLEAR if similarity < 0.8 else "")


@lru_cache(maxsize=64)
def _by_stem(text: str) -> dict[str, float]:
    """A word for a people mostly starts with the name of their country, less its last vowel: CHILENA, Mauritanienne."""
    words = [spell_out(part) for part in re.split(r"[|/()]", text)]
    stems = {
        (len(stem), code)
        for names in (countries(), abroad("nationality"))
        for name, codes in names.meanings.items()
        if len(stem := name.rstrip("aeiouy")) >= 4
        and any(w.startswith(stem) and len(w) <= len(name) + 4 for w in words)
        for code in codes
    }
    return {code: 1.0 for length, code in stems if length == max(stems)[0]}


@dataclass(frozen=True)
class PhoneGrammar:
    region: str

    def __call__(self, text: str) -> Iterator[Parse]:
        digits = re.sub(r"\D", "", western_digits(text))
        if number := find_phone(text, self.region):
            # Without its leading 0 it is as likely to have lost a digit.
            whole = digits.startswith("0") or len(digits) > 10
            yield Parse(number, 1.0 if whole else FOREIGN_BODY, doubt="" if whole else Reason.ODD_FORM)
        elif len(digits) >= 7:
            home = self.region == "ET" and digits.startswith("0")
            yield Parse("+251" + digits[1:] if home else "+" + digits, FOREIGN_BODY / 10, doubt=Reason.ODD_FORM)


@dataclass(frozen=True)
class NumberGrammar:
    """An ID number: of a card type's own pattern, or else of any form."""

    pattern: str = ""
    verhoeff: bool = False

    def __call__(self, text: str) -> Iterator[Parse]:
        text = text.strip(PARTING + "#()")
        number = plain_number(text)
        if sum(map(str.isdecimal, number)) < 2:
            return
        if not self.pattern:
            odd = len(re.findall(r"[^A-Z0-9/.\-ሀ-ፚ]|[/.\-]{2}", number))
            # Grouping makes several gaps. A lone one may be a digit that was scuffed away.
            gap = Reason.INCOMPLETE if len(re.findall(r"(?<=\d) (?=\d)", text)) == 1 else ""
            yield Parse(number, _usual_number(text) * FOREIGN_BODY**odd, doubt=Reason.ODD_FORM if odd else gap)
        elif not (match := re.search(rf"(?<!\d)(?:{self.pattern})(?!\d)", number)):
            yield Parse(number, FOREIGN_BODY / 10, doubt=Reason.ODD_FORM)
        elif self.verhoeff and not has_check_digit(match.group()):
            yield Parse(match.group(), FOREIGN_BODY, doubt=Reason.CHECK_DIGIT)
        else:
            yield Parse(match.group(), verified=self.verhoeff)


def _usual_number(text: str) -> float:
    """Letters and digits seldom alternate, an inner I may be a stroke, and small letters are rare.

    An O beside a digit is a 0, unless it may end a prefix of letters.
    """
    changes = len(re.findall(r"\d(?=[^\W\d])", text)) + 0.3 * len(re.findall(r"[^\W\d](?=\d)", text))
    ohs = len(re.findall(r"(?:I|(?<!^[A-Z])O)(?=\d)|(?<=\d)[OI]", text))
    strokes = len(re.findall(r"(?<=[A-Z]{2})[IJ](?=[A-Z])", text))
    return math.pow(0.1, changes + 1.5 * ohs + 0.7 * strokes + len(re.findall("[a-z]", text)))


@dataclass(frozen=True)
class WordsGrammar:
    """A name or a place, as printed."""

    script: Script | None
    is_name: bool

    def __call__(self, text: str) -> Iterator[Parse]:
        text = (_NOT_IN_NAMES if self.is_name else _NOT_IN_PLACES).sub(" ", text).strip(PARTING)
        capitals = sum(map(str.isupper, text)) > 2 * sum(map(str.islower, text))
        words = [_read_word(self, word, capitals) for word in text.split()]
        if not words:
            return
        weight = math.prod(weight for _, weight in words)
        odd = any(weight <= FOREIGN_BODY for _, weight in words)
        yield Parse(" ".join(word for word, _ in words), weight, doubt=Reason.ODD_FORM if odd else "")

    def holds(self, sign: str) -> bool:
        if sign.isalpha():
            return letter_script(sign) == self.script
        return sign in "-'./" or (not self.is_name and (sign.isdecimal() or sign in ",،፣()#"))

    def weight(self, word: str) -> float:
        if not word or any(map(str.isdecimal, word)):
            return 0.5 if word.isdecimal() else 0.05
        if self.script == "arabic":
            return 1.0 if word in lexicon.known_words("arabic") else UNLISTED_WORD["arabic"]
        if word.isalpha() and (word.isascii() or self.script == "ethiopic") and lexicon.is_ethiopian_word(word):
            return 1.0
        if self.script == "ethiopic" and lexicon.is_compound(word):
            return COMPOUND
        # A lone letter is a speck or a broken word, and accents are rare on the cards that a kiosk meets.
        odd = len(word) == 1 or not word.isalpha() or (self.script == "latin" and not word.isascii())
        rare = VIETNAMESE_LETTER ** len(_ONLY_VIETNAMESE.findall(word))
        return UNLISTED_WORD[self.script or "latin"] * (0.2 if odd else 1) * rare


@lru_cache(maxsize=512)
def _read_word(grammar: WordsGrammar, word: str, capitals: bool) -> tuple[str, float]:
    word = _in_one_case(tidy(western_digits(word)), capitals)
    strays = sum(not grammar.holds(sign) for sign in word)
    return word, grammar.weight(word.strip(PARTING)) * FOREIGN_BODY**strays


def _in_one_case(word: str, capitals: bool) -> str:
    """I and l, and the two sizes of o or s, are told apart only by the letters around them."""
    if letter_script(word[:1]) != "latin" or any(map(str.isdecimal, word)) or "ß" in word:
        return word
    if capitals:
        return word.replace("l", "I").upper()
    if len(word) < 3 or 2 * sum(map(str.islower, word[1:])) < len(word) - 1 or word.startswith(("Mc", "Mac")):
        return word
    inner = re.sub(r"(?<=\w)\w", lambda letter: letter.group().replace("I", "l").lower(), word)
    return inner[0].replace("l", "I").upper() + inner[1:] if len(word) > 3 else inner
