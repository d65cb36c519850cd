"""What the reader makes of a page."""

from dataclasses import dataclass, field
from typing import Literal

from appliance.schema.box import Box
from appliance.schema.reasons import code_of

Status = Literal["verified", "read", "check"]
Side = Literal["front", "back"]
Signature = Literal["valid", "invalid", "unknown_issuer"]
DocumentKind = Literal["national_id", "resident_id", "passport", "driving_licence", "other"]


@dataclass(frozen=True)
class Field:
    value: str
    confidence: float
    status: Status
    source: str = "print"  # or "barcode", "qr", "mrz"
    box: Box | None = None
    reason: str = ""  # why it is `check`: the sentence of a `Reason`
    alternatives: tuple[str, ...] = ()  # other values it may be, in the same form, likeliest first

    @property
    def reason_code(self) -> str:
        return code_of(self.reason)


@dataclass(frozen=True)
class Findings:
    card_type: str = "unknown"
    side: Side = "front"
    fields: dict[str, Field] = field(default_factory=dict)
    signature: Signature | None = None
    withheld: tuple[Box, ...] = ()  # print to strike from region text and to mask in stored pictures
    notes: tuple[str, ...] = ()  # about the card as a whole, such as a QR code of an unknown form
    document_kind: DocumentKind = "other"
