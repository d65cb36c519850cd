"""How the pages put times, fields and changes into words."""

import time
from datetime import date, datetime
from itertools import pairwise

from appliance.headquarters.crosschecks import FLAGS
from appliance.headquarters.sequences import Ranges
from appliance.records import Record
from appliance.records.clock import LOCAL
from appliance.records.flags import COPY_CAVEAT, COPY_FLAGS, REASONS
from appliance.schema import FIELDS
from appliance.values.dates import ETHIOPIAN_MONTHS_LATIN, to_ethiopian

MOST_RANGES_SHOWN = 8
_LABELS = {
    **{key: spec.caption for key, spec in FIELDS.items()},
    "mrz": "Machine-readable document",
    "vn_cmnd": "Vietnamese CMND",
    "manual": "Typed by hand",
    "unknown": "Card of no known type",
    "addis_resident": "Addis Ababa resident card",
    "customer": "Photo at the counter",
    "portrait": "Portrait on the card",
    "guardian_front": "Guardian’s card, front",
    "guardian_back": "Guardian’s card, back",
    "iccid": "SIM (ICCID)",
    "national_id": "National ID",
    "resident_id": "Resident ID",
    "id_name_mismatch": "One ID, two names",
    "sim_in_use": "SIM in use",
    "open": "To review",
    "returned": "Sent back",
}


def label(key: str) -> str:
    return _LABELS.get(key) or key.replace("_", " ").capitalize()


def explained(flag: str) -> str:
    return FLAGS.get(flag) or label(flag)


def caveat(flag: str) -> str:
    return COPY_CAVEAT if flag in COPY_FLAGS else ""


def reason(given: str) -> str:
    return REASONS.get(given, given)


def figure(number: int) -> str:
    return f"{number:,}"


def share(part: int, whole: int) -> str:
    """A share that is not nothing never looks like it."""
    if not whole:
        return "–"
    return "<0.1%" if 0 < part < whole / 2000 else f"{part / whole:.1%}"


def span(seconds: float) -> str:
    for unit, length in (("day", 86400), ("hour", 3600), ("minute", 60)):
        if (count := int(seconds // length)) > 0:
            return f"{count:,} {unit}{'s' * (count > 1)}"
    return "under a minute"


def when(moment: datetime | float | None) -> str:
    if moment is None:
        return ""
    local = moment.astimezone(LOCAL) if isinstance(moment, datetime) else datetime.fromtimestamp(moment, LOCAL)
    return f"{local.day} {local:%b %Y, %H:%M}"


def ago(moment: float) -> str:
    seconds = time.time() - moment
    return f"{span(seconds)} ago" if seconds >= 60 else "Just now"


def ethiopian(iso_date: str) -> str:
    if iso_date.count("-") != 2:
        return ""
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
    others = {key: getattr(record, key) for key in ("service_number", "iccid", "number_status")}
    return record.fields | others | {"consent": "Withdrawn" if record.withdrawal else consent, "guardian": guardian}


FILTERS = {
    function.__name__: function
    for function in (label, explained, caveat, reason, figure, share, span, when, ago, ethiopian, ranges, changes)
}
