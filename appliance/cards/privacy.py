"""Finds the print that the kiosk must not keep: by its label, or by its own look when the label is unread."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from rapidfuzz import fuzz

from appliance.cards.sheet import Sheet
from appliance.cards.spans import Span, on_one_row
from appliance.errors import UsageError
from appliance.schema import SENSITIVE
from appliance.values.languages import table
from appliance.values.scripts import spell_out
from appliance.vision.types import Box

_BLOOD_GROUP = re.compile(
    r"(?<![\w/])(?:AB|[ABO0]) ?(?:\([IV]+\))? ?(?:R[Hh])? ?(?:[+-]|[Pp]os\w*|[Nn]eg\w*)(?:ve)?(?![\w/])"
)
_TWELVE_DIGITS = re.compile(r"(?<![\d+])(?<!\d[ -])(?!251)\d{4}[ -]?\d{4}[ -]?\d{4}(?![ -]?\d)")


@dataclass(frozen=True)
class PrivacySettings:
    """The [privacy] table."""

    withhold: tuple[str, ...] = SENSITIVE  # what is struck from text and masked in pictures; ["nothing"] for none

    def __post_init__(self) -> None:
        if unknown := set(self.withhold) - {*SENSITIVE, "nothing"}:
            raise UsageError(f"privacy.withhold cannot hold {min(unknown)!r}. Known: {', '.join(SENSITIVE)}, nothing.")


def set_sensitive_aside(sheet: Sheet) -> list[tuple[str, Box]]:
    """Each sensitive print with its kind. None of it is left for a field to take, whether or not it is withheld."""
    found = [(claim.key, span) for claim in sheet.claimed(*SENSITIVE) for span in (*claim.spans, *claim.twins)]
    trusted = {span for claim in sheet.claims if claim.key not in ("unknown", "other") for span in claim.spans}
    trusted |= {span for claim in sheet.claims for span in claim.twins}
    struck = set()
    for span in sheet.looks:
        parts = list(_fins(sheet, span)) + ([] if span in trusted else list(_by_look(sheet, span)))
        found += parts
        struck |= {span} if parts else set()
    sheet.claims = [claim for claim in sheet.claims if not struck & set(claim.spans)]
    sheet.looks = {span: look for span, look in sheet.looks.items() if span not in struck}
    return [(kind, span.box) for kind, span in found] + list(_unread_values(sheet, [span for _, span in found]))


def _fins(sheet: Sheet, span: Span) -> Iterator[tuple[str, Span]]:
    look = sheet.looks[span]
    if look.digits < 4 or sheet.foreign_language:
        return
    keys = {claim.key for claim in sheet.claims if span in claim.spans}
    on_fayda = sheet.card.name == "fayda"
    if on_fayda and sheet.card.side == "back":
        # However badly it was read, and in however many pieces: this side has few other numbers.
        is_phone = (look.phone == 1 or "phone" in keys) and not _TWELVE_DIGITS.search(look.text)
        is_other = bool(keys & {"other", "woreda"}) and look.digits < 10
        if not (is_phone or is_other or look.date == 1 or look.digits == 16):
            yield "fin", span
    elif match := _TWELVE_DIGITS.search(look.text):
        row = sum(other.digits for near, other in sheet.looks.items() if on_one_row(near.box, span.box))
        # On a Fayda card it may be most of the FAN; on another, the number that the card is known by.
        is_own = row >= 15 if on_fayda else bool(keys & {"id_number", "registration", "phone"})
        grouped = len(match.group()) == 14
        if not is_own and (grouped or (sheet.is_ethiopian and look.letters <= 3)):
            yield "fin", span.part(*match.span())


def _by_look(sheet: Sheet, span: Span) -> Iterator[tuple[str, Span]]:
    if len(span.text) <= 24 and (match := _BLOOD_GROUP.search(span.text)):
        yield "blood_group", span.part(*match.span())
    if _is_above_the_line(sheet, span):
        yield "ethnicity", span
        yield "religion", span
        return
    words = list(re.finditer(r"[^\W\d]+", span.text))
    # The value comes last, after its unread label. Longer lines are titles and addresses, which name regions.
    for first in words[-2:] if len(words) <= 4 else []:
        spelled = spell_out(span.text[first.start() :])
        if listed := table("withheld").nearest(spelled, len(spelled) // 7):
            for kind in listed.meanings if _may_be_sensitive(sheet, span, len(words)) else ():
                yield kind, span.part(first.start(), len(span.text))


def _may_be_sensitive(sheet: Sheet, span: Span, words: int) -> bool:
    """Not a title at the top, such as "Afar", and not a name that ends in "مسلم" or "Islam"."""
    return not sheet.card.address_rows and (words <= 2 or ":" in span.text or span.confidence < 0.95)


def _is_above_the_line(sheet: Sheet, span: Span) -> bool:
    if not sheet.card.withheld_above:
        return False
    heading = spell_out(sheet.card.withheld_above)
    lines = [label.span for label in sheet.labels] + list(sheet.looks)
    return any(span.box.bottom < line.box.top and fuzz.ratio(heading, spell_out(line.text)) > 75 for line in lines)


def _unread_values(sheet: Sheet, found: list[Span]) -> Iterator[tuple[str, Box]]:
    """Where a sensitive label has no value, the place beside it is masked: faint print may be there."""
    lines = [label.span.box for label in sheet.labels] + [span.box for span in sheet.looks]
    for label in sheet.labels:
        box, kinds = label.span.box, label.keys & set(SENSITIVE)
        if not kinds or label.strength < 0.85 or any(claim.label is label for claim in sheet.claims):
            continue
        if any(abs(span.box.centre[1] - box.centre[1]) < 2.5 * box.height for span in found):
            continue
        reach = box.height * (4 if "blood_group" in kinds else 10)
        left = box.left - reach if label.span.script == "arabic" else box.right + 0.5 * box.height
        place = Box(left, box.top, left + reach - 0.5 * box.height, box.bottom)
        if not any(place.meet(line).area for line in lines if line != box):
            yield min(kinds), place
