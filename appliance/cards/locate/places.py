"""The print that stands in a taught place on a later card."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from appliance.cards.catalog.template import Form, Place
from appliance.cards.locate.register import Match
from appliance.cards.locate.rows import WIDE_GAP, WORD_SPACE, Lane, atoms_of, joined, share_of, words_of
from appliance.cards.spans import Reread, Span, around, on_one_row, text_of
from appliance.schema import Reason
from appliance.values.dates import find_dates, mended
from appliance.vision.types import Box, Region

# All in heights of the line. Typed values wander this far above or below their row, and this far along it.
OFF_THE_ROW, OFF_THE_START = 0.62, 3.0
# Print that reaches back out of the room by more than this has run together with its label.
OVERHANG = 0.7
# A word that begins this near to where the example's value did is the value's first.
AT_THE_START = 0.5
# A row is read afresh this far beyond the print that is known of, and again while the print goes on.
LOOK_BEYOND, MOST_LOOKS = 2.5, 4
# Where the layout found no line, this much of the room is read.
BLIND_LENGTH = 10.0
# Bare paper and dotted lines read below this.
PRINT = 0.75


@dataclass
class Found:
    spans: list[Span] = field(default_factory=list)
    doubt: str = ""


class Finder:
    def __init__(self, match: Match, lines: Sequence[Region], withheld: Sequence[Box], reread: Reread | None) -> None:
        self.match, self.lines, self.withheld, self.reread = match, lines, withheld, reread

    def room_of(self, place: Place) -> tuple[Lane, Box, float]:
        """The place's lane, and in that lane its room and its start on this card."""
        lane = Lane(place.turn, place.right_to_left)
        room = lane.along(place.room)

        def moved(along: float) -> tuple[float, float]:
            x, y = self.match.point(*lane.on_card(Box(along, room.top, along, room.bottom)).centre)
            return lane.along(Box(x, y, x, y)).centre

        start, middle = moved(room.left + place.start)
        box = Box(moved(room.left)[0], middle - room.height / 2, moved(room.right)[0], middle + room.height / 2)
        return lane, box, start

    def find(self, place: Place, form: Form) -> Found:
        """Among the lines that the layout found."""
        return self._among(self.lines, place, form)

    def find_afresh(self, place: Place, form: Form, known: Found) -> Found:
        """By reading the row itself, as the layout may have missed a line, broken it or cut off its ends."""
        lane, room, start = self.room_of(place)
        size = room.height
        seen = Box(start, room.top, start + (BLIND_LENGTH - LOOK_BEYOND) * size, room.bottom)
        if known.spans and min(span.confidence for span in known.spans) > PRINT:
            seen = lane.along(around(known.spans))
        left, found, end = max(room.left, min(start, seen.left) - 0.3 * size), Found(), seen.right
        top, bottom = (seen.top, seen.bottom) if seen.height < 1.4 * size else (room.top, room.bottom)
        for _ in range(MOST_LOOKS):
            right = min(room.right, end + LOOK_BEYOND * size)
            if right - left < size / 2 or self.reread is None:
                break
            line = self.reread(Region("text", lane.on_card(Box(left, top, right, bottom)), turn=place.turn))
            found = self._among([line], place, form)
            if not found.spans or right == room.right or lane.along(around(found.spans)).right < right - size:
                break
            end = right + 2 * size
        return found if found.spans and min(span.confidence for span in found.spans) > PRINT else Found()

    def lacks_label(self, place: Place) -> bool:
        """Whether the fixed print before or above the place is of another length here, as another label would be."""
        lane, room, start = self.room_of(place)
        for box in map(lane.along, self.match.altered):
            before = on_one_row(box, room) and box.left < start and room.left - box.right < 2 * room.height
            above = 0 < room.centre[1] - box.centre[1] < 1.6 * room.height and abs(box.left - start) < room.height
            if before or above:
                return True
        return False

    def _among(self, lines: Sequence[Region], place: Place, form: Form) -> Found:
        lane, room, start = self.room_of(place)
        size = room.height
        row = [
            (lane.along(atom.box), atom)
            for line in lines
            if line.turn == lane.turn and lane.along(line.box).grown(0, size).meet(room).area
            for atom in atoms_of(Span.whole(line))
        ]
        row = [(box, atom) for box, atom in row if abs(box.centre[1] - room.centre[1]) < OFF_THE_ROW * size]
        row.sort(key=lambda entry: entry[0].left)
        runs: list[list[tuple[Box, Span]]] = []
        for box, atom in row:
            inside = box.centre[0] > room.left or box.right > max(start, room.left) + 1.5 * size
            if inside and box.left < room.right and not any(share_of(atom.box, b) > 0.5 for b in self.withheld):
                run = next((run for run in runs if _continues(run[-1], box, atom, size)), None)
                if run is None:
                    runs.append(run := [])
                run.append((box, atom))
        if not runs:
            return Found()

        def distance(run: list[tuple[Box, Span]]) -> float:
            box = Box.around(box for box, _ in run)
            spans = joined(atom for _, atom in run)
            astray = min(abs(box.left - start), max(box.left - start, start - box.right, 0) + size) / size
            speck = 4 * (1 - min(span.confidence for span in spans))
            return astray + 3 * abs(box.centre[1] - room.centre[1]) / size + speck

        run = _from_start(min(runs, key=distance), start, size, form)
        box = Box.around(box for box, _ in run)
        beyond = [other for other, _ in row if other.left >= room.right]
        cut_short = bool(beyond) and beyond[0].left - box.right < 0.6 * WORD_SPACE * size
        doubt = Reason.INCOMPLETE if cut_short or box.left < room.left - OVERHANG * size else ""
        if max(box.left - start, start - box.right) > OFF_THE_START * size:
            doubt = Reason.NO_LABEL
        spans = joined(atom for _, atom in run)
        if lane.right_to_left and form.script != "arabic":
            spans.reverse()
        return _narrowed(Found(spans, doubt), place, form)

    def overflow(self, found: Found, place: Place, form: Form) -> Found:
        """With the line below it, if the example had no print there: a long value may take a second line."""
        lane, room, _ = self.room_of(place)
        last = lane.along(around(found.spans))
        taken = [self.match.point(x, line.y) for line in self.match.taught.example.lines for x in line.ends]
        for line in self.lines:
            box, span = lane.along(line.box), Span.whole(line).trimmed()
            below = 0.6 < (box.centre[1] - last.centre[1]) / room.height < 2 and box.left < last.right
            alike = span.script == form.script and span.confidence > 0.9 and 0.7 < box.height / room.height < 1.4
            near = line.box.grown(OFF_THE_START * room.height, 0.2 * room.height)
            new = not any(near.left < x < near.right and near.top < y < near.bottom for x, y in taken)
            if line.turn == lane.turn == 0 and below and alike and new and box.right > last.left:
                return Found([*found.spans, span], Reason.INCOMPLETE)
        return found


