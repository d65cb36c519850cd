"""Reads each claim under its kind's grammar, and makes the fields of what is printed."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain, pairwise

from appliance.cards import grammars, reasons
from appliance.cards.date_grammar import DateGrammar, days_named
from appliance.cards.dates import Calendar
from appliance.cards.kinds import KINDS
from appliance.cards.names import CONSONANT, spelling_gap
from appliance.cards.opinions import Grammar, Opinion, decide, with_lookalikes
from appliance.cards.pairing import Claim
from appliance.cards.scripts import Script, script_of
from appliance.cards.second_opinions import SecondOpinions
from appliance.cards.sheet import Sheet
from appliance.cards.spans import Span, around, text_of
from appliance.cards.types import Field
from appliance.cards.values import DATE_KEYS
from appliance.cards.verdicts import flagged, is_hidden, verdict, verified
from appliance.cards.words import languages
from appliance.vision.types import Page

NAME_FIELDS: dict[Script, str] = {"latin": "full_name", "ethiopic": "full_name_ethiopic", "arabic": "full_name_arabic"}
PLACE_KEYS = ("region", "zone", "woreda", "kebele", "house_number", "address", "place_of_origin", "issue_place")
# A label or a pairing weaker than these is a guess.
LEAST_STRENGTH = 0.72
LEAST_PAIRING = 0.3
# How much less likely a pair of spellings is for each consonant by which the two scripts differ, as a logarithm.
SCRIPT_PULL = 7.0
# Two scripts that differ by no more than one unusual spelling in each word vouch for each other.
SAME_SPELLING = 0.3


class PrintReader:
    def __init__(self, page: Page, sheet: Sheet, again: SecondOpinions, coded: dict[str, Field]) -> None:
        self.page, self.sheet, self.again, self.coded = page, sheet, again, coded

    def fields(self) -> dict[str, Field]:
        card = self.sheet.card
        region = languages().get(self.sheet.foreign_language, {}).get("region", "ET")
        number = grammars.NumberGrammar(card.number_pattern, card.verhoeff)
        found: dict[str, Field | None] = {
            **self._names(),
            "mother_name": self._words("mother_name"),
            "sex": self._simple("sex", grammars.sex),
            "nationality": self._simple("nationality", grammars.nationality),
            "phone": self._simple("phone", grammars.PhoneGrammar(region)),
            "id_number": self._simple("id_number", number) or self._registration(number),
            **{key: self._date(key) for key in DATE_KEYS},
            **{key: self._words(key) for key in PLACE_KEYS},
        }
        return _in_order_of_life({key: field for key, field in found.items() if field and field.value})

    def _opinion(self, key: str, spans: list[Span], grammar: Grammar) -> Opinion:
        kind = KINDS[key]
        lookalikes = grammars.LOOKALIKES.get(kind, {})
        readings = (with_lookalikes(glyphs, lookalikes) for glyphs in self.again.readings(spans))
        first = next(readings)
        coded = self.coded.get("full_name" if kind == "name" else key)
        if coded and coded.status != "check":
            opinion = decide([first], grammar)
            if opinion.ranked and (opinion.best.value == coded.value or kind == "name"):
                return opinion
        stamped = any(r.kind == "stamp" and r.box.meet(around(spans)).area for r in self.page.regions)
        return decide(chain([first], readings), grammar, least=2 if stamped else 1)

    def _field(self, claim: Claim, opinion: Opinion, spans: list[Span]) -> Field | None:
        if not opinion.ranked:
            return None
        weak = claim.label is not None and (claim.label.strength < LEAST_STRENGTH or claim.score < LEAST_PAIRING)
        evident = claim.key in ("sex", "nationality", "phone", "birth_date", *self.sheet.card.unlabelled)
        doubt = claim.doubt or (reasons.NO_LABEL if weak and not evident else "")
        hidden = any(is_hidden(self.page, span.box, span.region.turn) for span in spans)
        return verdict(opinion, around(spans), doubt=doubt, hidden=hidden)

    def _simple(self, key: str, grammar: Grammar) -> Field | None:
        claims = self.sheet.claimed(key)
        fields = [self._field(claim, self._opinion(key, claim.spans, grammar), claim.spans) for claim in claims]
        found = sorted(filter(None, fields), key=lambda field: field.status == "check")
        if len(found) > 1 and found[1].status != "check" and key != "id_number":
            same = found[0].value == found[1].value
            return verified(found[0]) if same else flagged(found[0], reasons.PRINTINGS_DIFFER, found[1].value)
        return found[0] if found else None

    def _registration(self, grammar: Grammar) -> Field | None:
        """The only number on a card is its ID number, whatever it is called."""
        found = self._simple("registration", grammar) if "id_number" not in self.sheet.card.never else None
        has_other = self.sheet.card.name != "unknown" or self.sheet.labelled("id_number")
        return flagged(found, reasons.NO_LABEL) if found and has_other else found

    def _date(self, key: str) -> Field | None:
        claims = self.sheet.claimed(key)
        if not claims:
            return None
        # One label in each language, each with the date in its own calendar.
        claims = claims[:2] if len(self.sheet.looks[claims[0].spans[0]].dates) < 2 else claims[:1]
        spans = [span for claim in claims for span in claim.spans]
        marked = claims[0].label.calendar if claims[0].label else None
        grammar = DateGrammar(key, marked, True) if marked else DateGrammar(key, *self._calendar())
        found = self._field(claims[0], self._opinion(key, spans, grammar), spans)
        if found and (len(claims) > 1 or spans[0].region.turn):
            dated = [span for span in spans if self.sheet.looks[span].date] or spans
            return replace(found, box=max(dated, key=lambda span: (span.level.left, span.level.top)).box)
        return found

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

    def _by_script(self, claim: Claim) -> dict[Script | None, list[Span]]:
        if claim.key in ("address", "place_of_origin") and not claim.twins and len(claim.spans) > 2:
            return {script_of(text_of(claim.spans)): claim.spans}
        parts: dict[Script | None, list[Span]] = {}
        script = script_of(text_of(claim.spans))
        for span in (part for whole in (*claim.spans, *claim.twins) for part in whole.by_script()):
            script = span.script or script
            parts.setdefault(script, []).append(span)
        return parts

    def _words_opinion(self, key: str, script: Script | None, spans: list[Span]) -> Opinion:
        vietnamese = self.sheet.foreign_language == "vietnamese" and script == "latin"
        return self._opinion(key, spans, grammars.WordsGrammar(script, KINDS[key] == "name", vietnamese))

    def _words(self, key: str) -> Field | None:
        """A place or the mother's name, in whichever of its scripts is read more surely."""
        claims = self.sheet.claimed(key)
        if not claims:
            return None
        claim = max(claims, key=lambda claim: claim.score)
        found: list[Field] = []
        for script, spans in sorted(self._by_script(claim).items(), key=lambda entry: entry[0] != "latin"):
            if not found or found[0].confidence < 0.99:
                found += filter(None, [self._field(claim, self._words_opinion(key, script, spans), spans)])
        if not found:
            return None
        best = max(found, key=lambda field: (field.status != "check", field.confidence))
        return replace(best, box=around([*claim.spans, *claim.twins]))

    def _names(self) -> dict[str, Field | None]:
        read: dict[Script, tuple[Claim, Opinion, list[Span]]] = {}
        for claim in self._name_claims():
            for script, spans in self._by_script(claim).items():
                if script and script not in read and (opinion := self._words_opinion("name", script, spans)).ranked:
                    read[script] = claim, opinion, spans
        agreement = None
        if "ethiopic" in read and "latin" in read:
            ethiopic, latin = _reconciled(read["ethiopic"][1], read["latin"][1])
            read["ethiopic"] = read["ethiopic"][0], ethiopic, read["ethiopic"][2]
            read["latin"] = read["latin"][0], latin, read["latin"][2]
            agreement = max(spelling_gap(ethiopic.best.value, latin.best.value))
        fields = {}
        for script, entry in read.items():
            found = self._field(*entry)
            if found and script != "arabic" and agreement is not None:
                if agreement >= CONSONANT:
                    found = flagged(found, reasons.SCRIPTS_DIFFER)
                elif agreement <= SAME_SPELLING and found.status == "read":
                    found = replace(found, status="verified")
            elif found and found.status != "check" and len(found.value.split()) < self._fewest_words():
                found = flagged(found, reasons.INCOMPLETE)
            fields[NAME_FIELDS[script]] = found
        return fields

    def _fewest_words(self) -> int:
        """An Ethiopian is named with a father and a grandfather."""
        return 3 if self.sheet.is_ethiopian and not self.sheet.foreign_language else 2

    def _name_claims(self) -> list[Claim]:
        """The holder's name in each script, put together if the card gives it in parts."""
        sheet = self.sheet
        whole = sheet.claimed("name")
        parts = sheet.claimed("given_names", "father_name", "grandfather_name", "surname")
        claims = []
        for script in NAME_FIELDS:
            by_key = {c.key: c for c in reversed([*whole, *parts]) if script in self._by_script(c)}
            name = by_key.pop("name", None)
            if name and len(text_of(self._by_script(name)[script]).split()) > 1:
                by_key = {key: part for key, part in by_key.items() if key == "surname" and "given_names" not in by_key}
            if name:
                # A plain "Name" is whichever part has no label of its own.
                by_key.setdefault("surname" if "given_names" in by_key else "given_names", name)
            elif not by_key.keys() & {"given_names", "surname"}:
                continue
            ordered = [by_key[k] for k in ("given_names", "father_name", "grandfather_name", "surname") if k in by_key]
            doubt = next((part.doubt for part in ordered if part.doubt), "")
            doubt = doubt or ("" if name or len(ordered) > 1 else reasons.INCOMPLETE)
            spans = [span for part in ordered for span in self._by_script(part)[script]]
            claims.append(replace(min(ordered, key=lambda c: c.score), key="name", spans=spans, twins=[], doubt=doubt))
        return claims


