"""The grammar of a taught value: the kiosk's own for its kind, narrowed by the form that the example had."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from appliance.cards.catalog.template import Form, Order
from appliance.cards.decode import grammars
from appliance.cards.decode.beam import Grammar, Parse
from appliance.cards.decode.dates import DateGrammar, believable
from appliance.cards.spans import PARTING
from appliance.schema import DATE_KEYS, Reason
from appliance.values.dates import Calendar, PrintedDate, mended
from appliance.values.scripts import tidy, western_digits
from appliance.values.typed import plain_number

# A shorter number, such as a house's, has no form that the next card would share.
SHORTEST_SHAPE = 5
# How usual a number is with a letter where the example had a digit, and with another length.
OTHER_SIGN, OTHER_LENGTH = 0.03, 0.01
# O and 0, or I and 1, are one shape in many fonts, so the example decides.
_TWINS = {"A": {"0": "O", "1": "I", "l": "I"}, "9": {"O": "0", "o": "0", "I": "1", "l": "1"}}


def shape_of(value: str) -> str:
    shape = re.sub(r"\d", "9", re.sub(r"[^\W\d_]", "A", value))
    return shape if shape.count("9") >= max(SHORTEST_SHAPE - shape.count("A"), shape.count("A"), 2) else ""


def grammar_of(key: str, form: Form) -> Grammar:
    match form.kind:
        case "sex":
            return grammars.sex
        case "nationality":
            return grammars.nationality
        case "phone":
            return grammars.PhoneGrammar("ET")
        case "number":
            return ShapedNumber(form.shape, key == "id_number")
        case "date" if form.order:
            return OrderedDate(key, form.calendar, form.order)
        case "date" if key in DATE_KEYS:
            return DateGrammar(key, form.calendar, form.calendar_known)
        case "date":
            return lambda text: _any_date(text, form)
    return grammars.WordsGrammar(form.script, form.kind == "name")


def _any_date(text: str, form: Form) -> list[Parse]:
    """A date of the teacher's own kind may lie in the past or in the future."""
    parses = [list(DateGrammar(key, form.calendar, True)(text)) for key in ("birth_date", "expiry_date")]
    return max(parses, key=lambda found: max((parse.weight for parse in found), default=0))


@dataclass(frozen=True)
class ShapedNumber:
    shape: str
    is_id: bool

    def __call__(self, text: str) -> Iterator[Parse]:
        text = tidy(western_digits(text)).strip(PARTING + "#()")
        signs = [sign for sign in text if sign.isalnum()]
        if not any(map(str.isdecimal, signs)):
            return
        wanted = [sign for sign in self.shape if sign in "9A"]
        if len(signs) != len(wanted):
            value = plain_number(text) if self.is_id else text
            yield Parse(value, OTHER_LENGTH if wanted else 1.0, doubt=Reason.ODD_FORM if wanted else "")
            return
        signs = [_TWINS[kind].get(sign, sign) for sign, kind in zip(signs, wanted, strict=True)]
        others = sum(sign.isdecimal() != (kind == "9") for sign, kind in zip(signs, wanted, strict=True))
        rest = iter(signs)
        value = "".join(next(rest) if sign in "9A" else sign for sign in self.shape)
        moved = _groups(text) != _groups(value) and len(_groups(text)) == len(_groups(value))
        doubt = Reason.ODD_FORM if others or moved else ""
        value = text if moved else value
        yield Parse(plain_number(value) if self.is_id else value, OTHER_SIGN**others, doubt=doubt)


def _groups(text: str) -> list[int]:
    return [len(group) for group in re.findall(r"[^\W_]+", text.replace(" ", ""))]


@dataclass(frozen=True)
class OrderedDate:
    """A date in numbers, in the example's order and with anything or nothing between them."""

    key: str
    calendar: Calendar
    order: Order

    def __call__(self, text: str) -> Iterator[Parse]:
        numbers = re.findall(r"\d+", mended(western_digits(text)))
        digits = "".join(numbers)
        if len(numbers) != 3 and len(digits) in (6, 8):
            first = len(digits) - 4 if self.order == "ymd" else 2
            numbers = [digits[:first], digits[first : first + 2], digits[first + 2 :]]
        if len(numbers) != 3:
            return
        parts = dict(zip(self.order, numbers, strict=True))
        if len(parts["y"]) not in (2, 4) or max(len(parts["m"]), len(parts["d"])) > 2:
            return
        earliest, latest = believable(self.key) if self.key in DATE_KEYS else (date(1880, 1, 1), date(2060, 1, 1))
        printed = PrintedDate(int(parts["y"]), int(parts["m"]), int(parts["d"]), 0, len(text))
        if day := printed.on(self.calendar, latest=latest):
            likely = earliest <= day <= latest
            yield Parse(day.isoformat(), 1.0 if likely else OTHER_LENGTH, doubt="" if likely else Reason.UNLIKELY_DATE)
