"""Keeps other people's details from the holder, and finds by their kind the values whose labels were not read."""

import itertools
import re
from functools import partial
from statistics import median

from appliance.cards.date_grammar import today
from appliance.cards.growing import find_twin_name
from appliance.cards.kinds import KINDS, meanings_in
from appliance.cards.labels import BY_CLUE, Label
from appliance.cards.pairing import Claim
from appliance.cards.sheet import Sheet
from appliance.cards.spans import Span, on_one_row, shared_width
from appliance.schema import SENSITIVE, Reason
from appliance.values import lexicon
from appliance.values.dates import Calendar
from appliance.values.languages import countries, table
from appliance.values.scripts import squash

# What an emergency contact's block may hold under labels that look like the holder's.
CONTACT_KEYS = ("name", "phone", "address", "region", "zone", "woreda", "kebele", "house_number")
# The block reaches this many heights of its heading down the card.
CONTACT_BLOCK = 12
TITLE_BAND = 140
# No card that a shop would take was issued longer ago than this, and no holder is younger.
YEARS_TO_BIRTH = 14


def set_contacts_aside(sheet: Sheet) -> None:
    for heading in sheet.labelled("emergency"):
        own = [claim for claim in sheet.claims if claim.label is heading]
        has_phone = any(sheet.looks[span].digits >= 7 for claim in own for span in claim.spans)
        wanted = set() if has_phone else {"phone"} if own else set(CONTACT_KEYS)
        after = [claim for claim in sheet.claims if claim.label and _follows(heading, claim.label)]
        for claim in sorted(after, key=lambda claim: (round(claim.spans[0].box.top / 20), claim.spans[0].box.left)):
            if claim.key in wanted or (claim.key == "name" and not own):
                wanted -= {claim.key}
                claim.key = "other"
            elif claim.key not in ("other", "unknown", "emergency"):
                break
    _keep_one_name(sheet)
    for claim in sorted(sheet.claimed("phone"), key=lambda claim: claim.spans[0].box.top)[1:]:
        claim.key = "other"
    for claim in sheet.claimed(*sheet.card.never):
        claim.key = "other"
    _doubt_names_on_a_back(sheet)


def _keep_one_name(sheet: Sheet) -> None:
    """Of two names in one script, one is someone else's, even if the word that says so was not read."""

    def is_faint(claim: Claim) -> bool:
        return claim.label is not None and claim.label.strength <= BY_CLUE

    claims = sorted(sheet.claimed("name"), key=lambda claim: (is_faint(claim), claim.spans[0].box.top))
    for at, claim in enumerate(claims):
        own = claim.spans[0]
        if any(other.spans[0].script == own.script for other in claims[:at]):
            mother = is_faint(claim) and sheet.has_portrait and not sheet.claimed("mother_name")
            claim.key, claim.doubt = "mother_name" if mother else "other", Reason.NO_LABEL
        elif is_faint(claim):
            spare = [span for span in sheet.free() if sheet.looks[span].name == 1 and span.confidence > 0.9]
            rivals = spare + [other.spans[0] for other in claims[at + 1 :]]
            if any(rival.script == own.script and len(rival.text.split()) == 3 for rival in rivals):
                claim.doubt = Reason.NO_LABEL


def _follows(heading: Label, label: Label) -> bool:
    above, box = heading.span.box, label.span.box
    if on_one_row(above, box):
        return box.left > above.left
    beneath = box.right > above.left - above.height and 0 < box.top - above.top < CONTACT_BLOCK * above.height
    return beneath and (shared_width(above, box) > 0 or box.left < above.right + 8 * above.height)


def _doubt_names_on_a_back(sheet: Sheet) -> None:
    """A name that comes after the phone number, on a side with no portrait or birth date, may be a contact's."""
    if sheet.has_portrait or sheet.claimed("birth_date", "sex"):
        return
    for claim in sheet.claimed("name"):
        if any(other.spans[0].box.top < claim.spans[0].box.top for other in sheet.claimed(*CONTACT_KEYS[1:])):
            claim.key = "other"


