"""An entry is what the lists, the queue and the figures need to know of a record.

An entry's marks, tallies and postings are pure functions of it. `save` writes only their differences, so no page has
to count or scan the records.
"""

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any

from appliance.headquarters.backends import Bulk
from appliance.headquarters.postings import index_terms
from appliance.records.clock import LOCAL
from appliance.records.flags import in_order
from appliance.records.lineage import compact_json

# The operator must report a registration within this time (SIM Card Registration Directive 799/2021, Art. 7(5)).
LATE_HOURS = 72
# Found like a flag, but it needs no review: one customer may well buy from two shops.
SHARED_ID = "shared_id"
VERDICTS = ("approved", "rejected", "returned")


@dataclass(frozen=True)
class Entry:
    number: int  # in the order of first arrival
    record_id: str
    change: int
    kiosk_id: str
    region: str
    erased: int
    confirmed_at: float
    arrived_at: float
    # The keys by which records are checked against one another; empty where there is none.
    person: str = ""
    subscriber: str = ""
    service_number: str = ""
    pictured: int = 0
    terms: str = ""
    # The rest is stored as JSON, in the column `facts`.
    raised: list[str] = field(default_factory=list)  # the kiosk's flags
    found: list[str] = field(default_factory=list)  # headquarters' own
    holder: dict[str, str] = field(default_factory=dict)  # names, birth date and ID number
    guardian: dict[str, str] = field(default_factory=dict)  # the same
    active: bool = False  # the kiosk holds its number to be live
    follows: str = ""  # the record from which it took its number over
    digest: str = ""  # of what a reviewer judges
    clerk: str = ""
    card_type: str = ""
    outcomes: dict[str, str] = field(default_factory=dict)  # by field: what became of the machine's value
    verdict: dict[str, Any] = field(default_factory=dict)  # the latest
    billing: dict[str, Any] = field(default_factory=dict)
    erase_at: list[float] = field(default_factory=list)  # by the calendar, and by the servers' running time

    @property
    def flags(self) -> list[str]:
        return list(in_order({*self.raised, *self.found} - {SHARED_ID})) if self.raised or self.found else []

    @property
    def review(self) -> str:
        """open, a verdict, or nothing. A verdict lapses when the record changes, and an approval with a new flag."""
        verdict = self.verdict
        if not verdict:
            return "open" if self.flags else ""
        is_outrun = verdict["status"] == "approved" and not set(self.flags) <= set(verdict["flags"])
        if verdict["digest"] == self.digest and not is_outrun:
            return str(verdict["status"])
        return "open" if self.flags or verdict["status"] != "approved" else ""

    @property
    def is_live(self) -> bool:
        return self.active and self.review != "rejected" and self.billing.get("status", "activated") == "activated"

    @property
    def hours_to_arrive(self) -> float:
        return max(self.arrived_at - self.confirmed_at, 0) / 3600

    @property
    def habits(self) -> list[str]:
        """What its clerk did that is worth counting: typed the record, or overrode a sure value or a warning."""
        overrode = "sure_corrected" in self.outcomes.values() or not _OVERRIDES.isdisjoint(self.raised)
        return ["typed"] * ("typed" in self.raised) + ["overrode"] * overrode

    @property
    def day(self) -> str:
        return datetime.fromtimestamp(self.confirmed_at, LOCAL).date().isoformat()

    @classmethod
    def from_row(cls, row: Sequence[Any]) -> "Entry":
        return cls(*row[: len(_KEYS)], **json.loads(row[len(_KEYS)]))

    def to_row(self) -> list[Any]:
        facts = {key: value for key in _FACTS if (value := getattr(self, key))}
        return [*(getattr(self, key) for key in _KEYS), compact_json(facts)]


