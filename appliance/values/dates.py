"""The Ethiopian and the Gregorian calendar, and dates as cards print them."""

import re
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple

import ethiocalendar

from appliance.values.languages import abroad, table
from appliance.values.scripts import spell_out, western_digits

Calendar = Literal["ethiopian", "gregorian"]
CALENDARS: tuple[Calendar, ...] = ("gregorian", "ethiopian")

ETHIOPIAN_MONTHS = (
    *("መስከረም", "ጥቅምት", "ኅዳር", "ታኅሣሥ", "ጥር", "የካቲት", "መጋቢት"),
    *("ሚያዝያ", "ግንቦት", "ሰኔ", "ሐምሌ", "ነሐሴ", "ጳጉሜ"),
)
ETHIOPIAN_MONTHS_LATIN = (
    *("Meskerem", "Tikimt", "Hidar", "Tahsas", "Tir", "Yekatit", "Megabit"),
    *("Miyazya", "Ginbot", "Sene", "Hamle", "Nehase", "Pagume"),
)
# A kiosk that lost power may think that it is 1970. It is never earlier than this.
EARLIEST_TODAY = date(2026, 12, 1)
YEARS = range(1880, 2100)
_MONTH_CALENDARS: dict[str, Calendar | None] = {"e": "ethiopian", "g": "gregorian", "o": None}

_TOKEN = re.compile(r"\d+|[፩-፻]+|[^\W\d_፩-፻]+")
_MISREAD_NUMBER = re.compile(r"(?<![^\W\d])(?:[OoIl]*\d[\dOoIl]*|[OIl]{2})(?![^\W\d])")
# Numbers that ran together because a stroke between them was lost, or was read as a 1.
_RUN_TOGETHER = [
    re.compile(pattern.replace("Y", r"((?:19|20)\d\d)").replace("D", r"([0-3]\d)"))
    for pattern in ("Y1?Y", "DDY", "YDD", "DY", "YD", "Y1D", "D1Y", "D1D1Y")
]


class EthiopianDate(NamedTuple):
    year: int
    month: int
    day: int


def today() -> date:
    return max(date.today(), EARLIEST_TODAY)


def to_gregorian(year: int, month: int, day: int) -> date:
    """Raises ValueError if the Ethiopian calendar has no such day."""
    gregorian: date = ethiocalendar.date(year, month, day).togregorian()
    return gregorian


def to_ethiopian(day: date) -> EthiopianDate:
    ethiopian = ethiocalendar.fromgretoethio(day)
    return EthiopianDate(ethiopian.year, ethiopian.month, ethiopian.day)


def geez_number(numerals: str) -> int:
    """፲፱፻፹፯ is 1987."""
    hundreds = rest = 0
    for numeral in numerals:
        place = ord(numeral) - ord("፩")
        if numeral == "፻":
            hundreds, rest = (rest or 1) * 100, 0
        else:
            rest += place + 1 if place < 9 else (place - 8) * 10
    return hundreds + rest


@dataclass(frozen=True)
class PrintedDate:
    year: int  # under 100 if only two digits are printed
    month: int
    day: int
    start: int  # where it stands in the text
    end: int
    calendar: Calendar | None = None  # if its month's name, its numerals or a mark beside it says
    numeric: bool = True  # its month is a number
    rough: bool = False  # read in spite of a fault in its form
    year_first: bool = False
    ethiopian_month: bool = False  # its month is named in the Ethiopian calendar

    def on(self, calendar: Calendar, *, latest: date = date(2099, 12, 31), swapped: bool = False) -> date | None:
        """The day that it names in a calendar, if any. A two-digit year is put in the century up to `latest`."""
        if self.calendar not in (None, calendar) or (swapped and (self.year_first or not self.numeric)):
            return None
        month, day = (self.day, self.month) if swapped else (self.month, self.day)
        if calendar == "ethiopian" and not self.numeric and not self.ethiopian_month:
            # An Oromo month name, numbered as the Gregorian month: Fulbaana, September, is Meskerem.
            month = (month + 3) % 12 + 1
        for year in (2000 + self.year, 1900 + self.year) if self.year < 100 else (self.year,):
            try:
                found = date(year, month, day) if calendar == "gregorian" else to_gregorian(year, month, day)
            except ValueError:
                continue
            if self.year >= 100 or found <= latest:
                return found
        return None


class _Token(NamedTuple):
    kind: Literal["number", "month", "joining", "word"]
    value: int
    start: int
    end: int
    calendar: Calendar | None = None
    rough: bool = False

    @property
    def digits(self) -> int:
        return (4 if self.value >= 100 else 2) if self.calendar else self.end - self.start


def find_dates(text: str) -> list[PrintedDate]:
    """Every date in a line, in order."""
    tokens = [token for match in _TOKEN.finditer(western_digits(text)) for token in _tokens(match)]
    tokens, found = _one_month_each(_with_foreign_months(text, tokens)), list[PrintedDate]()
    while tokens:
        printed = _date_at(tokens) if tokens[0].kind in ("number", "month") else None
        if printed:
            found.append(printed)
        tokens = [token for token in tokens[1:] if not printed or token.start >= printed.end]
    return _with_marks(text, found)


def _with_foreign_months(text: str, tokens: list[_Token]) -> list[_Token]:
    """A word alone between a day and a year may name the month in a language that the lists lack."""
    for at, (day, word, year) in enumerate(zip(tokens, tokens[1:], tokens[2:], strict=False), 1):
        is_between = (day.kind, word.kind, year.kind) == ("number", "word", "number") and 0 < day.value <= 31
        if (
            is_between
            and year.value in YEARS
            and len(months := abroad("months").exact(text[word.start : word.end])) == 1
        ):
            tokens[at] = _Token("month", int(min(months)[1:]), word.start, word.end, "gregorian")
    return tokens


