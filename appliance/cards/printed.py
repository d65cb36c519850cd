"""Reads each claim under its kind's grammar, and makes the fields of what is printed."""

from dataclasses import replace
from itertools import chain, pairwise

from appliance.cards import grammars
from appliance.cards.date_grammar import DateGrammar, days_named, today
from appliance.cards.holder_name import NAME_FIELDS, judged_alone, judged_together, name_claims, reconciled
from appliance.cards.kinds import KINDS
from appliance.cards.opinions import SETTLED, Grammar, Opinion, decide, with_lookalikes
from appliance.cards.pairing import Claim
from appliance.cards.second_opinions import SecondOpinions
from appliance.cards.sheet import Sheet
from appliance.cards.spans import Span, around
from appliance.cards.verdicts import SURE, flagged, is_hidden, verdict, verified
from appliance.cards.voting import vote
from appliance.schema import DATE_KEYS, Field, Reason
from appliance.values.dates import Calendar
from appliance.values.languages import languages
from appliance.values.lexicon import is_ethiopian_word
from appliance.values.names import CONSONANT, VOWEL, spelling_gap
from appliance.values.scripts import Script, script_of
from appliance.vision.types import Page

PLACE_KEYS = ("region", "zone", "woreda", "kebele", "house_number", "address", "place_of_origin", "issue_place")
# A younger holder is more often a year that lost its last digits.
YOUNGEST = 10
# A label or a pairing weaker than these is a guess.
LEAST_STRENGTH = 0.72
LEAST_PAIRING = 0.3