_NAMES = [one.name for one in fields(Entry)]
_KEYS, _FACTS = _NAMES[: _NAMES.index("raised")], _NAMES[_NAMES.index("raised") :]
COLUMNS = ", ".join(f"entries.{key}" for key in (*_KEYS, "facts"))
# Warnings that a clerk chose to press through. The other flags only describe the customer.
_OVERRIDES = frozenset(
    (
        *("signature_invalid", "identity_edited", "sides_differ", "holder_differs", "expired", "photocopy", "screen"),
        *("implausible", "number_in_use", "sim_in_use", "too_many_numbers"),
    )
)


def marks_of(entry: Entry) -> list[str]:
    """The lists that the entry is on."""
    flags, review = entry.flags, entry.review
    marks = [f"flag:{flag}" for flag in flags] + ["flagged"] * bool(flags) + [review] * bool(review)
    marks += [f"open:{flag}" for flag in flags if review == "open"] + ["to_erase"] * bool(entry.erase_at)
    return marks + ["late"] * (entry.hours_to_arrive > LATE_HOURS) + [SHARED_ID] * (SHARED_ID in entry.found)


def tallies_of(entry: Entry) -> list[tuple[str, str, str, str]]:
    """The counts that the entry adds one to: report, period, region and subject. Tabs part a subject's words."""
    if entry.erased:
        return []
    day, marks, work = entry.day, marks_of(entry), ["records", *entry.habits]
    month = day[:7]
    counted = [
        *(("days", day, subject) for subject in ("records", *{"late", "flagged"}.intersection(marks))),
        *(("marks", "", mark) for mark in ("records", *marks)),
        *(("fields", month, f"{entry.card_type}\t{key}\t{outcome}") for key, outcome in entry.outcomes.items()),
        *(("work", month, habit) for habit in work),
        *(("clerks", month, f"{entry.kiosk_id}\t{entry.clerk}\t{habit}") for habit in work),
    ]
    return [(report, period, entry.region, subject) for report, period, subject in counted]


def save(bulk: Bulk, before: Mapping[int, Entry], after: Iterable[Entry]) -> None:
    """`before` has, by number, those of the entries that are stored already."""
    new = [entry for entry in after if entry != before.get(entry.number)]
    old = [before[entry.number] for entry in new if entry.number in before]
    updates = ", ".join(f"{key} = excluded.{key}" for key in (*_KEYS[2:], "facts"))
    bulk(
        f"INSERT INTO entries SELECT * FROM {{given}} WHERE true ON CONFLICT (number) DO UPDATE SET {updates}",
        (entry.to_row() for entry in new),
    )
    _replace_rows(bulk, "marks", ("mark", "confirmed_at", "number"), _marks(old), _marks(new))
    _replace_rows(bulk, "postings", ("term", "place", "region"), _postings(old), _postings(new))
    tallies = Counter(key for entry in new for key in tallies_of(entry))
    tallies.subtract(key for entry in old for key in tallies_of(entry))
    bulk(
        """INSERT INTO tallies SELECT * FROM {given} WHERE true
        ON CONFLICT (report, period, region, subject) DO UPDATE SET count = tallies.count + excluded.count""",
        ((*key, count) for key, count in tallies.items() if count),
    )


def _marks(entries: list[Entry]) -> set[tuple[Any, ...]]:
    return {(mark, one.confirmed_at, one.number, one.region, one.kiosk_id) for one in entries for mark in marks_of(one)}


def _postings(entries: list[Entry]) -> set[tuple[Any, ...]]:
    return {(term, -one.number, one.region) for one in entries for term in index_terms(one.terms.split())}


def _replace_rows(
    bulk: Bulk, table: str, key: Sequence[str], old: set[tuple[Any, ...]], new: set[tuple[Any, ...]]
) -> None:
    bulk(
        f"DELETE FROM {table} WHERE ({', '.join(key)}) IN (SELECT * FROM {{given}})",
        (row[: len(key)] for row in old - new),
    )
    bulk(f"INSERT INTO {table} SELECT * FROM {{given}}", sorted(new - old))
