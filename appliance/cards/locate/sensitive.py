"""Finds the print that the kiosk must not keep. The role model's suspicion is enough, and so is a pattern's."""

import re
from collections.abc import Iterator, Sequence

from rapidfuzz import fuzz

from appliance.cards.codes.candidates import Codes
from appliance.cards.identify import Profile
from appliance.cards.locate.groups import Group
from appliance.cards.locate.labels import labels_in
from appliance.cards.spans import Span, around, on_one_row
from appliance.schema import SENSITIVE, Box
from appliance.values.dates import find_dates
from appliance.values.languages import table
from appliance.values.phones import find_phone
from appliance.values.scripts import spell_out, western_digits

Sensitive = tuple[str, Box]  # its kind, and where it is

# The model's chance from which print is withheld, and that from which it is trusted to be a field instead.
SUSPECT, TRUSTED = 0.3, 0.7
# A name needs less, since a mask on a word such as Islam would take the whole name from the record.
LIKELY = 0.5
# A label less like its wording than this is more often a name.
CLEAR_LABEL = 0.85
# How far a value may reach beside its label, in heights of the line.
REACH = {"blood_group": 4, "ethnicity": 10, "religion": 10, "fin": 12}

_BLOOD_GROUP = re.compile(
    r"(?<![\w/])(?:AB|[ABO0]) ?(?:\([IV]+\))? ?(?:R[Hh])? ?(?:[+-]|[Pp]os\w*|[Nn]eg\w*)(?:ve)?(?![\w/]| \d)"
)
_TWELVE_DIGITS = re.compile(r"(?<![\d+])(?<!\d[ -])(?!251)\d{4}[ -]?\d{4}[ -]?\d{4}(?![ -]?\d)")
_DIGITS = re.compile(r"\d[\d ]{2,}\d")


def find_sensitive(
    lines: Sequence[Sequence[Span]], groups: Sequence[Group], codes: Codes, profile: Profile
) -> list[Sensitive]:
    found: list[Sensitive] = []
    fields: dict[Span, str] = {}
    for group in groups:
        role, kind = max(group.roles, key=group.roles.__getitem__), max(SENSITIVE, key=group.roles.__getitem__)
        if sum(group.roles[each] for each in SENSITIVE) > SUSPECT:
            found += [(kind, span.box) for span in group.spans()]
        elif role not in ("other", "somebody") and group.roles[role] > (LIKELY if role == "name" else TRUSTED):
            fields |= dict.fromkeys(group.words, role)
    if profile.card.verhoeff:
        found += [("fin", box) for number, box in codes.numbers.items() if _TWELVE_DIGITS.fullmatch(number)]
    for line in lines:
        found += [("fin", span.box) for span in _fins(line, lines, fields, profile)]
        found += _by_look(line, fields)
    found += _above_the_heading(lines, profile.card.withheld_above)
    return found + list(_beside_labels(lines, fields, [box for _, box in found]))


def _roles_in(span: Span, line: Sequence[Span], fields: dict[Span, str]) -> set[str]:
    return {fields[word] for word in line if word in fields and word.start < span.end and span.start < word.end}


def _fins(
    line: Sequence[Span], lines: Sequence[Sequence[Span]], fields: dict[Span, str], profile: Profile
) -> Iterator[Span]:
    whole = Span.whole(line[0].region)
    text = western_digits(whole.text)
    if profile.card.holds_fin and not find_phone(text) and not find_dates(text) and "SN" not in text:
        # However badly it was read, and in however many pieces: this side has few other numbers.
        runs = [whole.part(*run.span()) for run in _DIGITS.finditer(text) if len(run[0].replace(" ", "")) != 16]
        yield from (run for run in runs if not _roles_in(run, line, fields) & {"phone", "woreda"})
    elif (match := _TWELVE_DIGITS.search(text)) and not profile.language:
        number = whole.part(*match.span())
        row = "".join(word.text for other in lines for word in other if on_one_row(word.box, number.box))
        # On a Fayda card it may be most of the FAN; on another, the number that the card is known by.
        is_fan = sum(map(str.isdecimal, row)) >= 15
        is_own = is_fan if profile.card.verhoeff else bool(_roles_in(number, line, fields) & {"id_number", "phone"})
        if not is_own and (len(match[0]) == 14 or profile.is_ethiopian):
            yield number


def _by_look(line: Sequence[Span], fields: dict[Span, str]) -> Iterator[Sensitive]:
    whole = Span.whole(line[0].region)
    if (match := _BLOOD_GROUP.search(whole.text)) and not _roles_in(whole.part(*match.span()), line, fields):
        yield "blood_group", whole.part(*match.span()).box
    # The value comes last, after its unread label. Longer lines are titles and addresses, which name regions.
    is_short = len(line) <= 2 or (len(line) <= 4 and (":" in whole.text or whole.confidence < 0.95))
    spelled = spell_out(line[-1].text)
    if is_short and line[-1] not in fields and (listed := table("withheld").nearest(spelled, len(spelled) // 7)):
        yield from ((kind, line[-1].box) for kind in sorted(listed.meanings))


def _above_the_heading(lines: Sequence[Sequence[Span]], heading: str) -> list[Sensitive]:
    regions = [line[0].region for line in lines] if heading else []
    tops = [line.box.top for line in regions if fuzz.ratio(spell_out(heading), spell_out(line.text)) > 75]
    above = [line.box for line in regions if tops and line.box.bottom < tops[0]]
    return [(kind, box) for box in above for kind in ("ethnicity", "religion")]


def _beside_labels(lines: Sequence[Sequence[Span]], fields: dict[Span, str], found: list[Box]) -> Iterator[Sensitive]:
    """Where a sensitive label has no value yet, what stands beside it is masked: faint print may be there."""
    labelled = [(label, line[label.start : label.end]) for line in lines for label in labels_in(line)]
    kept = [*fields, *(word for label, words in labelled if label.likeness == 1 for word in words)]
    for label, words in labelled:
        box, kinds = around(words), label.keys & set(SENSITIVE)
        near = box.grown(12 * box.height, 2 * box.height)
        if (
            kinds
            and label.likeness >= CLEAR_LABEL
            and words[0] not in fields
            and not any(near.meet(b).area for b in found)
        ):
            reach = box.height * REACH[min(kinds)]
            left = box.left - reach if words[0].script == "arabic" else box.right + 0.3 * box.height
            place = Box(left, box.top, left + reach - 0.3 * box.height, box.bottom)
            if not any(place.meet(word.box).area > word.box.area / 4 for word in kept):
                yield min(kinds), place
