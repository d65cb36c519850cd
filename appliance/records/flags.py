"""What a supervisor should know of a record. This module finds the flags that the record alone shows."""

from collections.abc import Mapping
from datetime import date

from appliance.records.joining import differences
from appliance.records.record import Record
from appliance.schema import NAME_KEYS
from appliance.values.names import same_name
from appliance.values.periods import first_day, last_day, months_later
from appliance.values.scripts import squash

# In the order in which a record lists them.
FLAGS = {
    "signature_invalid": "The signature of the card’s code is not valid",
    "identity_edited": "A signed or check-digit value was changed",
    "sides_differ": "The two sides may be of different people’s cards",
    "sides_unmatched": "Nothing printed ties the card’s pictures together",
    "holder_differs": "The card is not the one on the earlier record",
    "expired": "The card has expired",
    "photocopy": "The picture is of a photocopy",
    "screen": "The picture is of a screen",
    "typed": "The details were typed, not read from a card",
    "implausible": "A value is unlikely",
    "minor": "The customer is under 18",
    "age_unknown": "The customer may be under 18",
    "guardian_flagged": "The guardian’s card had a warning",
    "subscriber_flagged": "The card shown to end or transfer the number had a warning",
    "number_in_use": "The number is live on another person’s record",
    "sim_in_use": "The SIM is on another record",
    "too_many_numbers": "The subscriber holds more numbers than the limit",
    "conflict": "The record was changed in two places at once",
    "consent_withdrawn": "The customer has withdrawn consent",
    "erasure_requested": "The customer has asked to be erased",
}
COPY_FLAGS = ("photocopy", "screen")
COPY_CAVEAT = "This is only a hint, and no proof against forgery."
# The reasons that the pages offer with one press. Any other reason is stored as it was typed.
REASONS = {
    "supervisor_agrees": "The supervisor agrees",
    "misread": "The kiosk misread the card",
    "one_card": "They are the two sides of one card",
    "new_card": "The same person has a new card",
    "renewal_applied": "A renewal has been applied for",
    "original_seen": "I saw the original card",
    "handwritten": "The card is handwritten",
    "worn": "The card is worn",
    "no_camera": "The camera is not working",
    "as_on_card": "It is so on the card",
    "as_on_pack": "It is so on the SIM pack",
    "birth_certificate": "I saw the birth certificate",
    "adult_shown": "Another document shows 18 or over",
    "number_reissued": "The number has been issued again",
    "earlier_mistake": "The other record is a mistake",
    "business": "The numbers are for a business",
    "customer_asked": "The customer asked",
    "sim_lost": "The SIM is lost or stolen",
    "sim_broken": "The SIM is broken",
    "registered_in_error": "It was registered in error",
}

ADULT_AGE = 18
OLDEST_AGE = 110
_SHORTEST_NAME = 4  # letters; Ethiopic writes a syllable with one
_HOME_MOBILE = ("+2517", "+2518", "+2519")
_IDENTITY = (*NAME_KEYS, "sex", "birth_date", "id_number", "expiry_date")
_WITH_CHECK_DIGIT = ("id_number", "birth_date", "expiry_date")


def own_flags(record: Record, today: date) -> set[str]:
    fields, sides = record.fields, list(record.sides.values())
    born, came_of_age = fields.get("birth_date"), months_later(today, -12 * ADULT_AGE)
    found = {
        "signature_invalid": record.signature == "invalid",
        "identity_edited": edited_keys(record),
        "sides_differ": len(sides) == 2 and differences(*sides),
        "sides_unmatched": "sides_unmatched" in record.flags,
        "expired": "expiry_date" in fields and last_day(fields["expiry_date"]) < today,
        "photocopy": any("photocopy" in side.quality for side in sides),
        "screen": any("screen" in side.quality for side in sides),
        "typed": _is_typed(record),
        "implausible": implausible_keys(record, today),
        "minor": born and first_day(born) > came_of_age,
        "age_unknown": born and first_day(born) <= came_of_age < last_day(born),
        "guardian_flagged": "guardian_flagged" in record.flag_reasons,
        "subscriber_flagged": "subscriber_flagged" in record.flag_reasons,
        "consent_withdrawn": record.withdrawal,
        "erasure_requested": record.erasure,
    }
    return {flag for flag, holds in found.items() if holds}


def edited_keys(record: Record) -> list[str]:
    """The values that a signature or a check digit vouched for, and that the record now has otherwise."""
    vouched = {
        key: found.value
        for side in record.sides.values()
        for key, found in side.fields.items()
        if (found.source == "qr" and side.signature == "valid" and key in _IDENTITY)
        or (found.status == "verified" and key == "id_number")
        or (found.status == "verified" and key in _WITH_CHECK_DIGIT and side.card_type == "mrz")
    }
    # A value still in doubt is nobody's edit yet.
    kept = {key: record.fields.get(key, "") for key in vouched if key not in record.doubts}
    return [key for key, value in kept.items() if squash(value) != squash(vouched[key])]


def implausible_keys(record: Record, today: date) -> list[str]:
    fields = record.fields
    born, issued, expires = (fields.get(key, "") for key in ("birth_date", "issue_date", "expiry_date"))
    odd = {key: len(squash(fields[key])) < _SHORTEST_NAME for key in NAME_KEYS if key in fields}
    odd |= {
        "birth_date": bool(born) and last_day(born) < months_later(today, -12 * OLDEST_AGE),
        "issue_date": bool(issued) and first_day(issued) > today,
        "expiry_date": bool(issued and expires) and last_day(expires) < first_day(issued),
        "service_number": bool(record.service_number) and not record.service_number.startswith(_HOME_MOBILE),
        "guardian_name": is_own_guardian(record),
    }
    return [key for key, is_odd in odd.items() if is_odd and key not in record.doubts]


def is_own_guardian(record: Record) -> bool:
    guardian, number = record.guardian, squash(record.fields.get("id_number", ""))
    if guardian is None:
        return False
    named = any(same_name(guardian.name, record.fields[key]) for key in NAME_KEYS if key in record.fields)
    return named or (bool(number) and squash(guardian.id_number) == number)


def in_order(flags: Mapping[str, object] | set[str]) -> tuple[str, ...]:
    return (*(flag for flag in FLAGS if flag in flags), *sorted(set(flags) - set(FLAGS)))


def _is_typed(record: Record) -> bool:
    """No name and no number is as the machine read it."""
    held = [key for key in (*NAME_KEYS, "id_number") if key in record.fields]
    read = {key: (found.value, *found.alternatives) for key, found in record.read.items()}
    return bool(held) and not any(squash(record.fields[key]) in map(squash, read.get(key, ())) for key in held)
