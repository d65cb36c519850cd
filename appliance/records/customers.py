"""The records that bear on one another: one customer's, or one number's, and the flags that follow from them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from appliance.records.clock import LOCAL
from appliance.records.flags import in_order, own_flags
from appliance.records.record import Record
from appliance.records.search import plain_number
from appliance.schema import NAME_KEYS
from appliance.values.names import same_name
from appliance.values.periods import first_day, last_day

if TYPE_CHECKING:
    from appliance.records.store import Store


def same_person(one: Mapping[str, str], other: Mapping[str, str]) -> bool:
    """Whether two records' fields are one person's: two of ID number, name and date of birth agree.

    The number alone will not do, since each kebele numbers its own cards; nor will the name, since namesakes are
    common. Name and birth without the number are a person with another document.
    """
    numbers = [plain_number(fields.get("id_number", "")) for fields in (one, other)]
    births = [fields.get("birth_date", "") for fields in (one, other)]
    named = any(same_name(one[a], other[b]) for a in NAME_KEYS if a in one for b in NAME_KEYS if b in other)
    if numbers[0] and numbers[0] == numbers[1]:
        return named or (all(births) and max(map(first_day, births)) <= min(map(last_day, births)))
    return named and births[0] == births[1] and births[0].count("-") == 2


def records_of(store: "Store", record: Record) -> list[Record]:
    """The customer's other confirmed records, under this document or another, newest first."""
    alike = (*store.same_id(record), *_namesakes(store, record.fields))
    found = {other.id: other for other in alike if other.id != record.id}
    theirs = [other for other in found.values() if same_person(record.fields, other.fields)]
    return sorted(theirs, key=lambda other: other.created_at, reverse=True)


def numbers_held(store: "Store", record: Record) -> set[str]:
    """The live numbers that the record's subscriber holds on other records: under any document, or for a child."""
    subscriber = record.subscriber_fields
    found = (*store.having(subscriber.get("id_number", "")), *_namesakes(store, subscriber))
    others = [other for other in found if other.id != record.id and other.holds_number]
    return {other.service_number for other in others if same_person(subscriber, other.subscriber_fields)}


def rivals_for_number(store: "Store", record: Record) -> list[Record]:
    """Other people's records on which this number is live. A transfer's earlier record is no rival."""
    return [
        other
        for other in store.having(record.service_number)
        if other.holds_number
        and other.service_number == record.service_number
        and other.id not in (record.id, record.concerns if record.keeps_number else "")
        and not same_person(record.fields, other.fields)
    ]


def rivals_for_sim(store: "Store", record: Record) -> list[Record]:
    return [
        other
        for other in store.having(record.iccid)
        if other.iccid == record.iccid
        and other.number_status == "active"
        and other.id not in (record.id, record.concerns if record.purpose == "transfer" else "")
    ]


def with_flags(store: "Store", record: Record) -> Record:
    """A draft's flags follow its values. A confirmed record keeps those it has, and is judged as on its own day."""
    day = record.confirmed_at.astimezone(LOCAL).date() if record.confirmed_at else store.clock.today()
    flags = own_flags(record, day)
    if record.number_status == "active" and rivals_for_number(store, record):
        flags.add("number_in_use")
    if record.state != "draft":
        flags |= set(record.flags)
    else:
        flags |= _draft_flags(store, record)
    reasons = {flag: reason for flag, reason in record.flag_reasons.items() if flag in flags}
    return replace(record, flags=in_order(flags), flag_reasons=reasons)


def _namesakes(store: "Store", fields: Mapping[str, str]) -> list[Record]:
    return [other for key in NAME_KEYS if key in fields for other in store.search(fields[key])]


def _draft_flags(store: "Store", draft: Record) -> set[str]:
    most, number = store.rules.most_numbers, draft.service_number
    earlier = store.find(draft.concerns) if draft.must_be_known else None
    # Only what has been read or typed counts: proposals come from that earlier record.
    shown = {key: value for key, value in draft.fields.items() if key not in draft.proposed_keys}
    is_told = bool(shown.keys() & {"id_number", *NAME_KEYS}) and not set(draft.doubts) & {"id_number", *NAME_KEYS}
    known = (earlier.fields if draft.purpose == "again" else earlier.subscriber_fields) if earlier else {}
    found = {
        "sim_in_use": rivals_for_sim(store, draft),
        "too_many_numbers": most and number and len(numbers_held(store, draft) - {number}) >= most,
        "holder_differs": known and is_told and not same_person(shown, known),
    }
    return {flag for flag, holds in found.items() if holds}
