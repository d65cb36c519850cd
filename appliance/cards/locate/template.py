"""The locations that a taught type gives, set beside the role model's."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from appliance.cards.catalog.template import Place, Slot
from appliance.cards.locate.location import Location
from appliance.cards.locate.places import PRINT, Finder, Found
from appliance.cards.locate.register import CERTAIN, Match
from appliance.cards.locate.rows import share_of
from appliance.cards.spans import Reread, around, text_of
from appliance.schema import FIELDS, SENSITIVE, Box, Reason
from appliance.schema.fields import kind_of
from appliance.values.scripts import squash
from appliance.vision.types import Region

# A box that covers this much of another holds its print.
COVERS = 0.85
# The role model's word counts against a template's from this chance on.
CONFIDENT = 0.9


def taught_masks(lines: Sequence[Region], match: Match | None) -> Iterator[tuple[str, Box]]:
    """The print in each place of a sensitive value, or the whole room if that is in any doubt."""
    for slot in match.taught.slots if match else ():
        for place in slot.places + slot.rivals if match and slot.key in SENSITIVE else ():
            finder = Finder(match, lines, (), None)  # type: ignore[arg-type]
            found, (lane, room, _) = finder.find(replace(place, words=()), slot.form), finder.room_of(place)
            yield slot.key, around(found.spans) if found.spans and not found.doubt else lane.on_card(room)


def with_template(
    learned: list[Location],
    lines: Sequence[Region],
    match: Match,
    masks: list[Box],
    reread: Reread | None,
    adds_only: bool,
) -> list[Location]:
    finder, taught = Finder(match, lines, masks, reread), []
    for slot in match.taught.slots:
        own = [each for each in learned if each.key == slot.key]
        if slot.key in SENSITIVE or (adds_only and own):
            continue
        # Only a label that was read rightly on the example can speak against the template on a later card.
        trusted = [each for each in own if slot.by_label and _is_labelled(each)]
        found = _located(finder, slot, slot.places, trusted)
        if found is None:
            learned = [replace(x, doubt=Reason.NO_LABEL) if x in own and not slot.by_label else x for x in learned]
            continue
        others = [x for x in learned if x not in own and share_of(x.box, found.box) > 0.6]
        # A key of the teacher's own may be another name for a field, or for a part of one.
        others = [x for x in others if slot.key in FIELDS or not _is_labelled(x)]
        others = [x for x in others if not kind_of(x.key) == kind_of(slot.key) == "name"]
        relabelled = slot.by_label and any(map(_is_labelled, others))
        if relabelled or match.likeness < CERTAIN or any(map(finder.lacks_label, slot.places)):
            found = replace(found, doubt=found.doubt or Reason.NO_LABEL)
        # The model also follows a value on to a line that the example did not need.
        around_it = [each for each in trusted if share_of(found.box, each.box) > COVERS]
        if around_it and slot.form.kind != "date":
            found = replace(around_it[0], role=1.0, form=slot.form, start=found.start)
        elif around_it:
            found = replace(found, doubt="", is_listed=True)
        rivals = [_located(finder, slot, (place,), []) for place in slot.rivals]
        taught += [found, *filter(None, rivals), *(each for each in trusted if not around_it)]
        learned = [each for each in learned if each not in own and (relabelled or each not in others)]
    return learned + taught


def _is_labelled(location: Location) -> bool:
    """Without a listed label the model only goes by a value's looks, which a template knows better."""
    return location.is_listed and location.role * location.whole > CONFIDENT


def _located(finder: Finder, slot: Slot, places: tuple[Place, ...], trusted: list[Location]) -> Location | None:
    parts = [finder.find(place, slot.form) for place in places]
    spans = [span for part in parts for span in part.spans]
    if not (spans and any(share_of(each.box, around(spans)) > COVERS for each in trusted)):
        parts = [_completed(finder, slot, place, part) for place, part in zip(places, parts, strict=True)]
    doubts = [part.doubt if part.spans else Reason.INCOMPLETE for part in parts]
    if slot.form.kind in ("name", "words") and slot.form.script and parts[-1].spans:
        parts[-1] = finder.overflow(parts[-1], places[-1], slot.form)
    if not (spans := [span for part in parts for span in part.spans]):
        return None
    lane, room, start = finder.room_of(places[0])
    opening = lane.on_card(Box(start + room.height, room.top, start + room.height + 1, room.bottom))
    doubt = next(filter(None, [*doubts, parts[-1].doubt]), "")
    return Location(slot.key, tuple(spans), doubt=doubt, form=slot.form, start=opening)


def _completed(finder: Finder, slot: Slot, place: Place, known: Found) -> Found:
    """The row is read afresh, and that reading is taken if it shows more of the value."""
    fresh = finder.find_afresh(place, slot.form, known)
    before, after = squash(text_of(known.spans)), squash(text_of(fresh.spans))
    if not before:
        # Print that only one way of looking finds may be a pattern in the paper.
        is_formed = slot.form.kind == "date" or slot.form.shape
        return fresh if is_formed else replace(fresh, doubt=fresh.doubt or Reason.INCOMPLETE)
    is_poor = known.doubt or min(span.confidence for span in known.spans) < PRINT
    is_longer = len(after) > len(before) and before in after and min(span.confidence for span in fresh.spans) > 0.97
    return fresh if after and (is_longer or (is_poor and not fresh.doubt)) else known
