"""What a draft still needs, and what becomes of a card that was shown as proof."""

from dataclasses import replace

from appliance.counter.flag_warnings import warnings_of
from appliance.counter.languages import N_
from appliance.counter.settings import CounterSettings
from appliance.records import Change, Guardian, Record, Store
from appliance.records.flags import is_own_guardian
from appliance.records.record import PROOFS
from appliance.values.typed import LONGEST

NEEDED = N_("This is needed.")
_UNCHECKED = N_("Correct this, or tick that it is right.")
_NO_REASON = N_("Give a reason for each warning.")
_NO_CARD = N_("The card must be shown. Press “Add the front”.")
_NO_PHOTO = N_("Take the customer’s photo.")
_NO_GUARDIAN = N_("Read the guardian’s card.")
_OWN_GUARDIAN = N_("This is the customer’s own card. The guardian must show theirs.")
_YOUNG_GUARDIAN = N_("A guardian must be 18 or over.")
_SAME_SIM = N_("This is the SIM that is being replaced.")


def unfinished(store: Store, options: CounterSettings, record: Record) -> dict[str, str]:
    """Each problem by its field's key, or under "record" if it is no one field's."""
    problems = dict.fromkeys(missing(store, record), NEEDED) | dict.fromkeys(record.doubts, _UNCHECKED)
    is_sale = record.state == "draft" and record.purpose not in PROOFS
    if is_sale and options.require_service_number and not record.service_number:
        problems["service_number"] = NEEDED
    if is_sale and record.purpose == "replacement":
        earlier = store.find(record.concerns)
        if not record.iccid or (earlier and earlier.iccid == record.iccid):
            problems["iccid"] = _SAME_SIM if record.iccid else NEEDED
    if needs_guardian(record) and record.state != "draft" and not record.guardian:
        problems |= dict.fromkeys(("guardian_name", "guardian_id_number"), NEEDED)
    child = store.find(record.concerns) if record.purpose == "guardian" else None
    general = {
        _NO_CARD: record.state == "draft" and record.purpose != "new" and not record.sides,
        _OWN_GUARDIAN: child and is_own_guardian(replace(child, guardian=_as_guardian(record))),
        _YOUNG_GUARDIAN: record.purpose in PROOFS and "minor" in record.flags,
        _NO_GUARDIAN: is_sale and needs_guardian(record) and not record.guardian_fields,
        _NO_REASON: not all(warned.reason for warned in warnings_of(store, record)),
        _NO_PHOTO: is_sale and options.require_photo and "customer" not in record.pictures,
    }
    first = next((text for text, holds in general.items() if holds), None)
    return problems | ({"record": first} if first else {})


def missing(store: Store, record: Record) -> list[str]:
    """A card that only proves who is at the counter need not give an address. Consent is asked for last."""
    keys = [key for key in store.missing(record) if key != "consent"]
    if record.purpose in ("cancel", "release"):
        return [key for key in keys if key in ("full_name", "id_number", "birth_date")]
    return [key for key in keys if record.purpose != "guardian" or key not in ("service_number", "iccid")]


def needs_guardian(record: Record) -> bool:
    is_child = "minor" in record.flags or record.flag_reasons.get("age_unknown") == "birth_certificate"
    return is_child and record.purpose not in PROOFS


def adopt_guardian(store: Store, proof: Record, *, by: str) -> Record:
    """Moves the guardian's details and card to the child's draft, and gives that."""
    with store.database.writing():
        child = store.get(proof.concerns)
        reasons = {"guardian_flagged": describe_flags(proof)}
        change = Change(guardian=_as_guardian(proof), guardian_fields=proof.fields, reasons=reasons)
        store.detach(child.id, ("guardian_front", "guardian_back"))
        store.attach(child.id, {f"guardian_{side}": store.picture(proof.id, side) for side in proof.sides}, by=by)
        store.discard(proof.id, proof.version, by=by)
        return store.edit(child.id, child.version, change, by=by)


def describe_flags(proof: Record) -> str:
    """A proof is not kept, so its flags go into the reason of what it was shown for."""
    return "; ".join(f"{flag}: {reason}" for flag, reason in proof.flag_reasons.items())[:LONGEST]


def _as_guardian(proof: Record) -> Guardian:
    return Guardian(proof.name, proof.fields.get("id_number", ""), proof.fields.get("phone", ""))
