"""Joins the two sides of a card into one set of fields, and notices when they are not one person's."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from rapidfuzz import fuzz

from appliance.errors import BadPictureError
from appliance.records.record import ReadField, Record, SideInfo
from appliance.schema import FIELD_KEYS, NAME_KEYS, Box, Reason, Side
from appliance.values.names import fold, same_name
from appliance.values.scripts import squash

if TYPE_CHECKING:
    from appliance.result import Reading

# A misread leaves a value at least this like the true one; two people's names or numbers are seldom so alike.
MISREAD_SIMILARITY = 75
# Types whose two sides go by one name. A taught type's back may have been given a name of its own.
TWO_SIDED_TYPES = {"fayda", "addis_resident", "vn_cmnd"}
_SURENESS = {"check": 0, "read": 1, "verified": 2}


def other_side(side: Side) -> Side:
    return "back" if side == "front" else "front"


def describe(reading: "Reading", side: Side) -> SideInfo:
    if reading.page is None:
        raise BadPictureError(reading.error or f"No card was found in {reading.source or 'the picture'}.")
    fields = {
        key: ReadField(
            found.value,
            round(float(found.confidence), 3),
            found.status,
            found.source,
            side,
            Box(*(round(float(edge), 1) for edge in found.box)) if found.box else None,
            found.reason,
            tuple(found.alternatives),
        )
        for key, found in reading.fields.items()
        if found.value
    }
    height, width = reading.page.card.image.shape[:2]
    findings = reading.findings
    quality, kind = reading.page.quality, findings.document_kind
    return SideInfo(findings.card_type, findings.signature, quality, findings.notes, width, height, fields, kind)


def side_of(reading: "Reading", record: Record) -> Side:
    """A card of no known type calls both its sides the front; the one without a portrait is its back."""
    is_bare = reading.findings.card_type == "unknown" and reading.picture("portrait") is None
    return "back" if is_bare and "front" in record.sides and "portrait" in record.pictures else reading.findings.side


def is_first_side_the_back(record: Record, reading: "Reading") -> bool:
    """Whether the side that a draft took for its front is shown, by this reading's portrait, to be the back."""
    is_bare = list(record.sides) == ["front"] and record.card_type == "unknown" and "portrait" not in record.pictures
    return is_bare and reading.findings.side == "front" and reading.picture("portrait") is not None


def is_one_sided(info: SideInfo) -> bool:
    """A document whose front is machine-readable is a passport's page, which has no back."""
    return info.card_type == "mrz" and any(found.side == "front" for found in info.fields.values())


def is_two_sided(info: SideInfo) -> bool:
    return info.card_type in TWO_SIDED_TYPES


def same_holder(one: SideInfo, other: SideInfo) -> bool | None:
    """Whether the print shows two sides to be one person's. None if it shows nothing either way."""
    pairs = {key: (one.fields[key], other.fields[key]) for key in one.fields.keys() & other.fields.keys()}
    equal = {key for key, (first, second) in pairs.items() if squash(first.value) == squash(second.value)}
    unequal = {key for key in pairs.keys() - equal if all(found.status != "check" for found in pairs[key])}
    names = [pairs[key] for key in NAME_KEYS if key in unequal]
    # Namesakes are common, and each kebele numbers its own cards, so neither outweighs a difference in the other.
    if differences(one, other) or "id_number" in unequal or any(not _alike("", a.value, b.value) for a, b in names):
        return False
    if "id_number" in equal:
        return True
    return True if equal & set(NAME_KEYS) and "id_number" not in pairs and "birth_date" not in unequal else None


def differences(one: SideInfo, other: SideInfo) -> tuple[str, ...]:
    """The keys that show two sides to be of different cards; none if they may be of one."""
    if one.card_type != other.card_type and {one.card_type, other.card_type} <= TWO_SIDED_TYPES:
        return ("card_type",)
    pairs = {
        key: (one.fields[key], other.fields[key])
        for key in ("id_number", *NAME_KEYS, "birth_date", "sex")
        if key in one.fields and key in other.fields
    }
    alike = {key: _alike(key, first.value, second.value) for key, (first, second) in pairs.items()}
    if not alike.keys() & set(NAME_KEYS):
        for left, right in ((one.fields, other.fields), (other.fields, one.fields)):
            if "full_name_ethiopic" in left and "full_name" in right:
                pairs["full_name"] = left["full_name_ethiopic"], right["full_name"]
                alike["full_name"] = same_name(left["full_name_ethiopic"].value, right["full_name"].value)
    unlike = tuple(key for key in pairs if not alike[key])
    surely_unlike = {key for key in unlike if all(found.status != "check" for found in pairs[key])}
    telling = pairs.keys() - {"birth_date", "sex"}
    if any(alike[key] for key in telling):
        # Kin share two names of three, so one likeness is outweighed by two sure differences.
        same_number = "id_number" in pairs and len({found.value for found in pairs["id_number"]}) == 1
        return unlike if len(surely_unlike) >= 2 and not same_number else ()
    return unlike if surely_unlike & telling or (telling and len(unlike) >= 2) else ()


def join(sides: Mapping[Side, SideInfo]) -> dict[str, ReadField]:
    joined = dict(sides["front"].fields) if "front" in sides else {}
    for key, found in sides["back"].fields.items() if "back" in sides else ():
        joined[key] = _reconcile(joined[key], found) if key in joined else found
    # A code whose signature fails may be a forgery, and print that agrees with it proves nothing.
    for side in sides.values():
        for key, found in side.fields.items():
            if side.signature == "invalid" and found.source == "qr" and joined[key].status != "check":
                joined[key] = replace(joined[key], status="check", reason=found.reason)
    return {key: joined[key] for key in (*FIELD_KEYS, *joined) if key in joined}


def _reconcile(front: ReadField, back: ReadField) -> ReadField:
    shown, second = (back, front) if back.source == "print" and front.source != "print" else (front, back)
    best = max(shown, second, key=lambda found: _SURENESS[found.status])
    both_sure = "check" not in (shown.status, second.status)
    if shown.value.casefold().split() == second.value.casefold().split():
        confidence = max(shown.confidence, second.confidence)
        status = "verified" if both_sure else best.status
        return replace(shown, status=status, confidence=confidence, reason=best.reason, alternatives=best.alternatives)
    # A machine-readable zone drops accents, so it can neither contradict them nor vouch for them.
    if fold(shown.value) == fold(second.value) and (second.source == "mrz" or both_sure):
        return shown
    worst = second if best is shown else shown
    mends_a_doubt = best.status == "verified" and worst.status == "check" and best.source != "mrz"
    if mends_a_doubt and (best.value in worst.alternatives or fuzz.ratio(best.value, worst.value) > MISREAD_SIMILARITY):
        return replace(best, side=shown.side, box=shown.box)
    others = dict.fromkeys((worst.value, *best.alternatives, *worst.alternatives))
    return replace(
        shown,
        value=best.value,
        status="check",
        confidence=min(shown.confidence, second.confidence),
        reason=Reason.SIDES_DISAGREE,
        alternatives=tuple(value for value in others if value != best.value),
    )


def _alike(key: str, one: str, other: str) -> bool:
    if key in ("birth_date", "sex"):
        return one == other
    # Sorted, because a machine-readable zone puts the surname last wherever the print has it.
    return max(fuzz.ratio(fold(one), fold(other)), fuzz.token_sort_ratio(fold(one), fold(other))) >= MISREAD_SIMILARITY
