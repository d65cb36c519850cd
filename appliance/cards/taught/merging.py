"""Reads a taught type's fields, and sets them beside what the kiosk made of the card by itself."""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

from appliance.cards import grammars, reasons
from appliance.cards.opinions import decide, with_lookalikes
from appliance.cards.privacy import SENSITIVE
from appliance.cards.scripts import squash
from appliance.cards.second_opinions import SecondOpinions
from appliance.cards.spans import Reread, around, text_of
from appliance.cards.taught.finding import Finder, Found
from appliance.cards.taught.forms import grammar_of
from appliance.cards.taught.lanes import lines_of, share_of
from appliance.cards.taught.matching import CERTAIN, Match
from appliance.cards.taught.types import Place, Slot
from appliance.cards.types import FIELD_KEYS, Field, Findings
from appliance.cards.values import DATE_KEYS, NAME_KEYS
from appliance.cards.verdicts import flagged, is_hidden, verdict
from appliance.vision.types import Box, Page

# These are read from their codes and check digits, so a taught type may only add what they lack.
SELF_CHECKING = ("fayda", "mrz")
# Doubts that knowing a value's place and form does nothing to settle.
LASTING_DOUBTS = (
    *(reasons.SCRIPTS_DIFFER, reasons.CALENDARS_DIFFER, reasons.PRINTINGS_DIFFER),
    *(reasons.CODE_DIFFERS, reasons.ZONE_DIFFERS, reasons.CHECK_DIGIT),
)
# So many letters that only Vietnamese has show that a card is in Vietnamese.
VIETNAMESE_LETTERS = 3


def merged(page: Page, findings: Findings, match: Match, reread: Reread, withhold: Collection[str]) -> Findings:
    lines, slots = lines_of(page), match.taught.slots
    bare = Finder(match, lines, (), reread)
    sensitive = [(slot.key, box) for slot in slots if slot.key in SENSITIVE for box in _masks(bare, slot)]
    withheld = (*findings.withheld, *(box for key, box in sensitive if key in withhold))
    reader = _Reader(page, Finder(match, lines, [*withheld, *(box for _, box in sensitive)], reread))
    taught = {slot.key: found for slot in slots if slot.key not in SENSITIVE and (found := reader.field(slot))}
    if match.likeness < CERTAIN:
        taught = {key: _doubted(found, reasons.NO_LABEL) for key, found in taught.items()}

    fields = {key: own for key, own in findings.fields.items() if not _lies_in(own, [box for _, box in sensitive])}
    if findings.card_type in SELF_CHECKING or findings.signature:
        return replace(findings, fields=taught | fields, withheld=withheld)
    for slot in slots:
        box = taught[slot.key].box if slot.key in taught and slot.key in FIELD_KEYS else None
        claims = [key for key, own in fields.items() if box and key != slot.key and _lies_in(own, [box])]
        for key in (key for key in claims if not {key, slot.key} <= set(NAME_KEYS)):
            if slot.by_label and fields[key].status != "check":
                # The example's label agreed with the teacher, and this card's does not.
                taught[slot.key] = _doubted(taught[slot.key], reasons.NO_LABEL)
            elif key not in taught:
                del fields[key]
    for slot in slots:
        if slot.key in taught:
            fields[slot.key] = _better(taught[slot.key], fields.get(slot.key), slot)
        elif slot.key in fields and fields[slot.key].source == "print" and not slot.by_label:
            fields[slot.key] = _doubted(fields[slot.key], reasons.NO_LABEL)
    for earlier, later in pairwise(key for key in DATE_KEYS if key in fields):
        if fields[earlier].value >= fields[later].value and "check" not in (fields[k].status for k in (earlier, later)):
            fields |= {key: flagged(fields[key], reasons.UNLIKELY_DATE) for key in (earlier, later)}
    fields = {key: fields[key] for key in (*FIELD_KEYS, *fields) if key in fields}
    return replace(findings, card_type=match.taught.name, side=match.taught.side, fields=fields, withheld=withheld)


def _masks(finder: Finder, slot: Slot) -> list[Box]:
    """The print in each place of a sensitive value, or the whole room if that is in any doubt."""
    boxes = []
    for place in slot.places + slot.rivals:
        found, (lane, room, _) = finder.find(replace(place, words=()), slot.form), finder.room_of(place)
        boxes.append(around(found.spans) if found.spans and not found.doubt else lane.on_card(room))
    return boxes


def _lies_in(found: Field, boxes: list[Box]) -> bool:
    return found.source == "print" and any(share_of(found.box, box) > 0.6 for box in boxes if found.box)


def _doubted(found: Field, reason: str) -> Field:
    return found if found.status == "check" else flagged(found, reason)


