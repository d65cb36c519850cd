"""What becomes of a registration: its number is cancelled, transferred or moved, consent is withdrawn, it is erased."""

from datetime import timedelta

from appliance.records.customers import records_of, same_person
from appliance.records.errors import WrongStateError
from appliance.records.record import Act, Change, NumberStatus, Record
from appliance.records.search import TO_ERASE
from appliance.records.store import Store

# What a new record makes of the one that it concerns.
_ENDINGS: dict[str, NumberStatus] = {"transfer": "transferred", "replacement": "replaced"}
_MOST_DRAFTS = 1000


class NumberEndedError(WrongStateError):
    def __init__(self) -> None:
        super().__init__("The number is no longer live on that record.")


def confirm(store: Store, draft: Record, change: Change, *, by: str) -> Record:
    """A number's earlier record ends in the same step as its new one begins."""
    with store.database.writing():
        if draft.purpose in _ENDINGS:
            end_number(store, draft.concerns, _ENDINGS[draft.purpose], "customer_asked", by=by)
        record = store.edit(draft.id, draft.version, change, by=by, confirm=True)
    store.database.empty_log()
    return record


def end_number(
    store: Store, record_id: str, status: NumberStatus, reason: str, *, by: str, card_flags: str = ""
) -> Record:
    """`card_flags` are the warnings, with their reasons, of the card that was shown for it."""
    with store.database.writing():
        record = store.get(record_id)
        if not record.holds_number:
            raise NumberEndedError
        reasons = {"subscriber_flagged": card_flags} if card_flags else {}
        ended = Change(number_status=status, number_ended=Act(store.clock.now(), by, reason), reasons=reasons)
        return store.edit(record.id, record.version, ended, by=by)


def withdraw_consent(store: Store, record: Record, reason: str, *, by: str) -> list[Record]:
    """On each of the customer's records. They stay, since keeping them is a legal duty (Directive 799/2021)."""
    with store.database.writing():
        change = Change(consent=False, withdrawal=Act(store.clock.now(), by, reason))
        theirs = [one for one in (record, *records_of(store, record)) if not one.withdrawal]
        return [store.edit(one.id, one.version, change, by=by) for one in theirs]


def erase_customer(store: Store, record: Record, reason: str, *, by: str) -> list[Record]:
    """Ends the customer's numbers and erases what may be erased. Gives the records that the law keeps for now."""
    kept = []
    with store.database.writing():
        act, clock = Act(store.clock.now(), by, reason), store.clock.status()
        for one in (record, *records_of(store, record)):
            if one.holds_number:
                one = end_number(store, one.id, "cancelled", reason, by=by)
            if one.number_ended and not one.erasure:
                one = store.edit(one.id, one.version, Change(erasure=act), by=by)
            if one.keep_until and (clock.in_doubt or one.keep_until >= store.clock.today()):
                kept.append(one)
            else:
                store.erase(one.id, one.version, by=by, reason=reason)
        for draft in store.drafts(_MOST_DRAFTS):
            if same_person(record.fields, draft.fields):
                store.discard(draft.id, draft.version, by=by)
    store.database.empty_log()
    return kept


def awaiting_erasure(store: Store) -> list[Record]:
    found = store.database.rows(
        "SELECT id FROM records WHERE number IN (SELECT rowid FROM search WHERE search MATCH ?)", [f'"{TO_ERASE}"']
    )
    return [store.get(record_id) for (record_id,) in found]


def time_kept(record: Record) -> timedelta:
    """From the request for erasure until the law allows it."""
    if not (record.erasure and record.keep_until):
        return timedelta()
    return record.keep_until - record.erasure.at.date()
