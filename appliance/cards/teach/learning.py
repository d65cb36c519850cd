"""From an example and its values to a type."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date

from appliance.cards.catalog import CardType
from appliance.cards.catalog.errors import TeachingError, ValuesNotFoundError
from appliance.cards.catalog.file import KEY, MOST_FIELDS, MOST_LINES_A_VALUE
from appliance.cards.catalog.template import Form, Slot
from appliance.cards.decode.forms import grammar_of, shape_of
from appliance.cards.locate.fingerprint import take_fingerprint
from appliance.cards.locate.rows import lines_of, share_of
from appliance.cards.pipeline import interpret
from appliance.cards.spans import Reread, Span, around
from appliance.cards.teach.rooms import places_of
from appliance.cards.teach.value_search import Sighting, as_date, as_printed, by_meaning, overlap
from appliance.schema import DATE_KEYS, NAME_KEYS, SENSITIVE, Field, Reason, Side
from appliance.settle import side_by_look
from appliance.values.dates import CALENDARS, find_dates
from appliance.values.scripts import script_of, squash, tidy, western_digits
from appliance.values.typed import LONGEST, PHONE_KEYS, BadValueError, normalise
from appliance.vision.types import Page, Region
from appliance.withholding import MARK

# With fewer lines than this, one card cannot be told from another.
FEWEST_LINES = 3
# What it is worth, in misread letters, that the kiosk takes the same print for the field by its label.
LABELLED = 0.8
# Sightings whose costs differ by less than this are equally good.
A_TIE = 0.1
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def learn(name: str, page: Page, given: Mapping[str, str], reread: Reread, side: Side | None) -> CardType:
    values, lines = _checked(given), lines_of(page)
    untaught = interpret(page, reread=reread)
    labelled = {key: field for key, field in untaught.fields.items() if field.reason != Reason.NO_LABEL}
    hidden = [glyph.box for line in lines for glyph in line.glyphs if glyph.text == MARK] + list(untaught.withheld)
    seen: dict[str, list[Sighting]] = {key: [] for key in values}
    for read in _readings(lines, reread):
        for key in _inexact(seen):
            found = _sightings(key, values[key], read, labelled.get(key))
            open_ = [s for s in found if key in SENSITIVE or all(share_of(around(s.spans), b) < 0.5 for b in hidden)]
            seen[key] = sorted(seen[key] + open_, key=lambda sighting: sighting.cost)
        if not _inexact(seen):
            break
    chosen = _choose(seen)
    # What the kiosk withholds by itself is gone from the example, and needs no teaching.
    missing = {k: v for k, v in values.items() if k not in chosen and not (k in SENSITIVE and hidden)}
    if missing or not chosen:
        raise ValuesNotFoundError(missing or values, bool(hidden))

    _agree_on_order(chosen, values)
    taught = [span for sightings in chosen.values() for span in sightings[0].spans]
    personal = [field.box for field in untaught.fields.values() if field.box and field.source == "print"]
    fingerprint = take_fingerprint(page, taught, personal + hidden)
    if len(fingerprint.lines) < FEWEST_LINES:
        raise TeachingError("This side has too little print to be told from other cards.")
    slots = [_slot(key, values[key], chosen[key], page, taught, labelled) for key in values if key in chosen]
    has_portrait = any(region.kind == "portrait" for region in page.regions)
    return CardType(name, side or side_by_look(has_portrait, values), fingerprint, tuple(slots))


def _readings(lines: list[Region], reread: Reread) -> Iterator[list[Region]]:
    """The lines as they were read; then longer, in case the layout cut off their ends; then in other ways."""
    yield lines
    for reach in (1.5, 4):
        along = [(0, reach * line.box.width) if line.turn % 2 else (reach * line.box.height, 0) for line in lines]
        yield [reread(replace(line, box=line.box.grown(*more))) for line, more in zip(lines, along, strict=True)]
    for way in (1, 2):
        yield [reread(line, way=way) for line in lines]


def _inexact(seen: dict[str, list[Sighting]]) -> list[str]:
    return [key for key, sightings in seen.items() if all(sighting.misread for sighting in sightings)]


def _checked(given: Mapping[str, str]) -> dict[str, str]:
    values = {key: tidy(value) for key, value in given.items() if tidy(value)}
    if not 0 < len(values) <= MOST_FIELDS:
        raise TeachingError(f"Give from 1 to {MOST_FIELDS} values that are printed on the card.")
    for key, value in values.items():
        if not KEY.fullmatch(key):
            raise TeachingError(f"A field cannot be called {key[:50]!r}. Use up to 40 letters, digits and _.")
        if len(value) > LONGEST:
            raise TeachingError(f"The value of {key} is longer than {LONGEST} characters.")
    return values


def _stored(key: str, value: str) -> str:
    try:
        return normalise(key, value)
    except BadValueError as error:
        raise TeachingError(f"{error} To have it read as printed, give the field another name.") from None


def _sightings(key: str, value: str, lines: Sequence[Region], untaught: Field | None) -> list[Sighting]:
    """Likeliest first."""
    if key in DATE_KEYS:
        found = _date_sightings(key, value, lines, untaught)
    elif key in ("sex", "nationality", *PHONE_KEYS):
        form = Form("sex" if key == "sex" else "nationality" if key == "nationality" else "phone")
        found = by_meaning(key, _stored(key, value), form, lines)
    elif key == "id_number" or (
        key not in (*NAME_KEYS, "mother_name") and shape_of(value) and not re.search(r"[^\W\d]{3} ", value)
    ):
        found = as_printed(value, Form("number", shape=shape_of(western_digits(value))), lines)
    else:
        found = as_printed(
            value, Form("name" if key in (*NAME_KEYS, "mother_name") else "words", script_of(value)), lines
        )
    if key not in DATE_KEYS and _ISO_DATE.fullmatch(value) and all(sighting.misread for sighting in found):
        found += as_date(key, date.fromisoformat(_stored("birth_date", value)), lines)
    if untaught and (box := untaught.box):
        found = [replace(s, cost=s.cost - LABELLED * (share_of(s.spans[0].box, box) > 0.5)) for s in found]
    return sorted(found, key=lambda sighting: sighting.cost)


def _date_sightings(key: str, value: str, lines: Sequence[Region], untaught: Field | None) -> list[Sighting]:
    if _ISO_DATE.fullmatch(value):
        return as_date(key, date.fromisoformat(_stored(key, value)), lines)
    form = _form_as_printed(key, value, lines, untaught)
    found = (
        [s for s in as_printed(value, form, lines) if not s.misread or s.spans[0].confidence < 0.995] if form else []
    )
    try:
        day = date.fromisoformat(_stored(key, value))
    except TeachingError:
        if form is None:
            raise
        return found
    return found if any(not sighting.misread for sighting in found) else found + as_date(key, day, lines)


def _form_as_printed(key: str, value: str, lines: Sequence[Region], untaught: Field | None) -> Form | None:
    """A date copied from the card says nothing of its calendar, so the kiosk's own rules for that stay in force."""
    ethiopian = bool(re.search("[ሀ-ፚ]{3}|(?i:ethiopia|w[oe]reda|kebele)", " ".join(line.text for line in lines)))
    dates = min(max(len(find_dates(value)), 1), 2)
    forms = [Form("date", calendar=calendar, dates=dates) for calendar in CALENDARS]
    if ethiopian:
        sure = untaught.value if untaught and untaught.status != "check" else ""
        agreeing = [form for form in forms if any(parse.value == sure for parse in grammar_of(key, form)(value))]
        forms = agreeing or [Form("date", calendar="ethiopian", calendar_known=False, dates=dates)]
    plain = list(grammar_of(key, forms[0])(value))
    if any(not parse.doubt for parse in plain) or (plain and not forms[0].calendar_known):
        return forms[0]
    ordered = [replace(forms[0], order=order) for order in ("dmy", "mdy", "ymd")]
    fitting = [form for form in ordered if any(not parse.doubt for parse in grammar_of(key, form)(value))]
    return fitting[0] if fitting else forms[0] if plain else None


