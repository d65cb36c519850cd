"""Stored values as a clerk reads them."""

from datetime import date, datetime
from difflib import SequenceMatcher

import phonenumbers
from babel import Locale
from babel.core import get_global
from flask import g
from markupsafe import Markup, escape

from appliance.counter import words
from appliance.counter.languages import gettext as _
from appliance.records.clock import LOCAL
from appliance.values.dates import ETHIOPIAN_MONTHS, ETHIOPIAN_MONTHS_LATIN, EthiopianDate, to_ethiopian
from appliance.values.periods import first_day, last_day

_PHONES = ("phone", "service_number", "guardian_phone")
_FAN_DIGITS = 16
# Less alike than this, the marks would be scattered and help nobody.
_ALIKE = 0.8


def is_date(key: str) -> bool:
    return key.endswith("_date")


def boxes(key: str, value: str) -> dict[str, str]:
    """The text of each input of a field, by the input's name. A date has one for each calendar."""
    if key == "id_number" and value.isdigit() and len(value) == _FAN_DIGITS:
        return {key: " ".join(value[start : start + 4] for start in range(0, _FAN_DIGITS, 4))}
    if not is_date(key):
        return {key: _dialled(value) if key in _PHONES else value}
    if not value:
        return {key: "", f"{key}.ethiopian": ""}
    day, own, parts = _in_both_calendars(value)
    return {
        key: "/".join([f"{day.day:02}", f"{day.month:02}", str(day.year)][-parts:]),
        f"{key}.ethiopian": "/".join([f"{own.day:02}", f"{own.month:02}", str(own.year)][-parts:]),
    }


def spelled(key: str, value: str) -> str:
    """A date or a code in words, so that a slip shows. Empty for other values."""
    if value and is_date(key):
        day, own, parts = _in_both_calendars(value)
        own_month = (ETHIOPIAN_MONTHS if g.language == "am" else ETHIOPIAN_MONTHS_LATIN)[own.month - 1]
        month = Locale(g.language).months["format"]["wide"][day.month]
        ethiopian = " ".join([str(own.day), own_month, str(own.year)][-parts:])
        gregorian = " ".join([str(day.day), str(month), str(day.year)][-parts:])
        return f"{ethiopian} {_('E.C.')} · {gregorian} {_('G.C.')}"
    if key == "nationality":
        code = get_global("territory_aliases").get(value, [""])[0]
        return str(Locale(g.language).territories.get(code) or Locale("en").territories.get(code, ""))
    return ""


def shown(key: str, value: str) -> str:
    if key == "sex":
        return _(words.SEXES.get(value, value))
    return spelled(key, value) or boxes(key, value)[key]


def contrasted(text: str, other: str) -> Markup:
    """`text`, with the letters marked by which it differs from `other`, if the two are alike."""
    matcher = SequenceMatcher(None, other, text, autojunk=False)
    if matcher.ratio() < _ALIKE:
        return escape(text)
    return Markup().join(
        escape(text[start:end]) if kind == "equal" else Markup("<mark>{}</mark>").format(text[start:end])
        for kind, *_other, start, end in matcher.get_opcodes()
        if start < end
    )


def moment(when: datetime) -> str:
    return f"{when.astimezone(LOCAL):%d/%m/%Y %H:%M}"


def card_name(card_type: str) -> str:
    return _(words.CARD_TYPES[card_type]) if card_type in words.CARD_TYPES else card_type.replace("_", " ").capitalize()


def _in_both_calendars(value: str) -> tuple[date, EthiopianDate, int]:
    """The day, or the middle of the month or year, and how many parts the date has."""
    first = first_day(value)
    middle = first + (last_day(value) - first) / 2
    return middle, to_ethiopian(middle), value.count("-") + 1


def _dialled(number: str) -> str:
    try:
        return phonenumbers.format_out_of_country_calling_number(phonenumbers.parse(number), "ET")
    except phonenumbers.NumberParseException:
        return number
