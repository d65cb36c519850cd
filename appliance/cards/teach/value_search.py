"""Where on an example a value is printed, and in what form."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import product

from rapidfuzz.distance import Levenshtein

from appliance.cards.catalog.template import Form, Order
from appliance.cards.decode.beam import weigh
from appliance.cards.decode.forms import grammar_of
from appliance.cards.locate.rows import atoms_of, words_of
from appliance.cards.spans import Span
from appliance.values.dates import CALENDARS, find_dates, mended, to_ethiopian
from appliance.values.scripts import spell_out, western_digits
from appliance.vision.types import Box, Region

ORDERS: tuple[Order, ...] = ("dmy", "ymd", "mdy")
# The share of a value's letters that may be misread, where the reader was sure of them and where it was not.
MISREAD_IF_SURE, MISREAD_IF_UNSURE = 0.17, 0.34
SURE_GLYPH = 0.97
MOST_ATOMS = 12
MOST_PIECES = 4
# Costs, in misread letters: of beginning or ending inside a word, of standing among other words, of another line.
INSIDE_A_WORD, AMONG_WORDS, ANOTHER_LINE = 0.4, 0.15, 0.3
_ALIKE = str.maketrans("oil", "011")


@dataclass(frozen=True, eq=False)
class Sighting:
    spans: tuple[Span, ...]
    form: Form
    cost: float
    misread: bool = False


def _stretches(lines: Sequence[Region], most: int) -> Iterator[Span]:
    """Every run of up to so many atoms that does not cut a number such as 12/05/1990 in two."""
    for line in lines:
        atoms = list(atoms_of(Span.whole(line)))
        for at, first in enumerate(atoms):
            if not re.search(r"\d\d[./-]$", line.text[: first.start]) or not first.text.isdecimal():
                for last in atoms[at : at + most]:
                    if not re.match(r"[./-]\d", line.text[last.end :]):
                        yield Span(line, first.start, last.end)


def _framing(span: Span) -> float:
    cost = 0.0
    for beside in (span.region.text[: span.start][::-1], span.region.text[span.end :]):
        if beside[:1].isalnum():
            cost += INSIDE_A_WORD
        elif beside.strip()[:1].isalnum():
            cost += AMONG_WORDS
    return cost


def _is_unsure(span: Span) -> bool:
    return min(glyph.confidence for glyph in span.glyphs) < SURE_GLYPH


def _spelled(text: str) -> str:
    return spell_out(text).translate(_ALIKE)


def as_printed(value: str, form: Form, lines: Sequence[Region]) -> list[Sighting]:
    """The value letter for letter, but for a few misread ones: on one line, or else in pieces on several."""
    stretches = [(span, _spelled(span.text)) for span in _stretches(lines, MOST_ATOMS + len(value) // 2)]

    def whole(text: str) -> list[Sighting]:
        wanted, found = _spelled(text), []
        for span, spelled in stretches:
            most = int(MISREAD_IF_UNSURE * len(wanted))
            edits = Levenshtein.distance(wanted, spelled, score_cutoff=most)
            if wanted and edits <= most and (edits <= MISREAD_IF_SURE * len(wanted) or _is_unsure(span)):
                found.append(Sighting((span,), form, edits + _framing(span), edits > 0))
        return sorted(found, key=lambda sighting: sighting.cost)

    words = value.split()
    # The best way found so far to print the first so many words.
    best: dict[int, Sighting] = {0: Sighting((), form, -ANOTHER_LINE)}
    for end in range(1, len(words) + 1):
        ways = [
            _followed(before, piece)
            for start, before in best.items()
            if len(before.spans) < MOST_PIECES
            for piece in whole(" ".join(words[start:end]))[:8]
            if not any(overlap(piece.spans[0], span) for span in before.spans)
        ]
        if end == len(words):
            return sorted(ways, key=lambda way: way.cost)
        if ways:
            best[end] = min(ways, key=lambda way: way.cost)
    return []


def _followed(before: Sighting, piece: Sighting) -> Sighting:
    cost = before.cost + piece.cost + ANOTHER_LINE
    if before.spans:
        # Of two printings of a piece, the one nearer to the last piece is likelier.
        last, box = before.spans[-1].level, piece.spans[0].level
        cost += 0.01 * abs(box.centre[1] - last.bottom) / max(last.height, 1)
    return Sighting(before.spans + piece.spans, piece.form, cost, before.misread or piece.misread)


def overlap(one: Span, other: Span) -> bool:
    both = one.box.meet(other.box).area
    return both > 0.5 * min(one.box.area, other.box.area)


def by_meaning(key: str, value: str, form: Form, lines: Sequence[Region]) -> list[Sighting]:
    """A sex, a nationality or a phone number, in whatever words or grouping the card has for it."""
    grammar, found = grammar_of(key, form), []
    for line in lines:
        words = words_of(Span.whole(line))
        runs = [Span(line, first.start, last.end) for at, first in enumerate(words) for last in words[at : at + 5]]
        atoms = [atom for atom in atoms_of(Span.whole(line)) if line.text[: atom.start].endswith(":")]
        for span in (run.trimmed() for run in runs + atoms):
            if span.text and (form.kind != "phone" or sum(map(str.isdecimal, span.text)) >= 7):
                opinion = weigh(span.glyphs, grammar)
                for parse, chance in opinion.ranked:
                    if parse.value == value and chance > 0.02:
                        # The shortest print that says it is the value, unless a longer one says it twice.
                        spare = 0.25 * (len(words_of(span)) - 1) if form.kind != "phone" else 0.0
                        spare += 0.25 * sum(map(str.isalpha, span.text)) if form.kind == "phone" else 0.0
                        cost = (1 - min(parse.weight, chance)) + _framing(span) + spare - parse.verified
                        found.append(Sighting((span,), form, cost))
    if not found and form.kind == "phone":
        return [sighting for text in (value, "0" + value[4:]) for sighting in as_printed(text, form, lines)]
    return found


def as_date(key: str, day: date, lines: Sequence[Region]) -> list[Sighting]:
    """That day, in either calendar and in any order."""
    found = []
    for line in lines:
        dates = find_dates(mended(line.text))
        for (at, first), count, calendar in product(enumerate(dates), (1, 2), CALENDARS):
            if at + count <= len(dates):
                span = Span(line, first.start, dates[at + count - 1].end).trimmed()
                form = Form("date", calendar=calendar, dates=count)
                for parse, chance in weigh(span.glyphs, grammar_of(key, form)).ranked:
                    if parse.value == day.isoformat() and parse.verified == (count == 2):
                        found.append(Sighting((span,), form, 0.3 * (1 - chance) + bool(parse.doubt) - parse.verified))
    return found + list(_as_numbers(day, lines, {(s.spans[0].region.box, s.spans[0].start) for s in found}))


def _as_numbers(day: date, lines: Sequence[Region], known: set[tuple[Box, int]]) -> Iterator[Sighting]:
    for span in _stretches(lines, 6):
        digits = re.sub(r"\D", "", mended(western_digits(span.text)))
        if not 4 <= len(digits) <= 9 or not span.text[0].isdecimal() or not span.text[-1].isdecimal():
            continue
        for calendar, order in product(CALENDARS, ORDERS):
            named = day if calendar == "gregorian" else to_ethiopian(day)
            for year, width in product((named.year, named.year % 100), (2, 1)):
                parts = {"y": f"{year:02}", "m": f"{named.month:0{width}}", "d": f"{named.day:0{width}}"}
                wanted = "".join(parts[part] for part in order)
                edits = Levenshtein.distance(wanted, digits)
                parted = len(re.findall(r"\d+", span.text)) == 3
                # Dates on one card often differ in a single digit, so only an unclear one may be off.
                misread = edits == 1 and len(wanted) == 8 and _is_unsure(span)
                if misread or (edits == 0 and (parted or width == 2)):
                    usual = order != "mdy" and (misread or (span.region.box, span.start) in known) and parted
                    form = Form("date", calendar=calendar, order=None if usual else order)
                    yield Sighting((span,), form, 0.5 + 0.01 * ORDERS.index(order) + edits + _framing(span), misread)
