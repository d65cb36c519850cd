"""Which day a printed date names: which calendar, which order, which century."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import lru_cache
from itertools import product

from appliance.cards.decode.beam import Parse
from appliance.schema import Reason
from appliance.values.dates import CALENDARS, Calendar, PrintedDate, calendar_marked, find_dates, mended, today
from appliance.values.scripts import squash, western_digits

# For each kind of date, the years before and after today in which it is believable.
BELIEVABLE = {"birth_date": (115, 0), "issue_date": (60, 1), "expiry_date": (50, 30)}

# Weights. Two dates that agree are what the card should say; anything less may be a misreading of that.
ALONE = 0.05
DISAGREEING = 0.0005
ODD = 0.02

_PARTIAL = re.compile(
    r"(?:(?P<day>00|[Xx]{2}|--)[ ./-]+)?(?:(?P<month>\d\d|--|[^\W\d]{2,}(?:/[^\W\d]+)?)[ ./-]+)?"
    r"(?P<year>(?:19|20)\d\d) ?(?P<mark>[^\W\d].{0,6})?"
)


def believable(key: str) -> tuple[date, date]:
    before, after = BELIEVABLE.get(key, (115, 30))
    return today() - timedelta(days=365.25 * before), today() + timedelta(days=365.25 * after)


@lru_cache(maxsize=256)
def _days_named(printed: PrintedDate, span: tuple[date, date], swapped: bool) -> dict[Calendar, date]:
    days = {calendar: printed.on(calendar, latest=span[1], swapped=swapped) for calendar in CALENDARS}
    return {calendar: day for calendar, day in days.items() if day and span[0] <= day <= span[1]}


def days_named(printed: PrintedDate, key: str, *, swapped: bool = False) -> dict[Calendar, date]:
    """The believable day that it names in each calendar."""
    return dict(_days_named(printed, believable(key), swapped))


@dataclass(frozen=True)
class DateGrammar:
    key: str
    calendar: Calendar  # the likelier one for a date that does not say
    certain: bool  # whether the card leaves no doubt of that
    month_first: bool = False

    def __call__(self, text: str) -> Iterator[Parse]:
        text = mended(text)
        found = [self._in_order(printed) for printed in find_dates(text)[:2]]
        if not found:
            yield from self._partial(western_digits(text))
        elif len(found) == 2:
            yield from self._twice(*found)
        else:
            [printed] = found
            rest = squash(text[: printed.start] + text[printed.end :])
            # Digits left over are a second date that was not understood, or a part of this one.
            stray = sum(map(str.isdecimal, rest)) > (2 if self.calendar == "ethiopian" else 0) and printed.numeric
            yield from self._alone(printed, ALONE * (0.3 if rest else 1), Reason.ODD_FORM if stray else "")

    def _in_order(self, printed: PrintedDate) -> PrintedDate:
        turns = self.month_first and printed.numeric and not printed.year_first
        return replace(printed, month=printed.day, day=printed.month) if turns else printed

    def _partial(self, text: str) -> Iterator[Parse]:
        """A year alone or with its month. Zeros or crosses may stand for what is not known."""
        parts = _PARTIAL.fullmatch(text.strip(" .,:"))
        marked = calendar_marked(parts["mark"]) if parts and parts["mark"] else None
        if not parts or (parts["mark"] and not marked):
            return
        month = (parts["month"] or "").strip("0Xx-")
        dates = find_dates(f"15 {parts['month'] if month else '07'} {parts['year']}")
        days = days_named(replace(dates[0], calendar=marked or dates[0].calendar), self.key) if dates else {}
        if self.certain and len(days) > 1:
            days = {self.calendar: days[self.calendar]}
        if days:
            calendar = self.calendar if self.calendar in days else next(iter(days))
            value, *others = (f"{days[each]:%Y-%m}"[: 7 if month else 4] for each in sorted(days, key=calendar.__ne__))
            # A month and a year with no stand-in for the day are more often what glare has left of a date.
            doubt = Reason.CALENDAR_IN_DOUBT if others else Reason.INCOMPLETE if month and not parts["day"] else ""
            if calendar == "ethiopian":
                doubt, others = doubt or Reason.YEAR_IN_DOUBT, [str(int(value[:4]) - 1), *others][bool(month) :]
            yield Parse(value, ALONE * ODD, doubt=doubt, others=tuple(others))

    def _twice(self, first: PrintedDate, second: PrintedDate) -> Iterator[Parse]:
        for one, other in product((False, True), repeat=2):
            ours, theirs = days_named(first, self.key, swapped=one), days_named(second, self.key, swapped=other)
            for calendar, opposite in (CALENDARS, CALENDARS[::-1]):
                if calendar in ours and ours[calendar] == theirs.get(opposite):
                    yield Parse(ours[calendar].isoformat(), 0.1 if one or other else 1.0, verified=True)
                    return
        # Cards that give both put the Ethiopian date first.
        days = [days_named(second, self.key), days_named(first, self.key)]
        values = [
            (named.get(usual) or next(iter(named.values()))).isoformat()
            for named, usual in zip(days, CALENDARS, strict=True)
            if named
        ]
        for value, weight in zip(values, (DISAGREEING, 0.8 * DISAGREEING), strict=False):
            yield Parse(value, weight, doubt=Reason.CALENDARS_DIFFER)

    def _alone(self, printed: PrintedDate, weight: float, doubt: str) -> Iterator[Parse]:
        if printed.rough:
            weight, doubt = weight * ODD, Reason.ODD_FORM
        days = days_named(printed, self.key)
        if self.certain and not printed.calendar and self.calendar == "gregorian":
            days.pop("ethiopian", None)
        if not days:
            yield from self._unlikely(printed, weight * ODD)
            return
        calendar = self.calendar if self.calendar in days else next(iter(days))
        others = tuple(day.isoformat() for other, day in days.items() if other != calendar)
        if self.certain and not printed.calendar and calendar != self.calendar:
            weight, doubt = weight * ODD, Reason.CALENDAR_IN_DOUBT
        elif others and not self.certain:
            # So that a faint ዓ.ም among the glyphs' rivals outweighs a spelling without it.
            weight, doubt = weight * 0.2, Reason.CALENDAR_IN_DOUBT
        yield Parse(days[calendar].isoformat(), weight, doubt=doubt, others=others if doubt else ())

    def _unlikely(self, printed: PrintedDate, weight: float) -> Iterator[Parse]:
        calendar = printed.calendar or self.calendar
        if day := days_named(printed, self.key, swapped=True).get(calendar):
            yield Parse(day.isoformat(), weight, doubt=Reason.ORDER_IN_DOUBT)
        elif day := printed.on(calendar):
            yield Parse(day.isoformat(), weight * 0.1, doubt=Reason.UNLIKELY_DATE)
