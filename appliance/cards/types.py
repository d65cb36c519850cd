"""What `cards` makes of a page."""

from dataclasses import dataclass, field
from typing import Literal

from appliance.vision.types import Box

Status = Literal["verified", "read", "check"]
Side = Literal["front", "back"]
Signature = Literal["valid", "invalid", "unknown_issuer"]

FIELD_KEYS = (
    "full_name",
    "full_name_ethiopic",
    "full_name_arabic",
    "mother_name",
    "sex",
    "birth_date",
    "nationality",
    "id_number",
    "issue_date",
    "expiry_date",
    "issue_place",
    "phone",
    "region",
    "zone",
    "woreda",
    "kebele",
    "house_number",
    "address",
    "place_of_origin",
)


@dataclass(frozen=True)
class Field:
    value: str
    confidence: float
    status: Status
    source: str = "print"  # or "barcode", "qr", "mrz"
    box: Box | None = None
    reason: str = ""  # why it is `check`: one of the fixed sentences in `reasons`, so that pages can translate it
    alternatives: tuple[str, ...] = ()  # other values it may be, in the same form, likeliest first


@dataclass(frozen=True)
class Findings:
    card_type: str = "unknown"
    side: Side = "front"
    fields: dict[str, Field] = field(default_factory=dict)
    signature: Signature | None = None
    withheld: tuple[Box, ...] = ()  # print to strike from region text and to mask in stored pictures
    notes: tuple[str, ...] = ()  # about the card as a whole, such as a QR code of an unknown form