def guess(sheet: Sheet) -> None:
    sheet.claims = [claim for claim in sheet.claims if claim.key != "unknown" and not _is_chance_likeness(sheet, claim)]
    _guess_dates(sheet)
    for key, looks_like in (("sex", _is_sex), ("nationality", _is_nationality), ("phone", _is_phone)):
        if not sheet.claimed(key):
            found = [span for span in sheet.free() if looks_like(sheet, span)]
            # "Female" and "ኢትዮጵያዊ" say for themselves what they are.
            _claim(sheet, key, found[:1], evident=key != "phone" and len(found) == 1 and len(squash(found[0].text)) > 1)
    if not sheet.claimed("id_number", "registration") or (sheet.card.number_pattern and not sheet.claimed("id_number")):
        numbers = [span for span in sheet.free() if _is_number(sheet, span)]
        _claim(sheet, "id_number", sorted(numbers, key=lambda span: -sheet.looks[span].digits)[:1])
    has_holder = sheet.card.name != "mrz" and (sheet.has_portrait or sheet.claimed("birth_date"))
    if has_holder and not sheet.claimed("name", "given_names", "surname"):
        _claim(sheet, "name", _likeliest_name(sheet))
        find_twin_name(sheet)
    if "issue_place" in sheet.card.unlabelled and not sheet.claimed("issue_place"):
        _guess_province(sheet)


def _is_chance_likeness(sheet: Sheet, claim: Claim) -> bool:
    """Whether a label that was not read exactly is belied by its value, which is then better guessed at."""
    label, look = claim.label, sheet.looks.get(claim.spans[0])
    if label is None or look is None or claim.key in ("emergency", *SENSITIVE):
        return False
    if not (label.strength < 1 or label.span.confidence < 0.6):
        return False
    if claim.key in ("other", "father_name", "grandfather_name"):
        return label.keys == {claim.key} and not sheet.labelled("emergency") and not sheet.claimed("given_names")
    if KINDS[claim.key] == "date" and look.dates and look.dates[-1].year >= 100:
        return (today().year - _year(sheet, claim.spans[0]) >= YEARS_TO_BIRTH) != (claim.key == "birth_date")
    return (claim.key != "sex" and look.sex == 1) or (look.fit(claim.key) < 0.8 and 1 in (look.phone, look.date))


def _calendar(sheet: Sheet, span: Span) -> Calendar:
    return sheet.looks[span].dates[-1].calendar or ("ethiopian" if sheet.is_in_ethiopic_alone else "gregorian")


def _year(sheet: Sheet, span: Span) -> int:
    return sheet.looks[span].dates[-1].year + 8 * (_calendar(sheet, span) == "ethiopian")


def _is_to_come(sheet: Sheet, span: Span) -> bool:
    day = sheet.looks[span].dates[-1].on(_calendar(sheet, span))
    return day > today() if day else _year(sheet, span) > today().year


def _claim(sheet: Sheet, key: str, spans: list[Span], evident: bool = False) -> None:
    if spans and key not in sheet.card.never:
        sure = evident or key in sheet.card.unlabelled
        sheet.claims.append(Claim(key, spans, doubt="" if sure else Reason.NO_LABEL))


def _guess_dates(sheet: Sheet) -> None:
    dated = [span for span in sheet.free() if any(p.year >= 100 and not p.rough for p in sheet.looks[span].dates)]

    year = partial(_year, sheet)
    for span in sorted(dated, key=year):
        sideways = [claim for claim in sheet.claims if KINDS[claim.key] == "date" and claim.spans[0].region.turn]
        if span.region.turn and sideways:
            sideways[0].spans.append(span)
            continue
        recent = ["expiry_date"] if _is_to_come(sheet, span) else ["issue_date", "expiry_date"]
        keys = ["birth_date"] if year(span) <= today().year - YEARS_TO_BIRTH else recent
        if sheet.card.sideways:
            keys = (
                [sheet.card.sideways]
                if span.region.turn
                else [k for k in (*keys, "expiry_date") if k != sheet.card.sideways]
            )
        elif sheet.card.unlabelled:
            keys = [key for key in sheet.card.unlabelled if KINDS[key] == "date"]
        # Nothing else on a card is so long before its other dates.
        others = [other for other, look in sheet.looks.items() if look.dates and other is not span]
        oldest = bool(others) and all(year(other) - year(span) >= YEARS_TO_BIRTH for other in others)
        for key in [key for key in keys if not sheet.claimed(key)][:1]:
            _claim(sheet, key, [span], evident=key == "birth_date" and oldest)


