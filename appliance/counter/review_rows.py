"""The rows of the review page, sorted into what needs the clerk and what does not."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from appliance.counter.display import boxes, is_date
from appliance.counter.form import values_of
from appliance.counter.languages import N_
from appliance.counter.words import ANSWERS, FIELDS, LABELS, ORIGINS
from appliance.records import Record

_NOT_FOUND = N_("Not found on the card. Please type it.")
_IN_DOUBT = N_("Compare this with the card.")
_CHANGED_ELSEWHERE = N_("Another window saved this. What you had is offered below.")
_MOST_OFFERS = 4
# Resident cards do not print a nationality.
_USUAL: dict[str, tuple[str, ...]] = {"nationality": ("ETH",)}
_ON_A_PAPER_CARD = ("full_name_ethiopic", "full_name", "sex", "birth_date", "nationality", "id_number", "phone")
_BY_HAND = (*_ON_A_PAPER_CARD, "region", "zone", "woreda", "kebele", "house_number", "address", "expiry_date")
_NOT_IN_GEEZ = ("full_name", "full_name_arabic", "nationality")
_DIGITS = ("phone", "service_number", "guardian_phone", "house_number")


@dataclass(frozen=True)
class Row:
    key: str
    value: str
    boxes: dict[str, str]
    status: str  # the reader's, or "typed" once a person has changed the value
    has_crop: bool
    origin: str
    reason: str
    offers: tuple[str, ...]
    can_accept: bool
    problem: str

    @property
    def label(self) -> str:
        return LABELS[self.key]

    @property
    def keys(self) -> str:
        """The keyboard layout that it starts with."""
        if self.key in _DIGITS or is_date(self.key) or self.value.isdigit():
            return "digits"
        return "geez" if self.key == "full_name_ethiopic" or "ሀ" <= self.value[:1] <= "፿" else "latin"

    @property
    def has_one_button(self) -> bool:
        """One that is short enough to stand beside the box."""
        one_box = len(self.boxes) == 1 and self.key != "sex"
        return one_box and (not self.offers if self.can_accept else self.offers == _USUAL.get(self.key))

    @property
    def takes_geez(self) -> bool:
        return self.keys == "geez" or (self.keys == "latin" and self.key not in _NOT_IN_GEEZ)


@dataclass(frozen=True)
class Sheet:
    doubts: list[Row]
    sure: list[Row]
    empty: list[Row]
    answers: dict[str, Row]


def make_sheet(
    record: Record,
    missing: Collection[str],
    problems: Mapping[str, str],
    typed: Mapping[str, str],
    rivals: Mapping[str, str],
) -> Sheet:
    """`typed` is kept in the boxes of the keys with `problems`. `rivals` are values that lost to another window's."""
    local = "full_name_ethiopic" in record.fields or record.card_type in ("addis_resident", "fayda", "manual")
    rows = {}
    for key, value in values_of(record).items():
        found = record.read.get(key)
        reason, offers = "", _USUAL.get(key, ()) if local and not value else ()
        # An answer that the other window never gave stays in its box, to be saved with the rest.
        unopposed = key in rivals and key in ANSWERS and not value
        if key in rivals and not unopposed:
            reason, offers = _CHANGED_ELSEWHERE, (rivals[key],)
        elif key in record.doubts:
            reason, offers = (found.reason or _IN_DOUBT, found.alternatives) if found else (_IN_DOUBT, ())
        elif key in missing and record.sides:
            reason = _NOT_FOUND
        texts = boxes(key, value)
        rows[key] = Row(
            key=key,
            value=value,
            boxes={name: typed.get(name, "") for name in texts} if key in problems or unopposed else texts,
            status=found.status if found and found.value == value else "typed" if value and record.sides else "",
            has_crop=bool(found and found.box and found.side in record.pictures),
            origin=ORIGINS.get(found.source, "") if found else "",
            reason=reason,
            offers=tuple(offer for offer in offers if offer and offer != value)[:_MOST_OFFERS],
            can_accept=key in record.doubts,
            problem=problems.get(key, ""),
        )
    doubts = [row for row in rows.values() if row.reason and row.key in FIELDS]
    others = [rows[key] for key in FIELDS if not rows[key].reason]
    sure = [row for row in others if row.value or row.problem or (not record.sides and row.key in _BY_HAND)]
    return Sheet(doubts, sure, [row for row in others if row not in sure], {key: rows[key] for key in ANSWERS})
