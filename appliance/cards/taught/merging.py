"""Reads a taught type's fields, and sets them beside what the kiosk made of the card by itself."""

from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

from appliance.cards.spans import Reread, around
from appliance.cards.taught.finding import Finder
from appliance.cards.taught.lanes import lines_of, share_of
from appliance.cards.taught.matching import CERTAIN, Match
from appliance.cards.taught.slot_reader import SlotReader, doubted
from appliance.cards.taught.types import Slot
from appliance.cards.verdicts import flagged
from appliance.schema import DATE_KEYS, FIELD_KEYS, NAME_KEYS, SENSITIVE, Field, Findings, Reason
from appliance.values.scripts import squash
from appliance.vision.types import Box, Page

# These are read from their codes and check digits, so a taught type may only add what they lack.
SELF_CHECKING = ("fayda", "mrz")
# Doubts that knowing a value's place and form does nothing to settle.
LASTING_DOUBTS = (
    *(Reason.SCRIPTS_DIFFER, Reason.CALENDARS_DIFFER, Reason.PRINTINGS_DIFFER),
    *(Reason.CODE_DIFFERS, Reason.ZONE_DIFFERS, Reason.CHECK_DIGIT),
)
# Doubts that they do settle.
SETTLED_DOUBTS = (
    *(Reason.NO_LABEL, Reason.INCOMPLETE, Reason.ODD_FORM),
    *(Reason.CALENDAR_IN_DOUBT, Reason.ORDER_IN_DOUBT),
)
MISSING_PACK = {"vie": Reason.MISSING_VIETNAMESE, "ara": Reason.MISSING_ARABIC, "urd": Reason.MISSING_URDU}


def merged(page: Page, findings: Findings, match: Match, reread: Reread, withhold: Collection[str]) -> Findings:
    lines, slots = lines_of(page), match.taught.slots
    bare = Finder(match, lines, (), reread)
    sensitive = [(slot.key, box) for slot in slots if slot.key in SENSITIVE for box in _masks(bare, slot)]
    withheld = (*findings.withheld, *(box for key, box in sensitive if key in withhold))
    reader = SlotReader(page, Finder(match, lines, [*withheld, *(box for _, box in sensitive)], reread))
    wanted = [slot for slot in slots if slot.key not in SENSITIVE]
    wanted = [slot for slot in wanted if not reader.confirms(slot, findings.fields.get(slot.key))]
    taught = {slot.key: found for slot in wanted if (found := reader.field(slot))}
    if match.likeness < CERTAIN:
        taught = {key: doubted(found, Reason.NO_LABEL) for key, found in taught.items()}

    fields = {key: own for key, own in findings.fields.items() if not _lies_in(own, [box for _, box in sensitive])}
    if findings.card_type in SELF_CHECKING or findings.signature:
        return replace(findings, fields=taught | fields, withheld=withheld)
    for slot in slots:
        box = taught[slot.key].box if slot.key in taught and slot.key in FIELD_KEYS else None
        claims = [key for key, own in fields.items() if box and key != slot.key and _lies_in(own, [box])]
        for key in (key for key in claims if not {key, slot.key} <= {*NAME_KEYS, "mother_name"}):
            if slot.by_label and fields[key].status != "check":
                # The example's label agreed with the teacher, and this card's does not.
                taught[slot.key] = doubted(taught[slot.key], Reason.NO_LABEL)
            elif key not in taught:
                del fields[key]
    for slot in slots:
        if slot.key in taught:
            fields[slot.key] = _better(taught[slot.key], fields.get(slot.key), slot)
        elif slot.key in fields and fields[slot.key].source == "print" and not slot.by_label:
            fields[slot.key] = doubted(fields[slot.key], Reason.NO_LABEL)
    for earlier, later in pairwise(key for key in DATE_KEYS if key in fields):
        if fields[earlier].value >= fields[later].value and "check" not in (fields[k].status for k in (earlier, later)):
            fields |= {key: flagged(fields[key], Reason.UNLIKELY_DATE) for key in (earlier, later)}
    fields = {key: fields[key] for key in (*FIELD_KEYS, *fields) if key in fields}
    notes = (*findings.notes, *(MISSING_PACK[pack] for pack in reader.again.missing_packs))
    findings = replace(findings, notes=tuple(dict.fromkeys(notes)))
    return replace(findings, card_type=match.taught.name, side=match.taught.side, fields=fields, withheld=withheld)


def _masks(finder: Finder, slot: Slot) -> list[Box]:
    """The print in each place of a sensitive value, or the whole room if that is in any doubt."""
    boxes = []
    for place in slot.places + slot.rivals:
        found, (lane, room, _) = finder.find(replace(place, words=()), slot.form), finder.room_of(place)
        boxes.append(around(found.spans) if found.spans and not found.doubt else lane.on_card(room))
    return boxes


def _lies_in(found: Field, boxes: list[Box]) -> bool:
    return found.source == "print" and any(share_of(found.box, box) > 0.6 for box in boxes if found.box)


def _better(taught: Field, own: Field | None, slot: Slot) -> Field:
    if own is None:
        return taught
    if squash(own.value) == squash(taught.value) and (own.value == taught.value or slot.by_label):
        if (
            own.source != "print"
            or own.reason in LASTING_DOUBTS
            or (slot.by_label and own.reason not in SETTLED_DOUBTS)
        ):
            return own
        return own if own.status == "verified" else taught
    if not slot.by_label:
        return taught
    if own.source != "print" or own.status == "verified":
        return own
    if own.status == "check":
        if taught.status == "check" and own.reason not in SETTLED_DOUBTS and taught.box and _lies_in(own, [taught.box]):
            return flagged(own, own.reason, taught.value)
        return flagged(taught, own.reason, own.value) if own.reason in LASTING_DOUBTS else taught
    if taught.status == "check":
        return flagged(own, taught.reason, taught.value)
    return flagged(taught, Reason.UNCLEAR, own.value)
