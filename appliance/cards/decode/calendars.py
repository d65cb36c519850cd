"""The calendar and the order in which a card writes the dates that do not say so themselves."""

import re
from collections.abc import Sequence

from appliance.cards.decode.beam import Grammar
from appliance.cards.decode.dates import DateGrammar, days_named
from appliance.cards.identify import Profile
from appliance.cards.locate.location import Location
from appliance.cards.spans import text_of
from appliance.values.dates import Calendar, PrintedDate, calendar_marked, find_dates, mended

# A date read less surely than this proves nothing about the others.
CLEAR = 0.97
_MONTH_FIRST = re.compile(r"(?i)\bm+\W?d+\W?y{2}")


def date_grammars(dates: Sequence[Location], profile: Profile) -> dict[Location, Grammar]:
    """For the dates that no taught example gives a form, and those whose own label and card leave no doubt."""
    clear = [
        (each.key, found[0])
        for each in dates
        if len(found := find_dates(mended(text_of(each.spans)))) == 1 and found[0].numeric and not found[0].calendar
        if min(span.confidence for span in each.spans) > CLEAR and not found[0].rough
    ]
    calendar, certain = _calendar(clear, profile)
    turned = [
        printed.month > 13 for _, printed in clear if not printed.year_first and max(printed.day, printed.month) > 13
    ]
    month_first = profile.card.month_first or any(_MONTH_FIRST.search(line.text) for line in profile.print)
    month_first = all(turned) if turned and not profile.is_ethiopian else month_first
    if month_first:
        calendar, certain = "gregorian", True
    grammars: dict[Location, Grammar] = {}
    for each in (each for each in dates if not each.form or (certain and each.is_listed and not each.form.order)):
        marks = [
            calendar_marked(mark)
            for mark in re.findall(r"\((.{2,8})\)|\b(\w\.\w\.?\w?)$", each.label)
            for mark in [max(mark)]
        ]
        marked = next(filter(None, marks), None)
        grammars[each] = DateGrammar(each.key, marked or calendar, certain or marked is not None, month_first)
    return grammars


def _calendar(clear: Sequence[tuple[str, PrintedDate]], profile: Profile) -> tuple[Calendar, bool]:
    """And whether that is certain."""
    if profile.is_abroad:
        return "gregorian", True
    if profile.is_in_ethiopic_alone:
        return "ethiopian", True
    # A card keeps to one calendar for its unmarked dates, so one that fits only one calendar settles it.
    settled = {min(days) for key, printed in clear if len(days := days_named(printed, key)) == 1}
    if len(settled) == 1 and not profile.card.language:
        return settled.pop(), True
    return "ethiopian" if profile.is_ethiopian else "gregorian", False
