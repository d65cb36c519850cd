"""Decides, once, what kind of document a page shows, and in which language and calendar."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from rapidfuzz import fuzz

from appliance.cards.catalog import CardType, built_in_types
from appliance.cards.codes.candidates import Codes
from appliance.cards.locate.labels import labels_in, listed_word
from appliance.cards.locate.register import Match, recognise
from appliance.cards.locate.words import words_in
from appliance.schema import DocumentKind, Reason
from appliance.values.languages import Language, WordTable, entries, languages
from appliance.values.lexicon import is_ethiopian_word
from appliance.values.scripts import spell_out
from appliance.vision.types import Page, Region

# How like a type's mark or a title the print must be, out of 100. One of under 8 letters must be read exactly.
LIKENESS = 84
# A label less like its wording than this says nothing of the language.
CLEAR_LABEL = 0.8
_ETHIOPIAN_SIGNS = re.compile(r"(?i)ethiopia|addis ab|w[oe]reda|kebele|\+ ?251|\bE\. ?C\b|A\.L\.I")
# Where titles of several kinds are printed: a student's card calls itself an identity card too.
_KINDS: tuple[DocumentKind, ...] = ("driving_licence", "other", "resident_id", "national_id", "passport")


@dataclass(frozen=True, eq=False)
class Profile:
    card: CardType
    match: Match | None  # how a taught type's example lies on this page
    document_kind: DocumentKind
    has_portrait: bool
    language: str  # of a card that is clearly not Ethiopian, or else empty
    is_ethiopian: bool
    is_abroad: bool  # neither this nor that, where an English card shows no sign of its country
    is_in_ethiopic_alone: bool
    print: tuple[Region, ...]
    notes: tuple[str, ...]

    @property
    def is_known(self) -> bool:
        return self.card != CardType()

    @property
    def conventions(self) -> Language:
        return languages().get(self.language, Language())


def identify(page: Page, codes: Codes, taught: Sequence[CardType]) -> Profile:
    has_portrait = any(region.kind == "portrait" for region in page.regions)
    texts = [*(line.text for line in codes.print), *codes.numbers]
    spelled = "".join(map(spell_out, texts))
    card = _built_in_type(texts, spelled, codes, has_portrait)
    match = recognise(page, taught) if taught else None
    labels = _label_phrases(codes.print)
    spoken = Counter(name for phrase in labels for name in _languages_by_phrase().meanings[phrase])
    spoken.update([card.language] * 3 * bool(card.language))
    at_home = [count for name, count in spoken.items() if languages()[name].ethiopian]
    is_ethiopian = max(at_home, default=0) > 1 or any(map(_ETHIOPIAN_SIGNS.search, texts))
    language = _foreign_language(codes.print, spoken, sum(at_home), is_ethiopian)
    ethiopic = sum(not phrase.isascii() for phrase in labels)
    return Profile(
        match.taught if match and not card.self_checking else card,
        match,
        card.kind or (codes.zone and codes.zone.kind) or _titled_kind(spelled),
        has_portrait,
        language,
        is_ethiopian and not language,
        bool(language or codes.zone) or not (is_ethiopian or _has_ethiopian_names(codes.print)),
        ethiopic >= 2 and len(labels) - ethiopic <= ethiopic // 5 and not language,
        codes.print,
        (*codes.notes, *[Reason.UNREAD_QR] * (card.signed and not page.codes)),
    )


def _has_ethiopian_names(lines: Sequence[Region]) -> bool:
    """Or any clear Ethiopic word. An Ethiopian employer's card may show nothing else of its country."""
    words = [word for line in lines for word in words_in(line) if len(word.text) > 3 and word.confidence > CLEAR_LABEL]
    names = {word.text for word in words if is_ethiopian_word(word.text) and not listed_word(word.text)[1]}
    return len(names) > 1 or any(word.script == "ethiopic" and word.confidence > 0.97 for word in words)


def _count_printed(listing: str, spelled: str) -> int:
    return sum(
        mark in spelled
        or (len(spelled) > len(mark) >= 8 and fuzz.partial_ratio(mark, spelled, score_cutoff=LIKENESS) > 0)
        for mark in map(spell_out, entries(listing))
    )


def _built_in_type(texts: list[str], spelled: str, codes: Codes, has_portrait: bool) -> CardType:
    """The side whose fixed print is most in evidence, or an unknown card."""
    best, most, text = CardType(), -1, "\n".join(texts)
    for card in built_in_types():
        if card.signed and codes.signature:
            return card
        if card.zone != bool(codes.zone) or (codes.zone and codes.zone.side != card.side):
            continue
        patterns = sum(bool(re.search(pattern, text, re.MULTILINE)) for pattern in card.patterns)
        spare = (
            2 * (_count_printed(card.titles, spelled) + patterns) + _count_printed(card.marks, spelled) - card.points
        )
        if spare > most and not (card.portrait is False and has_portrait):
            best, most = card, spare
    return best


def _titled_kind(spelled: str) -> DocumentKind:
    """Titles come first on a card; further on, "Passport No" or "Student ID" may be a label."""
    head = spelled[:240]
    for kind in _KINDS:
        if any(_count_printed(language.titles.get(kind, ""), head) for language in languages().values()):
            return kind
    return "other"


def _label_phrases(lines: Sequence[Region]) -> list[str]:
    labels = [label for line in lines for label in labels_in(words_in(line)) if label.likeness > CLEAR_LABEL]
    return [label.phrase for label in labels if len(label.phrase) > 2 and label.keys - {"heading", "remark"}]


@cache
def _languages_by_phrase() -> WordTable:
    found = WordTable()
    for name, language in languages().items():
        found.add({name: "|".join(language.labels.values())})
    # A wording that English shares, such as "Sex" or "Domicile", is no sign of another language.
    found.meanings.update({phrase: set() for phrase, names in found.meanings.items() if "english" in names})
    return found


def _foreign_language(lines: Sequence[Region], spoken: Counter[str], at_home: int, is_ethiopian: bool) -> str:
    name = max((name for name in spoken if not languages()[name].ethiopian), key=spoken.__getitem__, default="")
    text = "".join(line.text for line in lines if line.confidence > CLEAR_LABEL)
    if spoken[name] <= max(at_home, 1):
        scores = {name: len(re.findall(each.letters, text)) for name, each in languages().items() if each.letters}
        name = max(scores, key=scores.__getitem__)
        return name if scores[name] > 2 + 2 * at_home and not is_ethiopian else ""
    # Arabic and Urdu labels fold to much the same, but each language has letters of its own.
    akin = [other for other, each in languages().items() if each.script == languages()[name].script != "latin"]
    return max(akin, key=lambda other: len(re.findall(languages()[other].letters, text)), default=name)