def _is_sex(sheet: Sheet, span: Span) -> bool:
    whole = len(span.text.split()) <= 3 and sheet.looks[span].sex >= 0.8
    found = meanings_in(span.text, table("sex")) if whole else {}
    beside_name = sheet.has_portrait or bool(sheet.claimed("name", "birth_date"))
    legible = span.confidence > (0.4 if sheet.looks[span].letters > 2 else 0.7)
    return len(found) == 1 and legible and beside_name and sheet.foreign_language != "vietnamese"


def _is_nationality(sheet: Sheet, span: Span) -> bool:
    """Only a word for a people: the name of a country may as well be the issuer's."""
    people = re.findall(r"\w+(?:ዊት?|ian)\b", span.text)
    text = span.text if "nationality" in sheet.card.unlabelled else " | ".join(people)
    return len(span.text.split()) <= 3 and max(meanings_in(text, countries()).values(), default=0) >= 0.8


def _is_phone(sheet: Sheet, span: Span) -> bool:
    contact_above = any(label.span.box.top < span.box.bottom for label in sheet.labelled("emergency"))
    return sheet.looks[span].phone == 1 and not contact_above and not sheet.foreign_language


def _is_number(sheet: Sheet, span: Span) -> bool:
    look = sheet.looks[span]
    if sheet.card.number_pattern:
        return bool(re.search(rf"(?<!\d)(?:{sheet.card.number_pattern})(?!\d)", look.text.replace(" ", "")))
    return look.number == 1 and look.digits >= 4 and span.confidence > 0.7 and bool(sheet.has_portrait or sheet.claims)


def _likeliest_name(sheet: Sheet) -> list[Span]:
    """The line most like a name of those that come before any other person's name."""
    others = [label.span.box.top for label in sheet.labels if label.keys & {"mother_name", "emergency"}]
    names = [
        span
        for span in sheet.free()
        if sheet.looks[span].name == 1 and len(span.text.split()) <= 5 and span.confidence > 0.6
        if not span.region.turn and span.box.top < min(others, default=1e9) and not re.search("[|/:]", span.text)
    ]
    # Words with a guessed value beside them are that value's label.
    guessed = [claim.spans[0].box for claim in sheet.claims if claim.label is None]
    names = [span for span in names if not any(on_one_row(span.box, box) for box in guessed)]
    size = median(claim.spans[0].box.height for claim in sheet.claims) if sheet.claims else 0
    lists = lexicon.known_words("arabic") | lexicon.known_words("urdu") | lexicon.known_words("vietnamese")

    def likeness(span: Span) -> float:
        words = span.text.casefold().split()
        listed = any(word in lists or lexicon.is_ethiopian_word(word) for word in words)
        # Labels are smaller than values, titles stand at the top, and the holder comes before the mother.
        small, high = span.box.height < 0.75 * size, span.box.centre[1] < TITLE_BAND
        return 1.5 * listed + 2 * (len(words) == 3) - 2 * small - 2 * high - span.box.top / 150

    return [max(names, key=likeness)] if names and sheet.claims else []


def _guess_province(sheet: Sheet) -> None:
    """The stamp on a CMND often covers the label of its place of issue, which stands under the date."""
    listed = {squash(first + second) for first, second in lexicon.vietnamese_pairs()}
    for dated in sheet.claimed("issue_date"):
        for span in sheet.free():
            words = list(re.finditer(r"\w+", span.text))
            pairs = itertools.pairwise(words)
            start = next((a.start() for a, b in pairs if squash(a.group() + b.group()) in listed), None)
            if start is not None and span.box.top > dated.spans[0].box.top:
                _claim(sheet, "issue_place", [span.part(start, len(span.text))])
                return