def _better(taught: Field, own: Field | None, slot: Slot) -> Field:
    if own is None:
        return taught
    if squash(own.value) == squash(taught.value) and (own.value == taught.value or slot.by_label):
        if own.source != "print" or own.reason in LASTING_DOUBTS or (own.status != "check" and slot.by_label):
            return own
        return own if own.status == "verified" else taught
    if not slot.by_label:
        return taught
    if own.source != "print" or own.status == "verified":
        return own
    if own.status == "check":
        return flagged(taught, own.reason, own.value) if own.reason in LASTING_DOUBTS else taught
    if taught.status == "check":
        return flagged(own, taught.reason, taught.value)
    return flagged(taught, reasons.UNCLEAR, own.value)


class _Reader:
    def __init__(self, page: Page, finder: Finder) -> None:
        self.page, self.finder, self.again = page, finder, SecondOpinions(finder.reread)
        self.vietnamese = (
            len(re.findall("[Ạ-ỹơưƠƯ]", "".join(line.text for line in finder.lines))) >= VIETNAMESE_LETTERS
        )

    def field(self, slot: Slot) -> Field | None:
        found = self._read(slot, slot.places)
        rivals = [self._read(slot, (place,)) for place in slot.rivals]
        others = [rival.value for rival in rivals if rival and found and squash(rival.value) != squash(found.value)]
        return flagged(found, reasons.NO_LABEL, *others) if found and others else found

    def _read(self, slot: Slot, places: tuple[Place, ...]) -> Field | None:
        parts = [self.finder.find(place, slot.form) for place in places]
        first = self._judged(slot, places, parts)
        # A date, or a number of the example's shape, shows by itself that it is whole.
        if first and first.status != "check" and (slot.form.kind not in ("name", "words", "number") or slot.form.shape):
            return first
        fresh = [self.finder.find_afresh(place, slot.form, part) for place, part in zip(places, parts, strict=True)]
        fresh = [new if new.spans else old for new, old in zip(fresh, parts, strict=True)]
        before, after = (squash(text_of(span for part in each for span in part.spans)) for each in (parts, fresh))
        if first and first.status != "check" and (before not in after or before == after):
            return first
        second = self._judged(slot, places, fresh)
        if not first or not second:
            # Print that only one way of looking finds may be a pattern in the paper.
            formed = slot.form.kind == "date" or slot.form.shape
            return first or (second and (second if formed else _doubted(second, reasons.INCOMPLETE)))
        if first.status != "check":
            return second if second.status != "check" else first
        if first.reason in (reasons.UNCLEAR, reasons.HIDDEN) and second.status != "check" and len(after) <= len(before):
            # One more try that happens to look clear does not undo three that did not.
            return flagged(second, first.reason, first.value)
        longer = len(after) > len(before) and second.reason != reasons.ODD_FORM
        return second if second.status != "check" or longer or second.confidence > first.confidence else first

    def _judged(self, slot: Slot, places: tuple[Place, ...], parts: list[Found]) -> Field | None:
        doubts = [part.doubt if part.spans else reasons.INCOMPLETE for part in parts]
        found = Found([span for part in parts for span in part.spans], next(filter(None, doubts), ""))
        if not found.spans:
            return None
        if slot.form.kind in ("name", "words") and slot.form.script and parts[-1].spans:
            longer = self.finder.overflow(parts[-1], places[-1], slot.form)
            found = Found(found.spans + longer.spans[len(parts[-1].spans) :], found.doubt or longer.doubt)
        lookalikes = {} if slot.form.shape else grammars.LOOKALIKES.get(slot.form.kind, {})
        readings = (with_lookalikes(glyphs, lookalikes) for glyphs in self.again.readings(found.spans))
        box = around(found.spans)
        stamped = any(region.kind == "stamp" and region.box.meet(box).area for region in self.page.regions)
        opinion = decide(readings, grammar_of(slot.key, slot.form, self.vietnamese), least=2 if stamped else 1)
        if not opinion.ranked or not opinion.best.value:
            return None
        # Glare may have taken the start of the value, so the place where it should begin counts too.
        hidden = any(is_hidden(self.page, span.box, span.region.turn) for span in found.spans)
        for place in places:
            lane, room, start = self.finder.room_of(place)
            opening = lane.on_card(Box(start + room.height, room.top, start + room.height + 1, room.bottom))
            hidden = hidden or is_hidden(self.page, opening, place.turn)
        unlabelled = any(self.finder.lacks_label(place) for place in places)
        return verdict(opinion, box, doubt=found.doubt or (reasons.NO_LABEL if unlabelled else ""), hidden=hidden)
