"""One customer's visit to the counter, and the one rule for whether a side of a card belongs to it.

    nobody ── a side, a SIM pack, Type by hand, a draft opened ──▶ card ── every side, or Review now ──▶ review
    card or review ── confirmed, discarded, Customer left, silence, sign-out, a restart ──▶ nobody
    card or review ── a side that is not shown to be this customer's ──▶ a new visit, with this one parked

A visit has one draft, and all that is read or typed goes to that draft alone.
"""

from dataclasses import dataclass, replace
from typing import Literal

from appliance.capture.packs import Pack
from appliance.counter.shots import Shot
from appliance.records import Record
from appliance.records.joining import describe, is_first_side_the_back, is_one_sided, is_two_sided, same_holder, side_of
from appliance.records.record import ReadField, SideInfo
from appliance.result import Reading
from appliance.schema import NAME_KEYS, Side

# What ties a side to the one before it, beside its print: the camera saw the card turned over, the clerk uploaded
# the two together, or they were in one picture.
Tie = Literal["", "turned", "clerk", "picture"]


@dataclass(frozen=True)
class Visit:
    draft: str = ""  # empty while only a SIM pack has been shown
    step: Literal["card", "ready", "review"] = "card"  # ready: the card is whole, and the review is to open
    asked: Side | None = None  # the side that the clerk asked to add or retake
    on_camera: bool = False  # the camera's last picture was of this visit's card
    pack: Pack | None = None  # until the review takes it into the draft
    parked: "Parked | None" = None
    has_side: bool = False
    has_back: bool = False  # its card is of a type that is known to have two sides

    @property
    def awaits_other_side(self) -> bool:
        return self.step == "card" and self.has_side and not self.asked


@dataclass(frozen=True)
class Parked:
    """The visit that this one displaced."""

    visit: Visit
    shot: Shot | None = None  # the side that displaced it, while the clerk may still say that it belongs there
    differs: bool = False


@dataclass(frozen=True)
class Verdict:
    side: Side
    joins: bool
    may_join: bool = False  # at the clerk's word
    differs: bool = False
    turns: bool = False  # it shows the side that the draft took for its front to be the back
    unproven: bool = False  # neither the print nor the camera vouches for it, so joining it is flagged


def judge(draft: Record, reading: Reading, tie: Tie = "", asked: Side | None = None) -> Verdict:
    side = side_shown(reading, draft, asked)
    info, turns = describe(reading, side), not asked and is_first_side_the_back(draft, reading)
    verdict = Verdict(side, joins=True, turns=turns)
    # A new picture of the only side mixes with nothing, so long as nothing has been typed.
    if is_blank(draft) or (asked == side and set(draft.sides) == {side} and not _holds_typing(draft)):
        return verdict
    found = {same_holder(held, info) for held in (*draft.sides.values(), _typed(draft))}
    is_other = len(draft.sides) == 1 and (turns or side not in draft.sides)
    is_missing = is_other and not any(map(is_one_sided, (info, *draft.sides.values())))
    if False in found:
        return replace(verdict, joins=False, may_join=is_missing, differs=True, unproven=True)
    if True in found or (is_missing and tie == "turned"):
        return verdict
    joins = is_missing and bool(tie or asked == side)
    return replace(verdict, joins=joins, may_join=is_missing or asked == side, unproven=True)


def is_blank(draft: Record) -> bool:
    """Whether it holds nothing of any person."""
    return not (draft.sides or _holds_typing(draft))


def is_unread(draft: Record) -> bool:
    """Whether its card gave no sure name, and has no other side that would."""
    named = draft.fields.keys() & set(NAME_KEYS) - set(draft.doubts)
    return not (named or any(map(is_two_sided, draft.sides.values())))


def side_shown(reading: Reading, draft: Record | None = None, asked: Side | None = None) -> Side:
    """Only of an unknown card does the clerk know better than the reader which side it is."""
    if reading.findings.card_type == "unknown" and asked:
        return asked
    return side_of(reading, draft) if draft else reading.findings.side


def _holds_typing(draft: Record) -> bool:
    """Or anything else that a person gave it, such as the customer's photo."""
    answered = draft.flag_reasons.keys() - {"subscriber_flagged"}
    number = draft.service_number and not draft.keeps_number
    return bool(draft.settled or draft.consent or draft.guardian or answered or number or "customer" in draft.pictures)


def _typed(draft: Record) -> SideInfo:
    """What a person typed or accepted, as a side to compare with."""
    values = {key: draft.fields[key] for key in draft.settled if key in draft.fields}
    fields = {key: ReadField(value, 1.0, "read", "typed", "front") for key, value in values.items()}
    return SideInfo("unknown", None, (), (), 0, 0, fields)
