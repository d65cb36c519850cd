"""Whether a reading belongs with a draft."""

from appliance.records import Record
from appliance.result import Reading
from appliance.schema import Side
from appliance.values.names import fold

_IDENTIFYING = ("id_number", "full_name", "full_name_ethiopic", "full_name_arabic")


def same_holder(draft: Record, reading: Reading) -> bool | None:
    """By the ID number or a name that both have. None if they have none in common, or differ only where in doubt."""
    agreed = None
    for key in _IDENTIFYING:
        if key in draft.fields and key in reading.fields:
            if fold(draft.fields[key]) == fold(reading.fields[key].value):
                return True
            if key not in draft.doubts and reading.fields[key].status != "check":
                agreed = False
                if key == "id_number":  # namesakes are common
                    break
    return agreed


def side_shown(reading: Reading, draft: Record | None = None) -> Side:
    """The reader calls both sides of an unknown card the front, so there the portrait tells them apart."""
    if reading.findings.card_type != "unknown" or reading.picture("portrait") is not None:
        return reading.findings.side
    neither_has_one = draft is not None and set(draft.sides) == {"back"} and draft.card_type == "unknown"
    return "front" if neither_has_one else "back"


def is_passport(card_type: str, side: Side) -> bool:
    """A document whose front is machine-readable is a passport's page, which has no back."""
    return (card_type, side) == ("mrz", "front")


def has_every_side(draft: Record) -> bool:
    return len(draft.sides) == 2 or any(is_passport(info.card_type, side) for side, info in draft.sides.items())