def _choose(seen: dict[str, list[Sighting]]) -> dict[str, list[Sighting]]:
    """Gives each key its best print that no surer or longer value has, followed by any that are as good."""

    def merit(key: str) -> tuple[bool, int, float]:
        best = seen[key][0]
        return best.misread, -sum(len(span.text) for span in best.spans), best.cost

    def clash(one: Sighting, other: Sighting) -> bool:
        return any(overlap(a, b) for a in one.spans for b in other.spans)

    chosen: dict[str, list[Sighting]] = {}
    for key in sorted((key for key in seen if seen[key]), key=merit):
        free = [s for s in seen[key] if not any(clash(s, others[0]) for others in chosen.values())]
        # A part of another value, such as a surname, may be a field too, but only if it is read letter for letter.
        exact = [sighting for sighting in free + seen[key] if not sighting.misread]
        best = next(iter(exact + free), None)
        if best:
            chosen[key] = [best]
            for other in seen[key]:
                tied = abs(other.cost - best.cost) < A_TIE and len(other.spans) == len(best.spans) == 1
                if tied and not any(clash(other, known) for known in chosen[key]):
                    chosen[key].append(other)
    return chosen


def _agree_on_order(chosen: dict[str, list[Sighting]], values: Mapping[str, str]) -> None:
    """If one date puts the month first, so does one such as 05/05/1990 that cannot show it."""
    if any(sightings[0].form.order == "mdy" for sightings in chosen.values()):
        for key, (best, *others) in chosen.items():
            turned = replace(best.form, order="mdy")
            days = {parse.value for parse in grammar_of(key, turned)(best.spans[0].text)}
            if best.form.kind == "date" and days and (values[key] in days or not _ISO_DATE.fullmatch(values[key])):
                chosen[key] = [replace(best, form=turned), *others]


def _slot(
    key: str, value: str, sightings: list[Sighting], page: Page, taught: list[Span], untaught: Mapping[str, Field]
) -> Slot:
    best, *others = sightings
    places = places_of(best.spans, best.form, page, taught)
    rivals = [place for other in others for place in places_of(other.spans, best.form, page, taught)]
    meant = {squash(parse.value) for parse in grammar_of(key, best.form)(value)} | {squash(value)}
    by_label = key in untaught and squash(untaught[key].value) in meant
    return Slot(key, best.form, tuple(places), tuple(rivals[: MOST_LINES_A_VALUE - len(places)]), by_label)
