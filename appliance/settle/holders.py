"""Whether two sides, or two pictures, are of one person's card."""

from collections.abc import Mapping

from rapidfuzz import fuzz

from appliance.schema import NAME_KEYS, Settled
from appliance.values.names import fold, same_name
from appliance.values.scripts import squash

Fields = Mapping[str, Settled]
# A misread leaves a value at least this like the true one; two people's names or numbers are seldom so alike.
MISREAD_SIMILARITY = 75
# Each kebele has a card number 17. A number of this many signs is seldom met twice.
TELLING_NUMBER = 5


def same_holder(one: Fields, other: Fields) -> bool | None:
    """True only if the print ties them together. None if it shows nothing either way."""
    pairs = {key: (one[key], other[key]) for key in one.keys() & other.keys()}
    equal = {key for key, (first, second) in pairs.items() if squash(first.value) == squash(second.value)}
    unequal = {key for key in pairs.keys() - equal if all(found.status != "check" for found in pairs[key])}
    # Two unread values may come out as the same garble.
    equal = {key for key in equal if any(found.status != "check" for found in pairs[key])}
    has_one_name = bool(equal & set(NAME_KEYS))
    names = [pairs[key] for key in NAME_KEYS if key in unequal]
    # Namesakes are common, and each kebele numbers its own cards, so neither outweighs a difference in the other.
    if differences(one, other) or "id_number" in unequal or any(not _alike("", a.value, b.value) for a, b in names):
        return False
    if "id_number" in equal and (has_one_name or len(squash(one["id_number"].value)) >= TELLING_NUMBER):
        return True
    return True if has_one_name and "id_number" not in pairs and "birth_date" not in unequal else None


def differences(one: Fields, other: Fields) -> tuple[str, ...]:
    """The keys that show them to be of different people; none if they may be of one."""
    keys = [key for key in ("id_number", *NAME_KEYS, "birth_date", "sex") if key in one and key in other]
    pairs = {key: (one[key], other[key]) for key in keys}
    alike = {key: _alike(key, first.value, second.value) for key, (first, second) in pairs.items()}
    if not alike.keys() & set(NAME_KEYS):
        for left, right in ((one, other), (other, one)):
            if "full_name_ethiopic" in left and "full_name" in right:
                pairs["full_name"] = left["full_name_ethiopic"], right["full_name"]
                alike["full_name"] = same_name(left["full_name_ethiopic"].value, right["full_name"].value)
    unlike = tuple(key for key in pairs if not alike[key])
    surely_unlike = {key for key in unlike if all(found.status != "check" for found in pairs[key])}
    telling = pairs.keys() - {"birth_date", "sex"}
    if any(alike[key] for key in telling):
        # Kin share two names of three, so one likeness is outweighed by two sure differences.
        same_number = "id_number" in pairs and len({found.value for found in pairs["id_number"]}) == 1
        return unlike if len(surely_unlike) >= 2 and not same_number else ()
    return unlike if surely_unlike & telling or (telling and len(unlike) >= 2) else ()


def _alike(key: str, one: str, other: str) -> bool:
    if key in ("birth_date", "sex"):
        return one == other
    # Sorted, because a machine-readable zone puts the surname last wherever the print has it.
    return max(fuzz.ratio(fold(one), fold(other)), fuzz.token_sort_ratio(fold(one), fold(other))) >= MISREAD_SIMILARITY
