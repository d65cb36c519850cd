"""A stored date is a day, or only a month or a year where the card gives no more: 1985-03-12, 1985-03, 1985."""

from calendar import monthrange
from datetime import date


def first_day(value: str) -> date:
    year, month, day = (*map(int, value.split("-")), 1, 1)[:3]
    return date(year, month, day)


def last_day(value: str) -> date:
    first, parts = first_day(value), value.count("-") + 1
    month = 12 if parts == 1 else first.month
    return first if parts == 3 else date(first.year, month, monthrange(first.year, month)[1])


def months_later(day: date, months: int) -> date:
    """A day that the month lacks, such as 29 February, becomes its last."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))
