"""A record's flags as the review page raises them. Each needs a press, which gives its reason."""

from dataclasses import dataclass

from appliance.counter.languages import N_
from appliance.records import Record, Store
from appliance.records.customers import rivals_for_number, rivals_for_sim
from appliance.records.flags import edited_keys, implausible_keys

# The reasons that are offered for each flag. The clerk may type another.
_OFFERED = {
    "signature_invalid": ("supervisor_agrees",),
    "identity_edited": ("misread", "supervisor_agrees"),
    "sides_differ": ("misread",),
    "sides_unmatched": ("one_card",),
    "holder_differs": ("new_card",),
    "expired": ("renewal_applied", "supervisor_agrees"),
    "photocopy": ("original_seen", "supervisor_agrees"),
    "screen": ("original_seen", "supervisor_agrees"),
    "typed": ("handwritten", "worn", "no_camera"),
    "implausible": ("as_on_card", "as_on_pack"),
    "minor": ("birth_certificate",),
    "age_unknown": ("adult_shown", "birth_certificate"),
    "number_in_use": ("number_reissued", "earlier_mistake"),
    "sim_in_use": ("earlier_mistake",),
    "too_many_numbers": ("business", "supervisor_agrees"),
}
_ADVICE = {
    "signature_invalid": N_("The card may be forged: call the supervisor."),
    "sides_unmatched": N_("Look at both. If they are not one card, press Discard and lay each down alone."),
    "expired": N_("Ask for a valid one."),
    "photocopy": N_("Ask for the card itself."),
    "screen": N_("Ask for the card itself."),
    "minor": N_("A guardian must show their own card, and becomes the subscriber."),
}
_GRAVE = ("signature_invalid", "identity_edited", "sides_differ", "holder_differs", "expired", "number_in_use")
# No clerk is asked a reason for an act of the customer's or of headquarters', or twice for another card's warning.
_NOT_RAISED = ("consent_withdrawn", "erasure_requested", "conflict", "guardian_flagged", "subscriber_flagged")


@dataclass(frozen=True)
class Warned:
    flag: str
    reason: str
    offered: tuple[str, ...]
    advice: str
    is_grave: bool
    needs_supervisor: bool
    keys: list[str]  # the values that caused it
    others: list[Record]  # the records that caused it


def warnings_of(store: Store, record: Record) -> list[Warned]:
    """A confirmed record is warned only of what an edit would add."""
    settled = (*_NOT_RAISED, *(() if record.state == "draft" else store.get(record.id).flags))
    return [_warned(store, record, flag) for flag in record.flags if flag not in settled]


def needs_supervisor(record: Record, flag: str) -> bool:
    """Beyond the limit, or where a stranger might take over somebody's number."""
    return flag == "too_many_numbers" or (flag == "holder_differs" and record.purpose != "again")


def _warned(store: Store, record: Record, flag: str) -> Warned:
    keys, others = [], []
    if flag == "identity_edited":
        keys = edited_keys(record)
    elif flag == "implausible":
        keys = implausible_keys(record, store.clock.today())
    elif flag == "number_in_use":
        others = rivals_for_number(store, record)
    elif flag == "sim_in_use":
        others = rivals_for_sim(store, record)
    elif flag == "holder_differs":
        others = [earlier] if (earlier := store.find(record.concerns)) else []
    offered = _OFFERED.get(flag, ("supervisor_agrees",))
    if flag == "implausible":
        offered = offered[1:] if keys == ["service_number"] else offered[:1]
    reason, advice = record.flag_reasons.get(flag, ""), _ADVICE.get(flag, "")
    return Warned(flag, reason, offered, advice, flag in _GRAVE, needs_supervisor(record, flag), keys, others)