def _reconciled(ethiopic: Opinion, latin: Opinion) -> tuple[Opinion, Opinion]:
    """Each script's doubtful letters, settled by the other script."""
    firsts, seconds = ([(p.value, chance) for p, chance in o.ranked[:5] if chance > 0.003] for o in (ethiopic, latin))
    if not firsts or not seconds:
        return ethiopic, latin
    gaps = {(one, other): sum(spelling_gap(one, other)) for one, _ in firsts for other, _ in seconds}
    least = min(gaps.values())
    if least >= 2 * CONSONANT:
        return ethiopic, latin
    fits = {pair: math.exp(SCRIPT_PULL * (least - gap)) for pair, gap in gaps.items()}
    stray = min(0.1 * math.exp(SCRIPT_PULL * least / 2), 1.0)

    def support(pairs: Iterable[tuple[tuple[str, str], float]]) -> float:
        return sum(fits.get(pair, stray) * chance for pair, chance in pairs) + 1e-4

    return (
        ethiopic.reweighed(lambda one: support(((one, other), chance) for other, chance in seconds), stray),
        latin.reweighed(lambda other: support(((one, other), chance) for one, chance in firsts), stray),
    )


def _in_order_of_life(fields: dict[str, Field]) -> dict[str, Field]:
    """A card is issued after its holder's birth and expires after that."""
    keys = [key for key in DATE_KEYS if key in fields]
    for earlier, later in pairwise(keys):
        if fields[earlier].value >= fields[later].value:
            sure = [key for key in (earlier, later) if fields[key].status != "check"]
            fields |= {key: flagged(fields[key], reasons.UNLIKELY_DATE) for key in sure if len(sure) == 2}
    return fields
