"""Values as people type them, to the form in which a record keeps them."""

import re

from appliance.errors import KioskError
from appliance.schema import Reason
from appliance.schema.fields import DATE_KEYS, kind_of
from appliance.values.dates import Calendar, find_dates
from appliance.values.languages import countries, country_codes, table
from appliance.values.phones import parse_phone
from appliance.values.scripts import squash, tidy, western_digits

PHONE_KEYS = ("phone", "service_number")
LONGEST = 200


class BadValueError(KioskError):
    """A typed value is not of its field's kind. `reason` is a `Reason`."""

    def __init__(self, key: str, text: str, reason: str) -> None:
        super().__init__(f"{key} cannot be {text[:40]!r}. {reason}")
        self.key = key
        self.reason = reason


def normalise(key: str, typed: str, calendar: Calendar = "gregorian") -> str:
    """The stored form of a value, or "" for a blank. `calendar` is that of a date which does not say its own."""
    text = tidy(typed)
    if len(text) > LONGEST:
        raise BadValueError(key, text, Reason.TOO_LONG)
    if not text:
        return ""
    if key in DATE_KEYS:
        return _date(key, text, calendar)
    if key in PHONE_KEYS:
        value, reason = parse_phone(text), Reason.NOT_A_PHONE
    elif key == "sex":
        value, reason = _only(table("sex").exact(text)), Reason.NOT_A_SEX
    elif key == "nationality":
        value = text.upper() if text.upper() in country_codes() else _only(countries().exact(text))
        reason = Reason.NOT_A_COUNTRY
    elif kind_of(key) == "name":
        value, reason = text if squash(text).isalpha() else None, Reason.NOT_A_NAME
    else:
        return plain_number(text) if key == "id_number" else text
    if value is None:
        raise BadValueError(key, text, reason)
    return value


def plain_number(text: str) -> str:
    """An ID number without the spaces that group it, so that typed, printed and scanned forms are equal."""
    return re.sub(r"\s", "", western_digits(text)).upper()


def _only(meanings: frozenset[str]) -> str | None:
    return next(iter(meanings)) if len(meanings) == 1 else None


def _date(key: str, text: str, calendar: Calendar) -> str:
    found = find_dates(text)
    if len(found) != 1 or found[0].year < 100:
        raise BadValueError(key, text, Reason.NOT_A_DATE)
    [printed] = found
    rest = text[: printed.start] + text[printed.end :]
    misspelt = printed.rough and not printed.numeric
    if misspelt or any(sign.isdecimal() for sign in rest) or (squash(rest) and printed.calendar is None):
        raise BadValueError(key, text, Reason.NOT_A_DATE)
    day = printed.on(printed.calendar or calendar)
    if day is None:
        raise BadValueError(key, text, Reason.NO_SUCH_DAY)
    return day.isoformat()
