"""Values as people type them, to the form in which a record keeps them."""

import re
from datetime import date

from stdnum import luhn

from appliance.errors import KioskError
from appliance.schema import Reason
from appliance.schema.fields import DATE_KEYS, kind_of
from appliance.values.dates import YEARS, Calendar, PrintedDate, calendar_marked, find_dates
from appliance.values.languages import countries, country_codes, table
from appliance.values.periods import months_later
from appliance.values.phones import parse_phone
from appliance.values.scripts import squash, tidy, western_digits

PHONE_KEYS = ("phone", "service_number")
LONGEST = 200
NOT_AN_ICCID = "This is not a SIM’s ICCID. It has 19 or 20 digits and begins with 89."
# How far ahead a two-digit year of expiry may lie. Any other date is in the past.
_LONGEST_VALIDITY_YEARS = 30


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
    reason: str
    if key in PHONE_KEYS:
        value, reason = parse_phone(text), Reason.NOT_A_PHONE
    elif key == "iccid":
        value, reason = parse_iccid(text), NOT_AN_ICCID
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


def parse_iccid(text: str) -> str | None:
    """The digits of a SIM's serial number (ITU-T E.118), if their check digit holds. A chip pads 19 with an F."""
    digits = re.sub(r"[\s-]", "", western_digits(text)).upper().removesuffix("F")
    return digits if re.fullmatch("89[0-9]{17,18}", digits) and luhn.is_valid(digits) else None


def _only(meanings: frozenset[str]) -> str | None:
    return next(iter(meanings)) if len(meanings) == 1 else None


def _date(key: str, text: str, calendar: Calendar) -> str:
    """Day first, in any usual form: 12-3-85, 12 03 1985, 120385. A year alone, or a month and year, stays so."""
    today = date.today()
    latest = months_later(today, 12 * _LONGEST_VALIDITY_YEARS) if key == "expiry_date" else today
    text = re.sub(r"^(\d\d)(\d\d)(\d\d)$", r"\1/\2/\3", western_digits(text))
    found = find_dates(text)
    if not found:
        return _period(key, text, calendar)
    printed = found[0]
    rest = text[: printed.start] + text[printed.end :]
    misspelt = printed.rough and not printed.numeric
    if misspelt or any(sign.isdecimal() for sign in rest) or (squash(rest) and printed.calendar is None):
        raise BadValueError(key, text, Reason.NOT_A_DATE)
    day = printed.on(printed.calendar or calendar, latest=latest)
    if day is None:
        raise BadValueError(key, text, Reason.NO_SUCH_DAY)
    return day.isoformat()


def _period(key: str, text: str, calendar: Calendar) -> str:
    """An Ethiopian year or month straddles two Gregorian ones, and is stored as that which holds its middle."""
    parts = re.fullmatch(r"(?:(\d\d?)[ /.-]+)?(\d{4})(?:[ /.-]+(\d\d?))?\s*(\D*)", text)
    marked = calendar_marked(parts[4]) if parts and parts[4] else calendar
    if not parts or not marked or (parts[1] and parts[3]) or int(parts[2]) not in YEARS:
        raise BadValueError(key, text, Reason.NOT_A_DATE)
    month = parts[1] or parts[3]
    # Pagume, the thirteenth month, has five days.
    middle = PrintedDate(int(parts[2]), int(month or 7), 3 if month == "13" else 15, 0, 0).on(marked)
    if middle is None:
        raise BadValueError(key, text, Reason.NO_SUCH_DAY)
    return f"{middle:%Y-%m}" if month else f"{middle:%Y}"
