"""Checks across fields, once each has one value: the order of the dates, and a name against its other script."""

from dataclasses import replace
from itertools import pairwise

from appliance.schema import Field, Reason
from appliance.settle.confidence import flagged
from appliance.values.dates import today
from appliance.values.lexicon import is_ethiopian_word, listed_respellings
from appliance.values.names import CONSONANT, VOWEL, spelling_gap

# A younger holder is more often a year that lost its last digits.
YOUNGEST = 10
# Two scripts that differ by no more than this in any word, two unusual spellings, vouch for each other.
SAME_SPELLING = 0.3


def cross_checked(fields: dict[str, Field]) -> dict[str, Field]:
    return fields | _in_order_of_life(fields) | _in_both_scripts(fields)


def _in_order_of_life(fields: dict[str, Field]) -> dict[str, Field]:
    """A card is issued after its holder's birth and expires after that."""
    born = fields.get("birth_date")
    unlikely = (
        {"birth_date"} if born and born.status == "read" and born.value > str(today().year - YOUNGEST + 1) else set()
    )
    for pair in pairwise(key for key in ("birth_date", "issue_date", "expiry_date") if key in fields):
        earlier, later = (fields[key] for key in pair)
        if earlier.value >= later.value and "check" not in (earlier.status, later.status):
            unlikely |= set(pair)
    return {key: flagged(fields[key], Reason.UNLIKELY_DATE) for key in unlikely}


def _in_both_scripts(fields: dict[str, Field]) -> dict[str, Field]:
    keys = ("full_name_ethiopic", "full_name")
    if not fields.keys() >= set(keys):
        return {}
    ethiopic, latin = (fields[key] for key in keys)
    gaps = spelling_gap(ethiopic.value, latin.value)
    both_sure = "check" not in (ethiopic.status, latin.status)
    if max(gaps) >= CONSONANT:
        # A genuine code can be copied onto another person's card, but doubtful print says nothing against it.
        doubted = [
            key
            for key in keys
            if (both_sure or fields[key].source == "print") and fields[key].reason != Reason.BAD_SIGNATURE
        ]
        return {key: flagged(fields[key], Reason.SCRIPTS_DIFFER) for key in doubted}
    if max(gaps) <= SAME_SPELLING:
        return {key: replace(fields[key], status="verified") for key in keys if both_sure}
    # A vowel differs. For a listed name that is only the Latin spelling; for another it may be a misread syllable.
    if any(
        gap >= VOWEL and not is_ethiopian_word(word) for word, gap in zip(ethiopic.value.split(), gaps, strict=False)
    ):
        return {keys[0]: flagged(ethiopic, Reason.SCRIPTS_DIFFER, *listed_respellings(ethiopic.value))}
    return {}
