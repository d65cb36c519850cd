"""Joins the two sides of a card into one set of fields, and notices when they are not one person's."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from appliance import settle
from appliance.cards.catalog import CardType, built_in_types
from appliance.errors import BadPictureError
from appliance.records.record import ReadField, Record, SideInfo
from appliance.schema import Box, Candidate, Field, Reason, Side

if TYPE_CHECKING:
    from appliance.result import Reading


def other_side(side: Side) -> Side:
    return "back" if side == "front" else "front"


def describe(reading: "Reading", side: Side) -> SideInfo:
    if reading.page is None:
        raise BadPictureError(reading.error or f"No card was found in {reading.source or 'the picture'}.")
    fields = {key: _as_read(found, side) for key, found in reading.fields.items() if found.value}
    height, width = reading.page.card.image.shape[:2]
    findings = reading.findings
    quality, kind = reading.page.quality, findings.document_kind
    return SideInfo(findings.card_type, findings.signature, quality, findings.notes, width, height, fields, kind)


def _as_read(found: Field, side: Side) -> ReadField:
    box = Box(*(round(float(edge), 1) for edge in found.box)) if found.box else None
    confidence = round(float(found.confidence), 3)
    return ReadField(
        found.value, confidence, found.status, found.source, side, box, found.reason, tuple(found.alternatives)
    )


def side_of(reading: "Reading", record: Record) -> Side:
    if (
        reading.findings.card_type != CardType().name
        or "front" not in record.sides
        or "portrait" not in record.pictures
    ):
        return reading.findings.side
    return settle.side_by_look(reading.picture("portrait") is not None, reading.fields, front_is_known=True)


def is_first_side_the_back(record: Record, reading: "Reading") -> bool:
    """Whether the side that a draft took for its front is shown, by this reading's portrait, to be the back."""
    is_bare = (
        list(record.sides) == ["front"] and record.card_type == CardType().name and "portrait" not in record.pictures
    )
    return is_bare and reading.findings.side == "front" and reading.picture("portrait") is not None


def _built_in_sides(info: SideInfo) -> list[CardType]:
    return [card for card in built_in_types() if card.name == info.card_type]


def is_one_sided(info: SideInfo) -> bool:
    """A document whose front is machine-readable is a passport's page, which has no back."""
    return any(card.zone for card in _built_in_sides(info)) and any(f.side == "front" for f in info.fields.values())


def is_two_sided(info: SideInfo) -> bool:
    """Whether both its sides go by one name. A taught type's back may have been given a name of its own."""
    return sum(not card.zone for card in _built_in_sides(info)) == 2


def same_holder(one: SideInfo, other: SideInfo) -> bool | None:
    """Whether the print shows two sides to be one person's. None if it shows nothing either way."""
    return False if differences(one, other) else settle.same_holder(one.fields, other.fields)


def are_one_card(one: "Reading", other: "Reading") -> bool | None:
    """Of two documents in one picture. None if they look like a front and its back, but no print ties them."""
    infos = [describe(reading, reading.findings.side) for reading in (one, other)]
    if (found := same_holder(*infos)) is not None:
        return found
    if CardType().name in (info.card_type for info in infos):
        is_one_side_twice = all(reading.picture("portrait") is not None for reading in (one, other))
    else:
        is_one_side_twice = one.findings.side == other.findings.side
    return False if is_one_side_twice or any(map(is_one_sided, infos)) else None


def differences(one: SideInfo, other: SideInfo) -> tuple[str, ...]:
    """The keys that show two sides to be of different cards; none if they may be of one."""
    if one.card_type != other.card_type and is_two_sided(one) and is_two_sided(other):
        return ("card_type",)
    return settle.differences(one.fields, other.fields)


def join(sides: Mapping[Side, SideInfo]) -> dict[str, ReadField]:
    """Where both sides have a field, the clerk is shown its print, and the front's by choice."""
    read = sorted(
        ((side, key, found) for side, info in sides.items() for key, found in info.fields.items()),
        key=lambda entry: (entry[2].source != "print", entry[0] != "front"),
    )
    candidates = [Candidate.of(key, found, side) for side, key, found in read]
    forged = {side for side, info in sides.items() if info.signature == "invalid"}
    candidates = [
        replace(x, doubt=Reason.BAD_SIGNATURE) if x.source == "qr" and x.side in forged else x for x in candidates
    ]
    fields = settle.settle(candidates, Reason.SIDES_DISAGREE)
    shown = {key: side for side, key, found in reversed(read) if found.box == fields[key].box}
    return {key: _as_read(found, shown[key]) for key, found in fields.items()}
