"""Makes a record's entry. Its text comes from a shop, so each piece is cut to what an index can hold."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from appliance.headquarters.entries import Entry
from appliance.records import Record
from appliance.records.search import kiosk_terms, plain_number
from appliance.schema import NAME_KEYS
from appliance.sync.envelope import digest
from appliance.values.periods import last_day
from appliance.values.scripts import squash

LONGEST_KEY = 60
LONGEST_NAME = 120
MOST_TERMS = 100
MOST_FLAGS = MOST_FIELDS = 30
# Each kebele numbers its own cards, so a number shorter than this names a person only together with the address.
NATIONWIDE_ID = 7
_FLAG = re.compile("[a-z][a-z0-9_]{0,39}")


def describe(entry: Entry, record: Record, reading: bytes) -> Entry:
    """`entry` has what the record itself does not say."""
    guardian = record.subscriber_fields if record.guardian else {}
    return replace(
        entry,
        confirmed_at=(record.confirmed_at or record.created_at).timestamp(),
        person=person_key(record.fields),
        subscriber=person_key(guardian or record.fields),
        service_number=plain_number(record.service_number)[:LONGEST_KEY],
        terms=" ".join(sorted(term for term in kiosk_terms(record) if term.isprintable())[:MOST_TERMS]),
        raised=_raised(record),
        holder=_identity(record.fields),
        guardian=_identity(guardian),
        active=record.holds_number,
        follows=plain(record.concerns) if record.purpose in ("transfer", "replacement") else "",
        digest=judged_digest(record),
        card_type=plain(record.card_type),
        outcomes=_outcomes(record, reading),
    )


def judged_digest(record: Record) -> str:
    """Changes with whatever a reviewer's verdict rests on."""
    shown = record.to_json()
    judged = [shown[key] for key in ("fields", "service_number", "consent", "guardian", "iccid", "flag_reasons")]
    return digest(json.dumps(judged, sort_keys=True).encode())[:16]


def person_key(fields: Mapping[str, str]) -> str:
    number = plain_number(fields.get("id_number", ""))
    if 0 < len(number) < NATIONWIDE_ID:
        number += "@" + "/".join(squash(fields.get(key, "")) for key in ("region", "woreda", "kebele"))
    return number[:LONGEST_KEY]


def plain(text: str, longest: int = LONGEST_KEY) -> str:
    return (text if text.isprintable() else "".join(filter(str.isprintable, text)))[:longest]


def _raised(record: Record) -> list[str]:
    flags = {flag for flag in record.flags if _FLAG.fullmatch(flag)}
    # A kiosk of the first release sends no flags, but this much shows in its records.
    if record.signature == "invalid":
        flags.add("signature_invalid")
    return sorted(flags)[:MOST_FLAGS]


def _identity(fields: Mapping[str, str]) -> dict[str, str]:
    kept = {key: plain(fields[key], LONGEST_NAME) for key in (*NAME_KEYS, "id_number") if fields.get(key)}
    with suppress(KeyError, ValueError, OverflowError):
        last_day(fields["birth_date"])
        kept["birth_date"] = plain(fields["birth_date"])
    return kept


def _outcomes(record: Record, reading: bytes) -> dict[str, str]:
    read = json.loads(reading or b"{}")
    if not read:
        return {}
    outcomes = dict.fromkeys(record.fields.keys() - record.proposed.keys(), "missed")
    for key, found in read.items():
        is_kept = record.fields.get(key, "") == found["value"]
        outcomes[key] = ("doubted" if found["status"] == "check" else "sure") + ("_kept" if is_kept else "_corrected")
    return {plain(key): outcomes[key] for key in sorted(outcomes)[:MOST_FIELDS]}
