"""Reads each location under the grammar of its kind, and gives the candidates of what is printed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from appliance.cards.catalog import CardType
from appliance.cards.decode import grammars
from appliance.cards.decode.beam import SETTLED, Grammar, Hypotheses, decide, with_lookalikes
from appliance.cards.decode.calendars import date_grammars
from appliance.cards.decode.forms import grammar_of
from appliance.cards.decode.hidden import is_hidden
from appliance.cards.decode.names import name_doubts, reconciled
from appliance.cards.decode.rereads import Rereads
from appliance.cards.decode.vote import vote
from appliance.cards.identify import Profile
from appliance.cards.locate.location import Location
from appliance.cards.spans import Span, around, text_of
from appliance.schema import NAME_KEYS, Candidate, Reason
from appliance.schema.fields import kind_of
from appliance.settle.confidence import calibrated
from appliance.values.dates import find_dates, mended
from appliance.values.lexicon import is_ethiopian_word
from appliance.values.names import CONSONANT, VOWEL, spelling_gap
from appliance.values.scripts import Script, script_of
from appliance.vision.pen import BY_PEN
from appliance.vision.types import Page


def decode(
    page: Page, locations: Sequence[Location], profile: Profile, again: Rereads, coded: Sequence[Candidate]
) -> tuple[Candidate, ...]:
    reader = _Reader(
        page, profile, again, {each.key: each.value for each in coded if not each.doubt and not each.witness}
    )
    locations = _with_both_calendars(locations)
    dates = date_grammars([each for each in locations if kind_of(each.key) == "date"], profile)
    found = list(reader.names([each for each in locations if each.key in NAME_KEYS]))
    for location in (each for each in locations if each.key not in NAME_KEYS):
        grammar = dates.get(location) or reader.grammar(location)
        found += [reader.value(location, grammar) if grammar else reader.words(location)]
    return tuple(calibrated(each) for each in found if each and each.value)


def _with_both_calendars(locations: Sequence[Location]) -> list[Location]:
    """A card may print a date under a label in each language, each time in that language's calendar."""
    merged: list[Location] = []
    for location in locations:
        at = next((at for at, each in enumerate(merged) if each.key == location.key), None)
        if at is None or kind_of(location.key) != "date" or location.form or merged[at].form:
            merged.append(location)
        elif _holds_a_date(location) or not _holds_a_date(merged[at]):
            first = merged[at]
            merged[at] = replace(first, spans=first.spans + location.spans, whole=first.whole * location.whole)
    return merged


def _holds_a_date(location: Location) -> bool:
    return bool(find_dates(mended(text_of(location.spans))))


