"""What the reader makes of a page."""

from dataclasses import dataclass, field
from typing import Literal, Protocol

from appliance.schema.box import Box
from appliance.schema.reasons import Reason, code_of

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


class Settled(Protocol):
    """A `Field`, or one as a record keeps it."""

    @property
    def value(self) -> str: ...
    @property
    def confidence(self) -> float: ...
    @property
    def status(self) -> Status: ...
    @property
    def source(self) -> str: ...
    @property
    def box(self) -> Box | None: ...
    @property
    def reason(self) -> str: ...
    @property
    def alternatives(self) -> tuple[str, ...]: ...


@dataclass(frozen=True, eq=False)
class Candidate:
    """What one printing, or one code, says of a field. Only `appliance.settle` gives it a status."""

    key: str
    value: str
    chance: float  # that its text is read rightly
    source: str = "print"
    box: Box | None = None
    checked: bool = False  # by a check digit or a signature, or it is printed in two calendars or scripts
    doubt: str = ""  # a reason for `check`, however high its chances
    alternatives: tuple[str, ...] = ()
    role: float = 1.0  # the chance that it is this field
    whole: float = 1.0  # the chance that it is all of the value and no more
    pen: bool = False
    witness: bool = False  # it counts only beside a candidate that is much like it
    side: str = ""
    settled: bool = False  # it comes from a field, whose chances have been judged already

    @classmethod
    def of(cls, key: str, found: Settled, side: str = "") -> "Candidate":
        doubt = (found.reason or Reason.UNCLEAR) if found.status == "check" else ""
        parts = found.confidence, found.source, found.box, found.status == "verified", doubt, found.alternatives
        return cls(key, found.value, *parts, side=side, settled=True)


@dataclass(frozen=True)
class Findings:
    card_type: str = "unknown"
    side: Side = "front"
    fields: dict[str, Field] = field(default_factory=dict)
    signature: Signature | None = None
    withheld: tuple[Box, ...] = ()  # print to strike from region text and to mask in stored pictures
    notes: tuple[str, ...] = ()  # about the card as a whole, such as a QR code of an unknown form
    document_kind: DocumentKind = "other"
