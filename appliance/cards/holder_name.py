"""The holder's name: put together from its parts, and checked by its other script."""

import math
from collections.abc import Iterable
from dataclasses import replace

from appliance.cards.opinions import Opinion
from appliance.cards.pairing import Claim
from appliance.cards.sheet import Sheet
from appliance.cards.spans import text_of
from appliance.cards.verdicts import flagged
from appliance.schema import Field, Reason
from appliance.values.lexicon import is_ethiopian_word, listed_lookalikes
from appliance.values.names import CONSONANT, VOWEL, fold, spelling_gap
from appliance.values.scripts import Script

NAME_FIELDS: dict[Script, str] = {"latin": "full_name", "ethiopic": "full_name_ethiopic", "arabic": "full_name_arabic"}
PARTS = ("given_names", "father_name", "grandfather_name", "surname")
# How much less likely a pair of spellings is for each consonant by which the two scripts differ, as a logarithm.
SCRIPT_PULL = 7.0
# The weight of a spelling that neither reading listed, beside that of two which agree.
STRAY = 0.1
# Two scripts that differ by no more than this in any word, two unusual spellings, vouch for each other.
SAME_SPELLING = 0.3


def name_claims(sheet: Sheet) -> dict[Script, Claim]:
    claims = {}
    for script in NAME_FIELDS:
        by_key = {claim.key: claim for claim in reversed(sheet.claimed("name", *PARTS)) if script in claim.by_script()}
        texts = {key: fold(text_of(claim.by_script()[script])) for key, claim in by_key.items()}
        name = by_key.pop("name", None)
        if name and " " in texts["name"]:
            lacks_surname = "given_names" not in by_key and texts.get("surname", "") not in texts["name"]
            by_key = {"surname": by_key["surname"]} if lacks_surname else {}
        if name:
            # A plain "Name" is whichever part has no label of its own.
            by_key.setdefault("surname" if "given_names" in by_key else "given_names", name)
        elif not by_key.keys() & {"given_names", "surname"}:
            continue
        parts = [by_key[key] for key in PARTS if key in by_key]
        doubt = next((part.doubt for part in parts if part.doubt), "" if name or parts[1:] else Reason.INCOMPLETE)
        spans = [span for part in parts for span in part.by_script()[script]]
        weakest = min(parts, key=lambda part: part.score)
        claims[script] = replace(weakest, key="name", spans=spans, twins=[], doubt=doubt)
    return claims


def reconciled(ethiopic: Opinion, latin: Opinion) -> tuple[Opinion, Opinion]:
    """Each script's doubtful letters, settled by the other script."""
    firsts, seconds = ([(p.value, chance) for p, chance in o.ranked[:5] if chance > 0.003] for o in (ethiopic, latin))
    gaps = {(one, other): sum(spelling_gap(one, other)) for one, _ in firsts for other, _ in seconds}
    least = min(gaps.values(), default=math.inf)
    if least >= 2 * CONSONANT:
        return ethiopic, latin
    fits = {pair: math.exp(SCRIPT_PULL * (least - gap)) for pair, gap in gaps.items()}
    stray = min(STRAY * math.exp(SCRIPT_PULL * least / 2), 1.0)

    def support(pairs: Iterable[tuple[tuple[str, str], float]]) -> float:
        return sum(fits.get(pair, stray) * chance for pair, chance in pairs) + 1e-4

    return (
        ethiopic.reweighed(lambda one: support(((one, other), chance) for other, chance in seconds), stray),
        latin.reweighed(lambda other: support(((one, other), chance) for one, chance in firsts), stray),
    )


def judged_together(ethiopic: Field, latin: Field) -> tuple[Field, Field]:
    gaps = spelling_gap(ethiopic.value, latin.value)
    if max(gaps) >= CONSONANT:
        return flagged(ethiopic, Reason.SCRIPTS_DIFFER), flagged(latin, Reason.SCRIPTS_DIFFER)
    if max(gaps) <= SAME_SPELLING:
        return _vouched_for(ethiopic), _vouched_for(latin)
    # A vowel differs. For a listed name that is only the Latin spelling; for another it may be a misread syllable.
    words = zip(ethiopic.value.split(), gaps, strict=False)
    if any(gap >= VOWEL and not is_ethiopian_word(word) for word, gap in words):
        return flagged(ethiopic, Reason.SCRIPTS_DIFFER, *_lookalikes(ethiopic.value)), latin
    return ethiopic, latin


def judged_alone(name: Field, sheet: Sheet) -> Field:
    """A name that no second script vouches for."""
    # An Ethiopian is named with a father and a grandfather.
    fewest = 3 if sheet.is_ethiopian and not sheet.foreign_language else 2
    if name.status != "check" and len(name.value.split()) < fewest:
        return flagged(name, Reason.INCOMPLETE)
    # An unfamiliar font is misread surely and every time, so the lists raise a doubt that they may not settle.
    rivals = _lookalikes(name.value)
    return flagged(name, name.reason or Reason.UNCLEAR, *name.alternatives[:1], *rivals) if rivals else name


def _vouched_for(name: Field) -> Field:
    return replace(name, status="verified") if name.status == "read" else name


def _lookalikes(name: str) -> list[str]:
    words = name.split()
    return [
        " ".join([*words[:at], near, *words[at + 1 :]])
        for at, word in enumerate(words)
        for near in listed_lookalikes(word)
    ]