@dataclass(frozen=True)
class _Reader:
    page: Page
    profile: Profile
    again: Rereads
    coded: dict[str, str]  # the sound values that codes give

    def grammar(self, location: Location) -> Grammar | None:
        """None for words, which are read a script at a time."""
        if location.form:
            return None if location.form.kind in ("name", "words") else grammar_of(location.key, location.form)
        card = self.profile.card if location.key == "id_number" else CardType()
        by_kind: dict[str | None, Grammar] = {
            "sex": grammars.sex,
            "nationality": grammars.nationality,
            "phone": grammars.PhoneGrammar(self.profile.conventions.region),
            "number": grammars.NumberGrammar(card.number_pattern, card.verhoeff),
        }
        return by_kind.get(kind_of(location.key))

    def value(self, location: Location, grammar: Grammar) -> Candidate | None:
        found = self._candidate(location, self._hypotheses(location, location.spans, grammar), location.spans)
        if found and location.spans[0].region.turn:
            # Between the two dates along an edge stands a label.
            return replace(found, box=max(location.spans, key=lambda span: span.level.left).box)
        return found

    def words(self, location: Location) -> Candidate | None:
        """A place or the mother's name, in whichever of its scripts is read more surely."""
        found: list[Candidate] = []
        for script, spans in sorted(_by_script(location).items(), key=lambda entry: entry[0] != "latin"):
            once = bool(found) and found[0].chance >= SETTLED
            found += filter(None, [self._candidate(location, self._spelled(location, spans, script, once), spans)])
        best = max(found, key=lambda each: (not each.doubt, each.chance), default=None)
        if [script_of(each.value) for each in found] == ["latin", "ethiopic"] and found[1].chance >= SETTLED:
            # Nearly a transliteration, but not quite: if the Ethiopic is a listed name, the Latin has lost a letter.
            nearly = VOWEL <= sum(spelling_gap(found[1].value, found[0].value)) < 2 * CONSONANT
            best = found[1] if nearly and all(map(is_ethiopian_word, found[1].value.split())) else best
        if best and kind_of(location.key) == "name":
            best = name_doubts(best, 1)
        return best and replace(best, box=location.box)

    def names(self, locations: Sequence[Location]) -> Iterator[Candidate | None]:
        scripts = [script_of("".join(span.text for span in each.spans)) for each in locations]
        has_both = scripts.count("ethiopic") == scripts.count("latin") == 1
        # The other script is a better second opinion than another reading, and it is already there.
        for once in (True, False) if has_both else (False,):
            read = [
                self._spelled(each, each.spans, script, once) for each, script in zip(locations, scripts, strict=True)
            ]
            if has_both:
                one, other = scripts.index("ethiopic"), scripts.index("latin")
                read[one], read[other] = reconciled(read[one], read[other])
                if min(read[one].chance, read[other].chance) > SETTLED and not any(
                    spelling_gap(read[one].best.value, read[other].best.value)
                ):
                    break
        # An Ethiopian is named with a father and a grandfather.
        fewest = 3 if self.profile.is_ethiopian else 2
        for location, hypotheses in zip(locations, read, strict=True):
            found = self._candidate(location, hypotheses, location.spans)
            yield name_doubts(found, 1 if location.form else fewest) if found and not has_both else found

    def _spelled(self, location: Location, spans: Sequence[Span], script: Script | None, once: bool) -> Hypotheses:
        is_name = (location.form.kind if location.form else kind_of(location.key)) == "name"
        language = self.profile.conventions
        if language.pack and script == language.script:
            own = ["".join(glyph.text for glyph in glyphs) for glyphs in self.again.readings(spans)]
            return vote([own, self.again.stock_readings(spans, language.pack)], self.profile.language, is_name)
        return self._hypotheses(location, spans, grammars.WordsGrammar(script, is_name), once)

    def _hypotheses(
        self, location: Location, spans: Sequence[Span], grammar: Grammar, once: bool = False
    ) -> Hypotheses:
        form = location.form
        lookalikes = (
            {}
            if form and form.shape
            else grammars.LOOKALIKES.get(form.kind if form else kind_of(location.key) or "", {})
        )
        if self.profile.language == "arabic":
            lookalikes = lookalikes | grammars.ARABIC_LOOKALIKES
        readings = (with_lookalikes(glyphs, lookalikes) for glyphs in self.again.readings(spans))
        first, coded = next(readings), self.coded.get(location.key)
        if once or coded:
            # Beside a sound code, print is read again only to make sure of a clear contradiction.
            found = decide([first], grammar)
            if once or found.chance < SETTLED or found.best.value == coded:
                return found
        box = around(spans)
        stamped = any(region.kind == "stamp" and region.box.meet(box).area for region in self.page.regions)
        return decide(chain([first], readings), grammar, least=2 if stamped or coded else 1)

    def _candidate(self, location: Location, hypotheses: Hypotheses, spans: Sequence[Span]) -> Candidate | None:
        if not hypotheses.ranked:
            return None
        # Glare may have taken the start of a value, so the place where it should begin counts too.
        boxes = [*(span.box for span in spans), *filter(None, [location.start])]
        hidden = not hypotheses.best.verified and any(is_hidden(self.page, b, spans[0].region.turn) for b in boxes)
        found = hypotheses.candidate(location.key, "print", around(spans), Reason.HIDDEN if hidden else "")
        glyphs = [glyph for span in spans for glyph in span.glyphs]
        pen = sum(glyph.pen for glyph in glyphs) / len(glyphs) > BY_PEN
        # A check digit or the other calendar shows that nothing is missing.
        whole = 1.0 if found.checked else location.whole
        return replace(found, role=location.role, whole=whole, doubt=found.doubt or location.doubt, pen=pen)


def _by_script(location: Location) -> dict[Script | None, list[Span]]:
    """A number goes with the words before it. A taught value is read in the script of its example."""
    found: dict[Script | None, list[Span]] = {}
    parts = [part for span in location.spans for part in span.by_script() if part.text]
    # The number of "ወረዳ 03" is left over when its word is taken for a label and "Woreda 03" follows.
    if len(location.spans) > 1 and location.spans[-1].text.endswith(f" {location.spans[0].text}"):
        parts = parts[not parts[0].script :]
    script = next((part.script for part in parts if part.script), None)
    for part in parts:
        found.setdefault(script := part.script or script, []).append(part)
    wanted = location.form and location.form.script
    return {wanted: found[wanted]} if wanted and wanted in found else found
