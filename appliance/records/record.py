"""A record, and a change to one."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from typing import Any, Literal

from appliance.schema import NAME_KEYS, Box, Side, Signature, Status
from appliance.schema.reasons import code_of, sentence_of

State = Literal["draft", "confirmed", "synced", "erased"]


def write_time(moment: datetime) -> str:
    """The one form in which times are stored and exported. It sorts as text."""
    return moment.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def best_name(fields: Mapping[str, str]) -> str:
    return next((fields[key] for key in NAME_KEYS if fields.get(key)), "")


@dataclass(frozen=True)
class ReadField:
    """A field as the machine read it."""

    value: str
    confidence: float
    status: Status
    source: str
    side: Side
    box: Box | None = None  # in the pixels of that side's stored picture
    reason: str = ""
    alternatives: tuple[str, ...] = ()
    reason_code: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "reason_code", code_of(self.reason))

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "ReadField":
        box = Box(*stored["box"]) if stored["box"] else None
        # By its code, so that a reworded sentence is still translated.
        reason = sentence_of(stored.get("reason_code", "")) or stored["reason"]
        return replace(cls(**stored), box=box, reason=reason, alternatives=tuple(stored["alternatives"]))


@dataclass(frozen=True)
class SideInfo:
    """One side of the card as the machine read it."""

    card_type: str
    signature: Signature | None
    quality: tuple[str, ...]
    notes: tuple[str, ...]
    width: int
    height: int
    fields: dict[str, ReadField]

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "SideInfo":
        fields = {key: ReadField.from_json(found) for key, found in stored["fields"].items()}
        return replace(cls(**stored), quality=tuple(stored["quality"]), notes=tuple(stored["notes"]), fields=fields)


@dataclass(frozen=True)
class Guardian:
    name: str = ""
    id_number: str = ""
    phone: str = ""


@dataclass(frozen=True)
class Change:
    """What a person typed or approved. None leaves a thing as it is; an empty text removes it."""

    fields: Mapping[str, str] = field(default_factory=dict)
    accept: tuple[str, ...] = ()  # looked at, and right as they are
    service_number: str | None = None
    consent: bool | None = None
    guardian: Guardian | None = None


@dataclass(frozen=True)
class Record:
    id: str
    version: int
    state: State
    kiosk: str
    operator: str  # who made this version
    created_at: datetime
    updated_at: datetime
    confirmed_at: datetime | None = None
    time_in_doubt: bool = False
    fields: dict[str, str] = field(default_factory=dict)
    doubts: tuple[str, ...] = ()
    settled: tuple[str, ...] = ()  # keys that a person typed, removed or accepted
    card_type: str = "manual"
    signature: Signature | None = None
    consent: bool = False
    service_number: str = ""
    guardian: Guardian | None = None
    sides: dict[Side, SideInfo] = field(default_factory=dict)
    read: dict[str, ReadField] = field(default_factory=dict)  # both sides joined
    pictures: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return best_name(self.fields)

    def to_json(self) -> dict[str, Any]:
        """The object that `add` and `export` print."""
        result: dict[str, Any] = {
            "id": self.id,
            "version": self.version,
            "state": self.state,
            "fields": dict(self.fields),
            "service_number": self.service_number,
            "consent": self.consent,
            "guardian": asdict(self.guardian) if self.guardian else None,
            "card_type": self.card_type,
            "signature": self.signature,
            "kiosk": self.kiosk,
            "operator": self.operator,
            "created_at": write_time(self.created_at),
            "updated_at": write_time(self.updated_at),
            "confirmed_at": write_time(self.confirmed_at) if self.confirmed_at else None,
            "time_in_doubt": self.time_in_doubt,
        }
        if self.state == "draft":
            result["check"] = {key: self.read[key].reason if key in self.read else "" for key in self.doubts}
        return result