def _from_start(run: list[tuple[Box, Span]], start: float, size: float, form: Form) -> list[tuple[Box, Span]]:
    """Without a label that the example did not show, such as a faint "4a."."""
    at = min(range(len(run)), key=lambda at: abs(run[at][0].left - start))
    if at == 0 or abs(run[at][0].left - start) > AT_THE_START * size:
        return run
    (before, last), (box, first) = run[at - 1], run[at]
    between = first.region.text[last.end : first.start] if first.region is last.region else "  "
    # The first atom of a date or a number that was typed to the left of its place is no label.
    if form.kind == "date" or form.shape:
        rest = "".join(atom.text for _, atom in run[at:])
        complete = len(rest) >= _signs(form) if form.shape else len(rest) >= 8
        return run[at:] if complete and " " in between and len(last.text) <= 2 and form.dates == 1 else run
    return run[at:] if ":" in between or box.left - before.right > WORD_SPACE * size else run


def _signs(form: Form) -> int:
    return sum(sign in "9A" for sign in form.shape)


def _continues(last: tuple[Box, Span], box: Box, atom: Span, size: float) -> bool:
    if atom.region is last[1].region:
        # Marks such as " - " between two atoms fill the gap that they stand in.
        between = atom.region.text[min(atom.end, last[1].end) : max(atom.start, last[1].start)]
        return box.left - last[0].right < (WIDE_GAP + 0.5 * min(len(between.strip()), 2)) * size
    level = abs(box.centre[1] - last[0].centre[1]) < 0.4 * size
    return level and -0.5 * size < box.left - last[0].right < WIDE_GAP * size and atom.region.confidence > PRINT


def _narrowed(found: Found, place: Place, form: Form) -> Found:
    """Without the other print in its run: the same in another script, a place after a date, another value's words."""
    spans, doubt = found.spans, found.doubt
    if form.kind == "date":
        dates = find_dates(mended(text_of(spans)))
        if len(dates) < form.dates:
            return found
        end, kept = dates[form.dates - 1].end, []
        for span in spans:
            kept += [span.part(0, min(end, len(span.text)))] if end > 0 else []
            end -= len(span.text) + 1
        return Found(kept, "" if doubt == Reason.INCOMPLETE else doubt)
    if form.script:
        parts = [part for span in spans for part in span.by_script()]
        spans = [part for part in parts if part.script in (None, form.script)] or spans
    words, (before, own, after) = [word for span in spans for word in words_of(span)], place.words or (0, 0, 0)
    for end in range(before + 1, len(words) + 1) if form.shape else ():
        # More digits after it may be more of it.
        closed = after or end == len(words) or not words[end].trimmed().text.isdecimal()
        if closed and sum(sign.isalnum() for word in words[before:end] for sign in word.text) == _signs(form):
            return Found(joined(words[before:end]), doubt)
    if own:
        doubt = doubt or (Reason.INCOMPLETE if len(words) != before + own + after else "")
        spans = joined(words[before : before + own] if after else words[before:]) or spans
    return Found([span.closed() for span in spans], doubt)
