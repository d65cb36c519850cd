"""Values that the kiosk puts into empty fields. The page marks them, and the record lists them under `proposed`."""

from dataclasses import replace

from appliance.records import Change, Record, Store
from appliance.records.customers import same_person
from appliance.records.joining import is_two_sided
from appliance.schema import ADDRESS_KEYS
from appliance.values.places import PLACE_KEYS, same_place
from appliance.values.scripts import script_of
from appliance.values.spelling import in_ethiopic, in_latin

HOME = "ETH"
_SHOP = "counter.shop"
_HOME_TYPES = ("fayda", "addis_resident")
# What one document says of itself is not carried to another.
_OF_THE_DOCUMENT = ("id_number", "issue_date", "expiry_date", "issue_place")


def shop(store: Store) -> dict[str, str]:
    """Its name, region, zone and woreda, as far as the supervisor has given them."""
    return dict(store.recall(_SHOP) or {})


def set_shop(store: Store, values: dict[str, str], *, by: str) -> None:
    with store.database.writing():
        store.remember(_SHOP, {key: value for key, value in values.items() if value})
        store.audit.log("shop", by=by)


def with_proposals(store: Store, draft: Record, *, by: str) -> Record:
    """They follow the draft's own values, so each lapses with its cause."""
    return store.edit(draft.id, draft.version, Change(proposed=propose(store, draft)), by=by)


def lacks_nothing(store: Store, draft: Record) -> bool:
    """Whether what was read needs no other side. The shop's address is no stand-in for one on the back."""
    return not store.missing(replace(draft, fields=draft.fields | _nationality(draft)))


def propose(store: Store, draft: Record) -> dict[str, str]:
    own = {key: value for key, value in draft.fields.items() if key not in draft.proposed_keys}
    sure = {key: value for key, value in own.items() if key not in draft.doubts}
    known = _nationality(draft) | _from_earlier_record(store, draft, own)
    nationality = (known | sure).get("nationality")
    found = _other_script(draft, sure, nationality) | known
    if not known.keys() & set(ADDRESS_KEYS) and nationality in (None, HOME):
        found |= _shop_address(store, draft, sure)
    return {key: value for key, value in found.items() if value and key not in draft.read and key not in draft.settled}


def _nationality(draft: Record) -> dict[str, str]:
    """Only citizens get a resident card. A Fayda's back, which is read in its place, may say otherwise."""
    in_ethiopic = any(script_of(value) == "ethiopic" for value in draft.fields.values())
    is_home = draft.card_type in _HOME_TYPES or (draft.document_kind == "resident_id" and in_ethiopic)
    return {"nationality": HOME} if is_home else {}


def _from_earlier_record(store: Store, draft: Record, own: dict[str, str]) -> dict[str, str]:
    earlier = store.find(draft.concerns) if draft.must_be_known else None
    fields = (earlier.fields if draft.purpose == "again" else earlier.subscriber_fields) if earlier else {}
    if not same_person(own, fields):
        return {}
    left_out = (*_OF_THE_DOCUMENT, *(ADDRESS_KEYS if own.keys() & set(ADDRESS_KEYS) else ()))
    return {key: value for key, value in fields.items() if key not in left_out}


def _other_script(draft: Record, sure: dict[str, str], nationality: str | None) -> dict[str, str]:
    """Latin letters leave the Ethiopic ones in doubt, so those are proposed only to a clerk who is typing the name."""
    if "full_name_ethiopic" in sure:
        return {"full_name": in_latin(sure["full_name_ethiopic"])}
    if "full_name" in sure and "full_name" in draft.settled and nationality in (None, HOME):
        return {"full_name_ethiopic": in_ethiopic(sure["full_name"])}
    return {}


def _shop_address(store: Store, draft: Record, sure: dict[str, str]) -> dict[str, str]:
    """Unless the card has an address of its own, or names another place."""
    here = {key: value for key, value in shop(store).items() if key in PLACE_KEYS}
    elsewhere = any(key in sure and not same_place(sure[key], here[key]) for key in here)
    return {} if elsewhere or "address" in sure or any(map(is_two_sided, draft.sides.values())) else here
