"""How the pages put times, fields and changes into words."""

import time
from datetime import date, datetime
from itertools import pairwise

from appliance.headquarters.sequences import Ranges
from appliance.records import Record
from appliance.records.clock import LOCAL
from appliance.schema import FIELDS
from appliance.values.dates import ETHIOPIAN_MONTHS_LATIN, to_ethiopian

MOST_RANGES_SHOWN = 8
_LABELS = {
    **{key: spec.caption for key, spec in FIELDS.items()},
    "mrz": "Machine-readable document",
    "vn_cmnd": "Vietnamese CMND",
    "manual": "Typed by hand",
}


def label(key: str) -> str:
    return _LABELS.get(key) or key.replace("_", " ").capitalize()


def when(moment: datetime | float | None) -> str:
    if moment is None:
        return ""
    local = moment.astimezone(LOCAL) if isinstance(moment, datetime) else datetime.fromtimestamp(moment, LOCAL)
    return f"{local.day} {local:%b %Y, %H:%M}"


def ago(moment: float) -> str:
    seconds = time.time() - moment
    for unit, length in (("day", 86400), ("hour", 3600), ("minute", 60)):
        if (count := int(seconds // length)) > 0:
            return f"{count} {unit}{'s' * (count > 1)} ago"
    return "Just now"


def ethiopian(iso_date: str) -> str:
    try:
        day = to_ethiopian(date.fromisoformat(iso_date))
    except (ValueError, OverflowError):
        return ""
    return f"{day.day} {ETHIOPIAN_MONTHS_LATIN[day.month - 1]} {day.year} E.C."


def ranges(gaps: Ranges) -> str:
    shown = [str(first) if first == last else f"{first}–{last}" for first, last in gaps[:MOST_RANGES_SHOWN]]
    return "No. " + ", ".join(shown + ["…"] * (len(gaps) > MOST_RANGES_SHOWN))


def changes(history: list[Record]) -> list[tuple[Record, list[tuple[str, str, str]]]]:
    """Newest first: each version, with the label and the former and new value of all that it changed."""
    steps: list[tuple[Record, list[tuple[str, str, str]]]] = [(history[0], [])] if history else []
    for earlier, later in pairwise(history):
        before, after = _values(earlier), _values(later)
        keys = [key for key in before | after if before.get(key) != after.get(key)]
        steps.append((later, [(label(key), before.get(key, ""), after.get(key, "")) for key in keys]))
    return steps[::-1]


def _values(record: Record) -> dict[str, str]:
    guardian = " · ".join(filter(None, vars(record.guardian).values())) if record.guardian else ""
    consent = "Given" if record.consent else "Not recorded"
    return record.fields | {"service_number": record.service_number, "consent": consent, "guardian": guardian}


FILTERS = {function.__name__: function for function in (label, when, ago, ethiopian, ranges, changes)}