def _one_month_each(tokens: list[_Token]) -> list[_Token]:
    """In "15 05/MAY 1975" and "15 MAY/05 1975" the month is printed twice."""
    parts = [token for token in tokens if token.kind in ("number", "month")]
    if len(parts) != 4 or not parts[0].kind == parts[3].kind == "number":
        return tokens
    month, number = sorted(parts[1:3], key=lambda token: token.kind)
    is_twice = month.kind == "month" and number.kind == "number" and month.value == number.value
    return [token for token in tokens if not (is_twice and token is number)]


def mended(text: str) -> str:
    """With the letters that a reader mistakes for a date's digits and strokes put right, and of the same length."""
    text = re.sub(r"(?<=\d)[Il](?=[A-Z][a-z]{2})|(?<=[A-Z][a-z]{2})[Il](?=\d)|(?<=\d\d)[Il](?=\d\d)", "/", text)
    return _MISREAD_NUMBER.sub(lambda run: run.group().translate(str.maketrans("OoIl", "0011")), text)


def calendar_marked(text: str) -> Calendar | None:
    """The calendar that a mark such as ዓ.ም or G.C. stands for."""
    spelled = spell_out(text)
    spelled = re.sub("^[g6][cg0o]$", "gc", re.sub("^[ef][cg0o]$", "ec", spelled))
    match = table("eras").nearest(spelled, 0 if spelled.isascii() else len(spelled) // 3)
    return next((calendar for calendar in CALENDARS if match and match.meanings == {calendar}), None)


def _tokens(match: re.Match[str]) -> list[_Token]:
    text, start = match.group(), match.start()
    if "፩" <= text[0] <= "፻":
        value = geez_number(text) if re.fullmatch("(?:[፲፳][፩-፱]?፻)?[፲-፺]?[፩-፱]?", text) else -1
        return [_Token("number", value, *match.span(), "ethiopian")]
    if not text.isdecimal():
        return [_word(text)._replace(start=start, end=match.end())]
    if len(text) <= 4:
        return [_Token("number", int(text), *match.span())]
    parts = next(filter(None, (pattern.fullmatch(text) for pattern in _RUN_TOGETHER)), None)
    if not parts:
        return [_Token("number", -1, *match.span())]
    spans = [parts.span(group + 1) for group in range(len(parts.groups()))]
    return [_Token("number", int(text[a:b]), start + a, start + b, rough=True) for a, b in spans]


@lru_cache(maxsize=512)
def _word(text: str) -> _Token:
    """A month, a word such as "tháng" that joins the parts of a date, or any other."""
    spelled = spell_out(text)
    match = table("months").nearest(spelled, max((len(spelled) + 1) // 4, len(text) == 2 and text.istitle()))
    if match is None or len(match.meanings) > 1:
        return _Token("word", 0, 0, 0)
    [meaning] = match.meanings
    if meaning == "joining":
        return _Token("joining", 0, 0, 0)
    return _Token("month", int(meaning[1:]), 0, 0, _MONTH_CALENDARS[meaning[0]], rough=match.similarity < 0.8)


def _date_at(tokens: list[_Token]) -> PrintedDate | None:
    parts: list[_Token] = []
    skipped, worded = 0, False
    for token in tokens:
        if token.kind == "word":
            skipped += 1
        elif token.kind == "joining":
            worded = True
        elif token.kind == "month" and parts and parts[-1].kind == "month":
            # Passports name the month in two languages, English last.
            parts[-1] = parts[-1] if token.rough else token
        else:
            parts.append(token)
        if len(parts) == 3:
            break
    if len(parts) < 3 or skipped > 2:
        return None
    first, _, third = parts
    if first.kind == "month":
        month, day, year = parts
    else:
        year, month, day = parts if first.digits == 4 else parts[::-1]
    if "month" in (day.kind, year.kind) or not (1 <= day.value <= 31 and 1 <= month.value <= 31):
        return None
    numeric = month.kind == "number"
    after = [token for token in tokens if token.start >= third.end and token.kind in ("number", "month")]
    if year is first and not numeric and len(after) == 1 and after[0].value in YEARS:
        # In "23, 2015/Aug 29, 2023" the first year is what is left of another date.
        return None
    if (
        day.digits > 2
        or (numeric and month.digits > 2)
        or not (year.value in YEARS or (year.digits == 2 and year.value >= 0))
    ):
        return None
    # A card that pads one number with a zero pads both: the short one has lost a digit.
    uneven = numeric and day.digits != month.digits and max(day.value, month.value) < 10
    rough = uneven or (numeric and skipped > worded) or any(part.rough for part in parts)
    calendar = month.calendar or year.calendar or day.calendar
    named = month.calendar == "ethiopian"
    return PrintedDate(
        year.value, month.value, day.value, first.start, third.end, calendar, numeric, rough, year is first, named
    )


def _with_marks(text: str, found: list[PrintedDate]) -> list[PrintedDate]:
    """A mark follows its date, unless the line starts with one."""
    marked = []
    leading = bool(found) and calendar_marked(text[: found[0].start]) is not None
    for index, printed in enumerate(found):
        before = text[found[index - 1].end if index else 0 : printed.start]
        after = text[printed.end : found[index + 1].start if index + 1 < len(found) else len(text)]
        mark = calendar_marked(before if leading else after)
        if mark and not leading:
            printed = replace(printed, end=printed.end + len(after.rstrip(" |/(")))
        if mark and (printed.calendar is None or printed.calendar == mark):
            printed = replace(printed, calendar=mark)
        elif mark:
            printed = replace(printed, rough=True)
        marked.append(printed)
    return marked