class PrintReader:
    def __init__(self, page: Page, sheet: Sheet, again: SecondOpinions, coded: dict[str, Field]) -> None:
        self.page, self.sheet, self.again, self.coded = page, sheet, again, coded

    def fields(self) -> dict[str, Field]:
        card = self.sheet.card
        region = languages().get(self.sheet.foreign_language, {}).get("region", "ET")
        number = grammars.NumberGrammar(card.number_pattern, card.verhoeff)
        found: dict[str, Field | None] = {
            **self._names(),
            "mother_name": (mother := self._words("mother_name")) and judged_alone(mother, self.sheet),
            "sex": self._simple("sex", grammars.sex),
            "nationality": self._simple("nationality", grammars.nationality),
            "phone": self._simple("phone", grammars.PhoneGrammar(region)),
            "id_number": self._simple("id_number", number) or self._registration(number),
            **{key: self._date(key) for key in DATE_KEYS},
            **{key: self._words(key) for key in PLACE_KEYS},
        }
        return _in_order_of_life({key: field for key, field in found.items() if field and field.value})

    def _opinion(self, key: str, spans: list[Span], grammar: Grammar, *, once: bool = False) -> Opinion:
        lookalikes = grammars.LOOKALIKES.get(KINDS[key], {})
        if self.sheet.foreign_language == "arabic":
            lookalikes = lookalikes | grammars.ARABIC_LOOKALIKES
        readings = (with_lookalikes(glyphs, lookalikes) for glyphs in self.again.readings(spans))
        first = next(readings)
        coded = self.coded.get(key)
        if once or (coded and coded.status != "check"):
            # Beside a sound code, print is read again only to make sure of a clear contradiction.
            opinion = decide([first], grammar)
            if once or opinion.chance < SURE or (coded and opinion.best.value == coded.value):
                return opinion
        box = around(spans)
        stamped = any(region.kind == "stamp" and region.box.meet(box).area for region in self.page.regions)
        return decide(chain([first], readings), grammar, least=2 if stamped or coded else 1)

    def _field(self, claim: Claim, opinion: Opinion, spans: list[Span]) -> Field | None:
        if not opinion.ranked:
            return None
        weak = claim.label is not None and (claim.label.strength < LEAST_STRENGTH or claim.score < LEAST_PAIRING)
        evident = claim.key in ("sex", "nationality", "phone", "birth_date", *self.sheet.card.unlabelled)
        doubt = claim.doubt or (Reason.NO_LABEL if weak and not evident else "")
        hidden = any(is_hidden(self.page, span.box, span.region.turn) for span in spans)
        return verdict(opinion, around(spans), doubt=doubt, hidden=hidden)

    def _simple(self, key: str, grammar: Grammar) -> Field | None:
        claims = self.sheet.claimed(key)
        fields = [self._field(claim, self._opinion(key, claim.spans, grammar), claim.spans) for claim in claims]
        found = sorted(filter(None, fields), key=lambda field: field.status == "check")
        if len(found) > 1 and found[1].status != "check" and key != "id_number":
            same = found[0].value == found[1].value
            return verified(found[0]) if same else flagged(found[0], Reason.PRINTINGS_DIFFER, found[1].value)
        return found[0] if found else None

    def _registration(self, grammar: Grammar) -> Field | None:
        """The only number on a card is its ID number, whatever it is called."""
        found = self._simple("registration", grammar) if "id_number" not in self.sheet.card.never else None
        has_other = self.sheet.card.name != "unknown" or self.sheet.labelled("id_number")
        return flagged(found, Reason.NO_LABEL) if found and has_other else found

    def _date(self, key: str) -> Field | None:
        claims = self.sheet.claimed(key)
        if not claims:
            return None
        claims = [claim for claim in claims if self.sheet.looks[claim.spans[0]].dates] or claims
        # One label in each language, each with the date in its own calendar.
        claims = claims[:2] if len(self.sheet.looks[claims[0].spans[0]].dates) < 2 else claims[:1]
        spans = [span for claim in claims for span in claim.spans]
        marked = claims[0].label.calendar if claims[0].label else None
        grammar = DateGrammar(key, marked, True) if marked else DateGrammar(key, *self._calendar())
        found = self._field(claims[0], self._opinion(key, list(map(self._date_part, spans)), grammar), spans)
        if found and (len(claims) > 1 or spans[0].region.turn):
            dated = [span for span in spans if self.sheet.looks[span].date] or spans
            return replace(found, box=max(dated, key=lambda span: (span.level.left, span.level.top)).box)
        return found

    def _date_part(self, span: Span) -> Span:
        """Without the words that follow it, whose doubts are not the date's. A few letters may be its calendar."""
        dates = self.sheet.looks[span].dates
        rest = span.text[dates[-1].end :] if dates else ""
        wordy = sum(map(str.isalpha, rest)) > 6 and not any(map(str.isdecimal, rest))
        return span.part(0, dates[-1].end) if wordy else span

    def _calendar(self) -> tuple[Calendar, bool]:
        """The calendar of the card's unmarked dates, and whether that is certain."""
        sheet = self.sheet
        if sheet.foreign_language or any(field.source == "mrz" for field in self.coded.values()):
            return "gregorian", True
        if sheet.is_in_ethiopic_alone:
            return "ethiopian", True
        # A card keeps to one calendar for its unmarked dates, so one that fits only one calendar settles it.
        settled: set[Calendar] = set()
        for claim in sheet.claimed(*DATE_KEYS):
            look = sheet.looks[claim.spans[0]]
            if len(claim.spans) == len(look.dates) == 1 and not look.letters and claim.spans[0].confidence > 0.97:
                days = days_named(look.dates[0], claim.key)
                settled |= set(days) if len(days) == 1 and not look.dates[0].calendar else set()
        if len(settled) == 1 and sheet.card.name == "unknown":
            return settled.pop(), True
        return "ethiopian" if sheet.is_ethiopian else "gregorian", False

    def _words_opinion(self, claim: Claim, script: Script | None, *, once: bool = False) -> Opinion:
        spans, is_name = claim.by_script()[script], KINDS[claim.key] == "name"
        language = self.sheet.foreign_language
        pack = languages().get(language, {}).get("pack")
        if pack and script == languages()[language]["script"]:
            own = ["".join(glyph.text for glyph in glyphs) for glyphs in self.again.readings(spans)]
            return vote([own, self.again.stock_readings(spans, pack)], language, is_name)
        return self._opinion(claim.key, spans, grammars.WordsGrammar(script, is_name), once=once)

    def _words(self, key: str) -> Field | None:
        """A place or the mother's name, in whichever of its scripts is read more surely."""
        claims = self.sheet.claimed(key)
        if not claims:
            return None
        claim = max(claims, key=lambda claim: claim.score)
        found: list[Field] = []
        for script, spans in sorted(claim.by_script().items(), key=lambda entry: entry[0] != "latin"):
            once = bool(found) and found[0].confidence >= SETTLED
            found += filter(None, [self._field(claim, self._words_opinion(claim, script, once=once), spans)])
        if not found:
            return None
        best = max(found, key=lambda field: (field.status != "check", field.confidence))
        if [script_of(field.value) for field in found] == ["latin", "ethiopic"] and found[1].status != "check":
            # Nearly a transliteration, but not quite: if the Ethiopic is a listed name, the Latin has lost a letter.
            nearly = VOWEL <= sum(spelling_gap(found[1].value, found[0].value)) < 2 * CONSONANT
            best = found[1] if nearly and all(map(is_ethiopian_word, found[1].value.split())) else best
        return replace(best, box=around([*claim.spans, *claim.twins]))

    def _names(self) -> dict[str, Field]:
        claims = name_claims(self.sheet)
        has_both = {"ethiopic", "latin"} <= claims.keys()
        # The other script is a better second opinion than another reading, and it is already there.
        for once in (True, False) if has_both else ("full_name" in self.coded,):
            opinions = {script: self._words_opinion(claim, script, once=once) for script, claim in claims.items()}
            if has_both:
                opinions["ethiopic"], opinions["latin"] = reconciled(opinions["ethiopic"], opinions["latin"])
            found = {script: self._field(claim, opinions[script], claim.spans) for script, claim in claims.items()}
            fields = {script: field for script, field in found.items() if field}
            together: dict[Script, Field] = {}
            if "ethiopic" in fields and "latin" in fields:
                together["ethiopic"], together["latin"] = judged_together(fields["ethiopic"], fields["latin"])
                if all(field.status == "verified" and field.confidence > SETTLED for field in together.values()):
                    break
        return {
            NAME_FIELDS[script]: together.get(script) or judged_alone(field, self.sheet)
            for script, field in fields.items()
        }


def _in_order_of_life(fields: dict[str, Field]) -> dict[str, Field]:
    """A card is issued after its holder's birth and expires after that."""
    keys = [key for key in DATE_KEYS if key in fields]
    born = fields.get("birth_date")
    if born and born.status == "read" and int(born.value[:4]) > today().year - YOUNGEST:
        fields["birth_date"] = flagged(born, Reason.UNLIKELY_DATE)
    for earlier, later in pairwise(keys):
        if fields[earlier].value >= fields[later].value:
            sure = [key for key in (earlier, later) if fields[key].status != "check"]
            fields |= {key: flagged(fields[key], Reason.UNLIKELY_DATE) for key in sure if len(sure) == 2}
    return fields
