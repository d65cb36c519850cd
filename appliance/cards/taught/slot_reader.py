"""From the print in a taught value's places to a field with its status."""

import re

from appliance.cards import grammars
from appliance.cards.opinions import Opinion, decide, with_lookalikes
from appliance.cards.second_opinions import SecondOpinions
from appliance.cards.spans import Span, around, text_of
from appliance.cards.taught.finding import Finder, Found
from appliance.cards.taught.forms import grammar_of
from appliance.cards.taught.lanes import share_of
from appliance.cards.taught.types import Place, Slot
from appliance.cards.verdicts import flagged, is_hidden, verdict
from appliance.cards.voting import vote
from appliance.schema import Field, Reason
from appliance.values.languages import languages
from appliance.values.scripts import squash
from appliance.vision.types import Box, Page

# So many letters that only Vietnamese has show that a card is in Vietnamese.
VIETNAMESE_LETTERS = 3
# Two boxes that each cover this much of the other hold the same print.
SAME_PRINT = 0.85


def doubted(found: Field, reason: str) -> Field:
    return found if found.status == "check" else flagged(found, reason)


class SlotReader:
    def __init__(self, page: Page, finder: Finder) -> None:
        self.page, self.finder, self.again = page, finder, SecondOpinions(finder.reread)
        text = "".join(line.text for line in finder.lines)
        is_urdu = len(re.findall("[یکہےپ]", text)) > len(re.findall("[يكة]|ال", text))
        is_vietnamese = len(re.findall("[Ạ-ỹơưƠƯ]", text)) >= VIETNAMESE_LETTERS
        self.languages = {"arabic": "urdu" if is_urdu else "arabic", "latin": "vietnamese" if is_vietnamese else ""}

    def confirms(self, slot: Slot, own: Field | None) -> bool:
        """Whether the kiosk is already sure of the very print in the slot, so that it need not be read again."""
        if not slot.by_label or own is None or own.status == "check" or own.box is None:
            return False
        parts = [self.finder.find(place, slot.form) for place in slot.places]
        if not all(part.spans and not part.doubt and not part.late for part in parts):
            return False
        box = around(span for part in parts for span in part.spans)
        return min(share_of(box, own.box), share_of(own.box, box)) > SAME_PRINT

    def field(self, slot: Slot) -> Field | None:
        found = self._read(slot, slot.places)
        rivals = [self._read(slot, (place,)) for place in slot.rivals]
        others = [rival.value for rival in rivals if rival and found and squash(rival.value) != squash(found.value)]
        return flagged(found, Reason.NO_LABEL, *others) if found and others else found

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
            return first or (second and (second if formed else doubted(second, Reason.INCOMPLETE)))
        if first.status != "check":
            return second if second.status != "check" else first
        if first.reason in (Reason.UNCLEAR, Reason.HIDDEN) and second.status != "check" and len(after) <= len(before):
            # One more try that happens to look clear does not undo three that did not.
            return flagged(second, first.reason, first.value)
        longer = len(after) > len(before) and second.reason != Reason.ODD_FORM
        return second if second.status != "check" or longer or second.confidence > first.confidence else first

    def _judged(self, slot: Slot, places: tuple[Place, ...], parts: list[Found]) -> Field | None:
        doubts = [part.doubt if part.spans else Reason.INCOMPLETE for part in parts]
        found = Found([span for part in parts for span in part.spans], next(filter(None, doubts), ""))
        if not found.spans:
            return None
        if slot.form.kind in ("name", "words") and slot.form.script and parts[-1].spans:
            longer = self.finder.overflow(parts[-1], places[-1], slot.form)
            found = Found(found.spans + longer.spans[len(parts[-1].spans) :], found.doubt or longer.doubt)
        opinion = self._opinion(slot, found.spans)
        if not opinion.ranked or not opinion.best.value:
            return None
        # Glare may have taken the start of the value, so the place where it should begin counts too.
        hidden = any(is_hidden(self.page, span.box, span.region.turn) for span in found.spans)
        for place in places:
            lane, room, start = self.finder.room_of(place)
            opening = lane.on_card(Box(start + room.height, room.top, start + room.height + 1, room.bottom))
            hidden = hidden or is_hidden(self.page, opening, place.turn)
        unlabelled = any(self.finder.lacks_label(place) for place in places)
        return verdict(
            opinion, around(found.spans), doubt=found.doubt or (Reason.NO_LABEL if unlabelled else ""), hidden=hidden
        )

    def _opinion(self, slot: Slot, spans: list[Span]) -> Opinion:
        form = slot.form
        if form.kind in ("name", "words") and (language := self.languages.get(form.script or "")):
            own = ["".join(glyph.text for glyph in glyphs) for glyphs in self.again.readings(spans)]
            stock = self.again.stock_readings(spans, languages()[language]["pack"])
            return vote([own, stock], language, form.kind == "name")
        lookalikes = {} if form.shape else grammars.LOOKALIKES.get(form.kind, {})
        readings = (with_lookalikes(glyphs, lookalikes) for glyphs in self.again.readings(spans))
        stamped = any(region.kind == "stamp" and region.box.meet(around(spans)).area for region in self.page.regions)
        return decide(readings, grammar_of(slot.key, form), least=2 if stamped else 1)
