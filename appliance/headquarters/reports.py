"""The regulator's list and the accuracy table, as files."""

from collections.abc import Iterator
from dataclasses import astuple, fields
from datetime import UTC, date, datetime
from typing import Any

from appliance.errors import UsageError
from appliance.headquarters import figures
from appliance.headquarters.crosschecks import FLAGS
from appliance.headquarters.entries import LATE_HOURS
from appliance.headquarters.export import OWN_COLUMNS
from appliance.headquarters.indexing import catch_up
from appliance.headquarters.lookup import Selection, select_all
from appliance.headquarters.office import Office
from appliance.records.clock import LOCAL
from appliance.records.export import write_records
from appliance.records.record import write_time
from appliance.spreadsheets import write_table

TIMES = ("confirmed_local", "arrived_at", "hours_to_arrive")
# What a report can be narrowed to: its name, the entries' mark, and its words.
FILTERS = {
    "any": ("flagged", "Any flag"),
    "late": ("late", f"Took over {LATE_HOURS} hours to arrive"),
    "returned": ("returned", "Sent back to the shop"),
    "rejected": ("rejected", "Rejected"),
    **{flag: (f"flag:{flag}", sentence) for flag, sentence in FLAGS.items()},
}


def mark_for(flag: str) -> str:
    if flag and flag not in FILTERS:
        raise UsageError(f"There is no flag {flag[:40]!r}. Choose from {', '.join(FILTERS)}.")
    return FILTERS[flag][0] if flag else ""


def read_day(text: str) -> date:
    try:
        return date.fromisoformat(text.strip())
    except ValueError:
        raise UsageError(f"{text[:40]!r} is not a Gregorian date of the form 2025-09-30.") from None


def check_days(first: date, last: date) -> None:
    if last < first:
        raise UsageError(f"The last day, {last}, is before the first, {first}.")


def registrations(office: Office, chosen: Selection, form: str, *, by: str) -> Iterator[bytes]:
    def rows() -> Iterator[dict[str, Any]]:
        catch_up(office)
        for one in select_all(office, chosen):
            local = datetime.fromtimestamp(one.entry.confirmed_at, LOCAL).isoformat()
            arrived = write_time(datetime.fromtimestamp(one.entry.arrived_at, UTC))
            yield one.to_json() | dict(zip(TIMES, (local, arrived, int(one.entry.hours_to_arrive)), strict=True))

    pieces = write_records(rows(), form, [*OWN_COLUMNS, *TIMES])
    narrowed = filter(None, (f"{chosen.first} to {chosen.last}", chosen.region, chosen.kiosk_id, chosen.mark))
    office.log("report", by, detail=f"{form}, {', '.join(narrowed)}")
    return pieces


def accuracy_table(office: Office, first: date, last: date, region: str, form: str) -> Iterator[bytes]:
    """For the whole months that the days lie in. It holds no personal data."""
    table = figures.accuracy(office, first.isoformat()[:7], last.isoformat()[:7], region)
    columns = [column.name.replace("key", "field") for column in fields(figures.Accuracy)]
    return write_table(([str(cell) for cell in astuple(row)] for row in table), columns, form)
