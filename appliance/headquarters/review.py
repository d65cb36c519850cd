"""A reviewer's verdicts and corrections, and billing's word on a number. Each is sent down to the record's kiosk."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime

from appliance.errors import KioskError
from appliance.headquarters import lookup
from appliance.headquarters.backends import Query
from appliance.headquarters.crosschecks import holding
from appliance.headquarters.describing import judged_digest
from appliance.headquarters.entries import VERDICTS, Entry
from appliance.headquarters.filing import correct_record
from appliance.headquarters.indexing import LARGEST_GROUP
from appliance.headquarters.lookup import Listed
from appliance.headquarters.news import tell
from appliance.headquarters.office import Office
from appliance.records import Change
from appliance.records.clock import LOCAL
from appliance.records.editing import missing_keys, with_change
from appliance.records.errors import NotFoundError
from appliance.records.notices import Notice
from appliance.records.rows import parse_version
from appliance.records.search import plain_number
from appliance.schema.fields import REQUIRED_KEYS

BILLING_STATUSES = ("activated", "refused", "deactivated")
LONGEST_NOTE = 500


class OutOfDateError(KioskError):
    """The record is no longer as the caller saw it, or the caller has not said which record is meant."""


@dataclass(frozen=True)
class Verdict:
    at: float
    by: str
    status: str
    note: str


def seen_as(entry: Entry) -> str:
    """A form carries this, so that nobody judges what they did not see, or overrules a colleague unawares."""
    return f"{entry.digest} {entry.verdict.get('at', 0)!r} {' '.join(entry.flags)}".strip()


def give_verdict(office: Office, listed: Listed, status: str, note: str, *, seen: str, by: str) -> None:
    entry, note = listed.entry, checked_note(note)
    if status not in VERDICTS:
        raise KioskError(f"A verdict is one of {', '.join(VERDICTS)}.")
    if status != "approved" and not note:
        raise KioskError("Write a note, so that the shop knows what is wrong.")
    with _as_seen(office, entry, seen) as query:
        now = max(time.time(), entry.verdict.get("at", 0) + 0.001)
        row = [entry.record_id, now, by, status, note, " ".join(entry.flags), entry.digest]
        query("INSERT INTO verdicts VALUES (?, ?, ?, ?, ?, ?, ?)", row)
        tell(query, entry.kiosk_id, Notice(entry.record_id, "verdict", status, note, by, datetime.now(UTC)))
        office.log("verdict", by, entry.record_id, status, query)


def correct(office: Office, listed: Listed, typed: Mapping[str, str], note: str, *, seen: str, by: str) -> list[str]:
    """Values are checked as a clerk's are. Gives the keys that changed."""
    before, note = listed.record, checked_note(note)
    after = with_change(before, Change(typed), datetime.now(LOCAL).date())
    if lost := set(missing_keys(after, REQUIRED_KEYS)) - set(missing_keys(before, REQUIRED_KEYS)):
        raise KioskError(f"A record cannot be left without its {min(lost).replace('_', ' ')}.")
    changed = {key: after.fields.get(key, "") for key in typed if after.fields.get(key) != before.fields.get(key)}
    if changed:
        with _as_seen(office, listed.entry, seen) as query:
            correct_record(office, query, before.id, changed, by=by, note=note)
    return list(changed)


def verdicts_on(office: Office, record_id: str) -> list[Verdict]:
    """Newest first."""
    rows = office.rows(
        "SELECT at, actor, verdict, note FROM verdicts WHERE record_id = ? ORDER BY at DESC", [record_id]
    )
    return [Verdict(*row) for row in rows]


def record_for_number(office: Office, number: str, record_id: str, region: str) -> Listed:
    """The record that billing means: the one it names, the only one with the number, or the only live one."""
    number = plain_number(number)
    if record_id:
        found = [one for one in [lookup.find(office, record_id, region)] if one.entry.service_number == number]
    else:
        found = lookup.sharing(office, "service_number", number, region, LARGEST_GROUP)
        live = holding([one.entry for one in found])
        found = [one for one in found if one.entry in live] or found
    if not found:
        raise NotFoundError("That record has another number." if record_id else "No record has that number.")
    if len(found) > 1:
        ids = ", ".join(one.record.id for one in found[: lookup.MOST_RELATED])
        raise OutOfDateError(f"The number is on several records. Say in `record` which is meant: {ids}.")
    return found[0]


def report_billing(office: Office, listed: Listed, status: str, reason: str, *, by: str) -> None:
    """Saying the same again changes nothing."""
    entry, reason = listed.entry, checked_note(reason)
    with _locked(office, entry) as (query, _):
        if query(
            """INSERT INTO billing VALUES (?, ?, ?, ?, ?) ON CONFLICT (record_id) DO UPDATE SET at = excluded.at,
            service_number = excluded.service_number, status = excluded.status, reason = excluded.reason
            WHERE (billing.service_number, billing.status, billing.reason)
                != (excluded.service_number, excluded.status, excluded.reason) RETURNING 1""",
            [entry.record_id, entry.service_number, status, reason, time.time()],
        ):
            tell(query, entry.kiosk_id, Notice(entry.record_id, "billing", status, reason, by, datetime.now(UTC)))
            _mark_changed(query, entry)


def checked_note(note: str) -> str:
    note = " ".join(note.split())
    if len(note) > LONGEST_NOTE:
        raise KioskError(f"A note is at most {LONGEST_NOTE} characters.")
    return "".join(filter(str.isprintable, note))


@contextmanager
def _locked(office: Office, entry: Entry) -> Iterator[tuple[Query, str]]:
    """A transaction, and the record's body. The kiosk's row is locked before the record's, as intake does."""
    with office.writing() as query:
        query("UPDATE kiosks SET region = region WHERE id = ?", [entry.kiosk_id])
        found = query("UPDATE records SET erased = 0 WHERE id = ? AND erased = 0 RETURNING body", [entry.record_id])
        if not found:
            raise NotFoundError("That record has been erased.")
        yield query, found[0][0]


@contextmanager
def _as_seen(office: Office, entry: Entry, seen: str) -> Iterator[Query]:
    with _locked(office, entry) as (query, body):
        [(judged_at,)] = query("SELECT coalesce(max(at), 0) FROM verdicts WHERE record_id = ?", [entry.record_id])
        is_current = judged_digest(parse_version(body)) == entry.digest and judged_at == entry.verdict.get("at", 0)
        if seen != seen_as(entry) or not is_current:
            raise OutOfDateError("This record has changed, or had a verdict, since you opened it. Look at it again.")
        yield query
        _mark_changed(query, entry)


def _mark_changed(query: Query, entry: Entry) -> None:
    query("UPDATE records SET unnumbered = 1 WHERE id = ?", [entry.record_id])
