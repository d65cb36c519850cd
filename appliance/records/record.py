"""A record, and a change to one."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from datetime import UTC, date, datetime, timedelta
from typing import Any, Literal

from appliance.schema import NAME_KEYS, Box, DocumentKind, Side, Signature, Status
from appliance.schema.reasons import code_of, sentence_of
from appliance.values.periods import months_later

State = Literal["draft", "confirmed", "synced", "erased"]
NumberStatus = Literal["active", "cancelled", "transferred", "replaced"]
# Why a card was shown. All but the first concern an earlier record.
Purpose = Literal["new", "again", "transfer", "replacement", "cancel", "release", "guardian"]
# A draft with one of these only proves who is at the counter, and never becomes a record.
PROOFS = ("cancel", "release", "guardian")
# After a number is deactivated (SIM Card Registration Directive 799/2021, Art. 20(4)).
KEPT_MONTHS = 3
# Versions saved before records had a document's kind.
_KIND_OF_TYPE = {"fayda": "national_id", "addis_resident": "resident_id", "vn_cmnd": "national_id"}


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
        return cls(**{**stored, "box": box, "reason": reason, "alternatives": tuple(stored["alternatives"])})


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
    document_kind: DocumentKind = "other"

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
class Act:
    """Something done to a confirmed record at the customer's word."""

    at: datetime
    by: str
    reason: str = ""

    def to_json(self) -> dict[str, str]:
        return {"at": write_time(self.at), "by": self.by, "reason": self.reason}

    @classmethod
    def from_json(cls, stored: Mapping[str, str]) -> "Act":
        return cls(datetime.fromisoformat(stored["at"]), stored["by"], stored["reason"])


@dataclass(frozen=True)
class Change:
    """What a person typed or approved. None leaves a thing as it is; an empty text removes it."""

    fields: Mapping[str, str] = field(default_factory=dict)
    accept: tuple[str, ...] = ()  # looked at, and right as they are
    service_number: str | None = None
    consent: bool | None = None
    guardian: Guardian | None = None
    iccid: str | None = None
    document_kind: DocumentKind | None = None
    reasons: Mapping[str, str] = field(default_factory=dict)  # by flag
    flags: tuple[str, ...] = ()  # to add, where only the counter knows the cause
    proposed: Mapping[str, str] | None = None  # values for fields that are neither read nor typed
    purpose: Purpose | None = None
    concerns: str | None = None
    guardian_fields: Mapping[str, str] | None = None
    number_status: NumberStatus | None = None
    number_ended: Act | None = None
    withdrawal: Act | None = None
    erasure: Act | None = None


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
    document_kind: DocumentKind = "other"
    iccid: str = ""
    flags: tuple[str, ...] = ()
    flag_reasons: dict[str, str] = field(default_factory=dict)  # a key of flags.REASONS, or the clerk's own words
    proposed: dict[str, str] = field(default_factory=dict)
    purpose: Purpose = "new"
    concerns: str = ""  # the id of the earlier record
    guardian_fields: dict[str, str] = field(default_factory=dict)  # from the guardian's own card
    number_status: NumberStatus = "active"
    number_ended: Act | None = None
    withdrawal: Act | None = None  # of consent
    erasure: Act | None = None  # asked for, and waiting for `keep_until`

    @property
    def name(self) -> str:
        return best_name(self.fields)

    @property
    def holds_number(self) -> bool:
        """Whether its service number is live."""
        return self.state in ("confirmed", "synced") and bool(self.service_number) and self.number_status == "active"

    @property
    def signature_holds(self) -> bool:
        """The card's code is validly signed, and the record still says what was signed."""
        return self.signature == "valid" and "identity_edited" not in self.flags

    @property
    def subscriber(self) -> Literal["customer", "guardian"]:
        return "guardian" if self.guardian else "customer"

    @property
    def subscriber_fields(self) -> dict[str, str]:
        """Those of the person who holds the number in law."""
        if self.guardian is None:
            return self.fields
        guardian = self.guardian
        typed = {"full_name": guardian.name, "id_number": guardian.id_number, "phone": guardian.phone}
        return self.guardian_fields or {key: value for key, value in typed.items() if value}

    @property
    def must_be_known(self) -> bool:
        """Whether the card must be that of the person on the record that it concerns."""
        return self.purpose in ("again", "replacement", "cancel", "release")

    @property
    def keeps_number(self) -> bool:
        """Whether its service number is that of the record that it concerns."""
        return self.purpose in ("transfer", "replacement")

    @property
    def proposed_keys(self) -> set[str]:
        return self.proposed.keys() - self.read.keys() - set(self.settled)

    @property
    def keep_until(self) -> date | None:
        """The last day on which the law forbids the erasure that was asked for."""
        if not (self.erasure and self.number_ended):
            return None
        # A day more, so that no time zone makes it early.
        return months_later(self.number_ended.at.date(), KEPT_MONTHS) + timedelta(days=1)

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
            "document_kind": self.document_kind,
            "flags": list(self.flags),
            "flag_reasons": dict(self.flag_reasons),
            "iccid": self.iccid,
            "proposed": dict(self.proposed),
            "purpose": self.purpose,
            "concerns": self.concerns,
            "subscriber": self.subscriber,
            "guardian_fields": dict(self.guardian_fields),
            "number_status": self.number_status,
            **{key: act.to_json() if (act := getattr(self, key)) else None for key in _ACTS},
            "keep_until": self.keep_until.isoformat() if self.keep_until else None,
        }
        if self.state == "draft":
            result["check"] = {key: self.read[key].reason if key in self.read else "" for key in self.doubts}
        return result

    @classmethod
    def from_stored(cls, body: Mapping[str, Any]) -> "Record":
        """A saved version of any release. Raises TypeError, KeyError or ValueError if it is malformed."""
        # Keys that a later idkiosk has added are passed over, so that kiosks may be updated before headquarters is.
        stored = {key: value for key, value in body.items() if key in _SAVED_KEYS}
        stored |= {key: datetime.fromisoformat(stored[key]) for key in stored if key.endswith("_at") and stored[key]}
        stored |= {key: Act.from_json(stored[key]) if stored.get(key) else None for key in _ACTS}
        stored |= {key: tuple(stored.get(key, ())) for key in ("doubts", "settled", "flags")}
        stored |= {"kiosk": "", "guardian": Guardian(**stored["guardian"]) if stored["guardian"] else None}
        stored.setdefault("document_kind", _KIND_OF_TYPE.get(stored["card_type"], "other"))
        record = cls(**stored)
        texts = [record.document_kind, record.iccid, record.purpose, record.concerns, record.number_status]
        for mapping in (record.flag_reasons, record.proposed, record.guardian_fields):
            texts += {**mapping}.values()
        texts += [text for key in _ACTS if (act := getattr(record, key)) for text in (act.by, act.reason)]
        if not all(isinstance(text, str) for text in (*texts, *record.flags)):
            raise TypeError("A record holds something that is not text.")
        return record


_ACTS = ("number_ended", "withdrawal", "erasure")
_SAVED_KEYS = {entry.name for entry in fields(Record)} - {"sides", "read", "pictures"}
