"""Counts for the overview and the reports. All are sums of tallies, so they cost the same at any number of records."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date, timedelta

from appliance.headquarters.crosschecks import stands_out
from appliance.headquarters.office import Office

HABITS = ("typed", "overrode")


@dataclass(frozen=True)
class Accuracy:
    """How one field of one card type fared at the counter. An error that the clerk missed is not in it."""

    card_type: str
    key: str
    read: int
    corrected: int
    sure: int  # of those read, the ones that the machine did not ask anybody to check
    sure_corrected: int
    missed: int  # typed, since the machine found nothing


@dataclass(frozen=True)
class Clerk:
    kiosk_id: str
    name: str
    records: int
    habits: dict[str, int]
    outstanding: tuple[str, ...]


def mark_counts(office: Office, region: str) -> Counter[str]:
    """Of all time; "records" counts them all."""
    return _sums(office, "marks", "", "", region)


def regions_with_records(office: Office) -> list[str]:
    """An empty name among them stands for the kiosks that have no region."""
    find = "SELECT region FROM tallies WHERE report = 'marks' AND period = '' AND subject = 'records' AND count > 0"
    return [region for (region,) in office.rows(find)]


def days(office: Office, first: date, last: date, region: str) -> dict[date, Counter[str]]:
    """For each day, the records that were confirmed on it, and how many of them are late and flagged."""
    counted: dict[date, Counter[str]] = {first + timedelta(n): Counter() for n in range((last - first).days + 1)}
    for period, subject, total in office.rows(
        f"""SELECT period, subject, sum(count) FROM tallies WHERE report = 'days' AND period >= ? AND period <= ?
        {"AND region = ?" * bool(region)} GROUP BY period, subject""",
        [first.isoformat(), last.isoformat(), *[region] * bool(region)],
    ):
        counted[date.fromisoformat(period)][subject] = int(total)
    return counted


def accuracy(office: Office, first_month: str, last_month: str, region: str) -> list[Accuracy]:
    outcomes: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for subject, total in _sums(office, "fields", first_month, last_month, region).items():
        card_type, key, outcome = subject.split("\t")
        outcomes[card_type, key][outcome] = total
    return [
        Accuracy(
            *field,
            read=found.total() - found["missed"],
            corrected=found["sure_corrected"] + found["doubted_corrected"],
            sure=found["sure_kept"] + found["sure_corrected"],
            sure_corrected=found["sure_corrected"],
            missed=found["missed"],
        )
        for field, found in sorted(outcomes.items())
    ]


def clerks(office: Office, month: str, region: str) -> tuple[list[Clerk], Counter[str]]:
    """Those who stand out first, then by their share. Also the whole fleet's counts, by which they are judged."""
    everybody = _sums(office, "work", month, month, "")
    work: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for subject, total in _sums(office, "clerks", month, month, region).items():
        kiosk_id, name, habit = subject.split("\t")
        work[kiosk_id, name][habit] = total
    listed = [
        Clerk(
            *who,
            own["records"],
            {habit: own[habit] for habit in HABITS},
            tuple(one for one in HABITS if stands_out(own[one], own["records"], everybody[one], everybody["records"])),
        )
        for who, own in work.items()
    ]
    listed.sort(key=lambda clerk: (not clerk.outstanding, -max(clerk.habits.values()) / clerk.records, clerk.name))
    return listed, everybody


def _sums(office: Office, report: str, first: str, last: str, region: str) -> Counter[str]:
    rows = office.rows(
        f"""SELECT subject, sum(count) FROM tallies WHERE report = ? AND period >= ? AND period <= ?
        {"AND region = ?" * bool(region)} GROUP BY subject""",
        [report, first, last, *[region] * bool(region)],
    )
    return Counter({subject: int(total) for subject, total in rows if total})
