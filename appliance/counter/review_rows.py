"""The rows of the review page, sorted into what needs the clerk and what does not."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from appliance.counter.completing import COMPLETED
from appliance.counter.display import boxes, is_date
from appliance.counter.finishing import NEEDED
from appliance.counter.form import values_of
from appliance.counter.languages import N_
from appliance.counter.proposals import HOME
from appliance.counter.visit import is_unread
from appliance.counter.words import ANSWERS, FIELDS, LABELS, ORIGINS
from appliance.records import Record
from appliance.schema import NAME_KEYS
from appliance.schema.fields import REQUIRED_KEYS
from appliance.values.places import PLACE_KEYS
from appliance.values.scripts import script_of

_NOT_FOUND = N_("Not found on the card. Please type it.")
_IN_DOUBT = N_("Compare this with the card.")
_CHANGED_ELSEWHERE = N_("Another window saved this. What you had is offered below.")
_MOST_OFFERS = 4
# The box in which an Ethiopian card's name or address is begun.
_ASKED_AS = {"full_name": "full_name_ethiopic", "address": "region"}
_ON_A_PAPER_CARD = ("full_name_ethiopic", "full_name", "sex", "birth_date", "nationality", "id_number", "phone")
_BY_HAND = (*_ON_A_PAPER_CARD, "region", "zone", "woreda", "kebele", "house_number", "address", "expiry_date")
_NOT_IN_GEEZ = ("full_name", "full_name_arabic", "nationality")
_DIGITS = ("phone", "service_number", "iccid", "guardian_phone", "house_number", "kebele")


@dataclass(frozen=True)
class Row:
    key: str
    value: str
    boxes: dict[str, str]
    status: str  # the reader's, "typed" once a person has changed the value, or "proposed"
    has_crop: bool
    origin: str
    reason: str
    offers: tuple[str, ...]
    can_accept: bool
    problem: str
    retype: bool  # what was read is seldom worth mending, so typing replaces it
    optional: bool
    in_geez: bool  # if it is empty

    @property
    def label(self) -> str:
        return LABELS[self.key]

    @property
    def keys(self) -> str:
        """The keyboard layout that it starts with."""
        if self.key in _DIGITS or is_date(self.key) or self.value.isdigit():
            return "digits"
        in_geez = script_of(self.value) == "ethiopic" if self.value else self.in_geez
        return "geez" if self.key == "full_name_ethiopic" or (in_geez and self.key != "id_number") else "latin"

    @property
    def is_wanted(self) -> bool:
        """Whether Next stops at it while it is empty."""
        return self.key in (*NAME_KEYS, *PLACE_KEYS, "kebele") or not self.optional

    @property
    def completes(self) -> bool:
        return self.key in COMPLETED

    @property
    def has_one_button(self) -> bool:
        """One that is short enough to stand beside the box."""
        one_box = len(self.boxes) == 1 and self.key != "sex"
        return one_box and (not (self.offers or self.retype) if self.can_accept else self.offers == (HOME,))

    @property
    def takes_geez(self) -> bool:
        return self.keys == "geez" or (self.keys == "latin" and self.key not in _NOT_IN_GEEZ)


@dataclass(frozen=True)
class Sheet:
    doubts: list[Row]
    asked: list[Row]  # to be typed or looked over, though nothing was read wrongly
    sure: list[Row]
    empty: list[Row]
    answers: dict[str, Row]


def make_sheet(
    record: Record,
    missing: Collection[str],
    problems: Mapping[str, str],
    typed: Mapping[str, str],
    rivals: Mapping[str, str],
    shop: Mapping[str, str],
) -> Sheet:
    """`typed` is kept in the boxes of the keys with `problems`. `rivals` are values that lost to another window's."""
    local, unread = _is_local(record), record.state == "draft" and is_unread(record)
    usual = {"nationality": HOME, **shop} if local else {}
    asked_as = _ASKED_AS if local else {}
    lacking = {asked_as.get(key, key) for key in missing}
    problems = {asked_as.get(key, key) if text == NEEDED else key: text for key, text in problems.items()}
    asked = _asked(record, lacking)
    rows = {}
    for key, value in values_of(record).items():
        found, reason = record.read.get(key), ""
        offers: tuple[str, ...] = (usual.get(key, ""),) if key in record.doubts or not value else ()
        # An answer that the other window never gave stays in its box, to be saved with the rest.
        unopposed = key in rivals and key in ANSWERS and not value
        retype = key in record.doubts and (unread or bool(found and found.reason_code == "handwritten"))
        if key in rivals and not unopposed:
            reason, offers = _CHANGED_ELSEWHERE, (rivals[key],)
        elif key in record.doubts:
            reason, offers = (found and found.reason) or _IN_DOUBT, (*offers, *(found.alternatives if found else ()))
        elif key in lacking and key not in asked:
            reason = _NOT_FOUND
        texts = boxes(key, value)
        was_typed = key in typed and key in problems
        rows[key] = Row(
            key=key,
            value=value,
            boxes={name: typed.get(name, "") for name in texts} if was_typed or unopposed else texts,
            status=_status(record, key, value),
            has_crop=bool(found and found.box and found.side in record.pictures),
            origin=ORIGINS.get(found.source, "") if found else "",
            reason=reason,
            offers=tuple(dict.fromkeys(offer for offer in offers if offer and offer != value))[:_MOST_OFFERS],
            can_accept=key in record.doubts,
            problem=problems.get(key, ""),
            retype=retype,
            optional=key not in REQUIRED_KEYS + NAME_KEYS or key == "address",
            in_geez=local and (key in PLACE_KEYS or key == "address") and _is_in_ethiopic(record, shop),
        )
    doubts = [row for row in rows.values() if row.reason and row.key in FIELDS]
    others = [rows[key] for key in FIELDS if not rows[key].reason and key not in asked]
    return Sheet(
        doubts,
        [rows[key] for key in FIELDS if not rows[key].reason and key in asked],
        [row for row in others if row.value or row.problem],
        [row for row in others if not (row.value or row.problem)],
        {key: rows[key] for key in ANSWERS},
    )


def _asked(record: Record, lacking: Collection[str]) -> set[str]:
    if not record.sides:
        return set(_BY_HAND)
    asked = (
        {"full_name"}
        if "full_name_ethiopic" in (*lacking, *record.doubts) and "full_name" not in record.read
        else set()
    )
    if "region" in lacking or (
        record.proposed_keys & set(PLACE_KEYS) and record.purpose in ("new", "guardian", "transfer")
    ):
        asked |= {*PLACE_KEYS, "kebele"}
    return asked - record.read.keys()


def _status(record: Record, key: str, value: str) -> str:
    if key in record.proposed_keys:
        return "proposed"
    found = record.read.get(key)
    return (
        found.status if found and found.value == value else "typed" if value and record.sides and key in FIELDS else ""
    )


def _is_local(record: Record) -> bool:
    is_bare = record.card_type == "unknown" and is_unread(record) and "full_name_arabic" not in record.fields
    is_known = record.card_type in ("addis_resident", "fayda", "manual") or record.document_kind == "resident_id"
    return is_bare or is_known or _is_in_ethiopic(record, {})


def _is_in_ethiopic(record: Record, shop: Mapping[str, str]) -> bool:
    return any(script_of(value) == "ethiopic" for value in (*record.fields.values(), *shop.values()))
