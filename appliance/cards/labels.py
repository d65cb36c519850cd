"""Cuts lines into labels and values."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import NamedTuple

from appliance.cards.atoms import (
    UNSURE,
    VERY_WIDE_GAP,
    Atom,
    atoms_of,
    chunk_end,
    ends_unread_label,
    is_blurred,
    parts_values,
)
from appliance.cards.kinds import KINDS, Look
from appliance.cards.spans import Span
from appliance.values.dates import Calendar, calendar_marked
from appliance.values.languages import Match, WordTable, languages, table
from appliance.values.lexicon import is_known_word
from appliance.values.scripts import spell_out
from appliance.vision.types import Region

LONGEST_LABEL = 7
# Blurred words may differ from a label in this share of their letters.
BLURRED_EDITS = 0.42
# The strength of a label that is known only by one telling word.
BY_CLUE = 0.8
# When the clues in a label disagree, the first of these decides: "Mother's Name" is not the holder's.
CLUE_ORDER = (
    *("emergency", "mother_name", "heading", "other", "birth_date", "expiry_date", "issue_date", "phone"),
    *("blood_group", "sex", "nationality", "address", "name", "registration", "title"),
)
# "Name / Surname" is a surname.
_GENERAL = {"name": 0.6, "registration": 0.6, "heading": 0.5, "remark": 0.55, "unknown": 0.05}


@dataclass(frozen=True, eq=False)
class Label:
    span: Span
    keys: frozenset[str]  # more than one if the words have several meanings; the value's kind then decides
    strength: float = 1.0
    languages: frozenset[str] = frozenset()
    calendar: Calendar | None = None  # as in "Date of Birth (E.C)"
    tail: Span | None = None  # clear words after a bar that are no known label, and could be its value

    @property
    def takes_value(self) -> bool:
        return bool(self.keys & KINDS.keys())


class _Phrase(NamedTuple):
    end: int  # the atom after its last
    keys: frozenset[str]
    strength: float
    languages: frozenset[str] = frozenset()
    size: int = 8  # its letters: a long phrase is less likely to be a chance likeness


@cache
def _known() -> WordTable:
    words = WordTable()
    for name, language in languages().items():
        words.add({f"{key} {name}": listing for key, listing in language.get("labels", {}).items()})
    return words


def cut_line(region: Region, numbered: dict[str, str]) -> tuple[list[Label], list[Span]]:
    """A line's labels, and the stretches between them. `numbered` are a card type's labels such as "4a"."""
    line = Span.whole(region)
    atoms = atoms_of(region)
    labels: list[Label] = []
    values: list[Span] = []
    at = begun = 0

    def take_value(end: int) -> None:
        if end > begun:
            stop = atoms[end].start if end < len(atoms) else len(region.text)
            values.append(line.part(atoms[begun].start, stop).trimmed())

    while at < len(atoms):
        apart = at == begun or atoms[at - 1].gap
        phrases = _numbered_at(region.text, atoms, at, numbered) or list(_label_at(region.text, atoms, at, not apart))
        if phrases or (at > begun and (parts_values(atoms[at - 1], atoms[at]) or ends_unread_label(atoms, begun, at))):
            take_value(at)
            begun = at
        if not phrases:
            at += 1
            continue
        end, calendar = phrases[-1].end, None
        if any(KINDS.get(key) == "date" for phrase in phrases for key in phrase.keys):
            end, calendar = _after_era(region.text, atoms, end)
        label = _merged(line.part(atoms[at].start, atoms[end - 1].end), phrases)
        labels.append(replace(label, calendar=calendar, tail=_tail(line, atoms, phrases, label.keys)))
        at = begun = end
    take_value(len(atoms))
    return labels, values


def _tail(line: Span, atoms: list[Atom], phrases: list[_Phrase], keys: frozenset[str]) -> Span | None:
    if len(phrases) < 2 or phrases[-1].strength > 0:
        return None
    words = atoms[phrases[-2].end : phrases[-1].end]
    tail = line.part(words[0].start, words[-1].end)
    barred = "|" in line.text[atoms[phrases[-2].end - 1].end : words[0].start]
    is_label = words[-1].colon or is_blurred(words) or _clue(words)
    return tail if barred and not is_label and max(map(Look(tail.text).fit, keys)) >= 0.7 else None


def _numbered_at(text: str, atoms: list[Atom], at: int, numbered: dict[str, str]) -> list[_Phrase]:
    atom = atoms[at]
    apart = text[max(atom.start - 1, 0) : atom.start] in ("", " ") and re.match(r"[.,]?( |$)", text[atom.end :])
    if atom.spelled in numbered and apart and (at == 0 or not atom.numeric or len(atom.spelled) > 1):
        return [_Phrase(at + 1, frozenset([numbered[atom.spelled]]), 1.0)]
    return []


def _label_at(text: str, atoms: list[Atom], at: int, after_value: bool) -> Iterator[_Phrase]:
    """The phrases of one label, one for each of its languages."""
    if atoms[at].numeric:
        return
    phrase = _phrase_at(text, atoms, at, after_value)
    if phrase and _is_part_of_a_name(atoms, at, phrase):
        return
    if phrase is None and not after_value:
        # An unread half of a label in two languages.
        end = chunk_end(atoms, at)
        if end < len(atoms) and not atoms[end - 1].stroke and is_blurred(atoms[at:end]) and atoms[end].stroke:
            end += 1
        last = atoms[end - 1]
        if end < len(atoms) and (last.stroke or (last.shift and last.doubt > UNSURE)) and not last.gap:
            second = _phrase_at(text, atoms, end, False)
            phrase = second if second and atoms[second.end - 1].closes else None
    while phrase:
        yield phrase
        at, last = phrase.end, atoms[phrase.end - 1]
        if at == len(atoms) or atoms[at].numeric or last.gap:
            return
        # The bar between two languages is easily read as a letter or a 1.
        if atoms[at].spelled in ("i", "l") and at + 1 < len(atoms) and _phrase_at(text, atoms, at + 1, False):
            at += 1
        following = _phrase_at(text, atoms, at, False)
        following = None if following and _is_part_of_a_name(atoms, at, following) else following
        if following and _is_same_label(phrase, following, last, atoms[following.end - 1]):
            phrase = following
        elif last.stroke and not last.colon and not calendar_marked(text[atoms[at].start :][:4]):
            phrase = _unread_half(text, atoms, at, phrase.keys)
        elif not last.colon and is_blurred(atoms[at:]) and is_blurred(atoms[:at]) and not atoms[-1].numeric:
            phrase = _Phrase(len(atoms), frozenset(["unknown"]), 0.0)
        else:
            return


def _is_part_of_a_name(atoms: list[Atom], at: int, phrase: _Phrase) -> bool:
    """ሃይማኖት is "religion" and a woman's name. Among the words of a name, only a colon or a stroke makes it a label."""
    start = next((index + 1 for index in range(at - 1, -1, -1) if _ends_words(atoms[index])), 0)
    words = atoms[start : next(index + 1 for index in range(at, len(atoms)) if _ends_words(atoms[index]))]
    if words[-1].colon or len(words) < 3 or phrase.keys & {"name", "emergency"}:
        return False
    own = atoms[at : phrase.end]
    if phrase.strength == BY_CLUE:
        return any(atom.spelled in table("also").meanings for atom in own) and len(words) == 3 and not words[-1].stroke
    return len(own) == 1 and (
        own[0].spelled in table("also").meanings
        or (phrase.strength < 1 and not is_blurred(own) and "mother_name" not in phrase.keys)
    )


def _ends_words(atom: Atom) -> bool:
    return atom.colon or atom.stroke or atom.shift or atom.room > VERY_WIDE_GAP


def _is_same_label(first: _Phrase, second: _Phrase, last_of_first: Atom, last_of_second: Atom) -> bool:
    if first.keys & second.keys:
        return True
    vague = second.keys <= _GENERAL.keys() or min(first.strength, second.strength) < BY_CLUE
    return last_of_second.closes and (last_of_first.stroke or (vague and not last_of_first.colon))


def _unread_half(text: str, atoms: list[Atom], at: int, keys: frozenset[str]) -> _Phrase | None:
    """The words after a label's stroke, up to where its value seems to start."""
    end = chunk_end(atoms, at)
    if not atoms[end - 1].colon:
        stops = range(at + 1, end + 1)
        near = [(match.similarity, stop) for stop in stops if (match := _loosely(atoms[at:stop], keys))]
        if near:
            end = max(near)[1]
        elif (rest := Look(text[atoms[at].start :])).dates or ("nationality" in keys and rest.nationality > 0.8):
            return None
        while end < len(atoms) and not atoms[end - 1].gap and atoms[end].doubt > UNSURE and not atoms[end].numeric:
            end += 1
    return _Phrase(end, frozenset(["unknown"]), 0.0)


def _loosely(atoms: list[Atom], keys: frozenset[str]) -> Match | None:
    spelled = "".join(atom.spelled for atom in atoms)
    return labels_of(keys).nearest(spelled, len(spelled) // 2)


@lru_cache(maxsize=64)
def labels_of(keys: frozenset[str]) -> WordTable:
    """The labels of those keys alone."""
    words = WordTable()
    for key in keys:
        for phrase in _phrases_by_key()[key]:
            words.meanings[phrase].add(key)
    return words


@cache
def _phrases_by_key() -> dict[str, set[str]]:
    phrases: dict[str, set[str]] = defaultdict(set)
    for phrase, meanings in _known().meanings.items():
        for meaning in meanings:
            phrases[meaning.split()[0]].add(phrase)
    return phrases


def _phrase_at(text: str, atoms: list[Atom], at: int, after_value: bool) -> _Phrase | None:
    listed = _listed_at(atoms, at, after_value)
    if listed and atoms[listed.end - 1].closes:
        last = atoms[listed.end - 1]
        if listed.size <= 2 and not (last.colon or last.gap or last.stroke) and "id_number" in listed.keys:
            # "Số 12 Hàng Bạc" is an address.
            return listed if not after_value and Look(text[last.end :].strip()).number else None
        return listed if not after_value or _interrupts(text, atoms, at, listed) else None
    if after_value and listed is None:
        return None
    end = chunk_end(atoms, listed.end if listed else at)
    clue = _clue(atoms[at:end])
    if listed and not atoms[end - 1].colon and not _clue(atoms[listed.end : end]):
        # A label and its value with only a space between them.
        rest = Look(text[atoms[listed.end].start :])
        fits = not _runs_on_as_label(text, atoms, listed.end, end) and max(map(rest.fit, listed.keys)) >= 0.7
        fits = fits and (not after_value or _interrupts(text, atoms, at, listed))
        if fits or listed.keys == {"heading"}:
            return listed if fits else listed._replace(end=end)
    if after_value or (end - at > LONGEST_LABEL and clue != "heading"):
        return None
    if clue in ("name", "mother_name") and end - at > 3 and not _clue(atoms[end - 3 : end]):
        # The last three words are the name itself.
        return _Phrase(end - 3, frozenset([clue]), BY_CLUE)
    if clue:
        return _Phrase(end, frozenset([clue]), BY_CLUE)
    # A colon that ends a value is a speck.
    ends_value = at > 0 and end == len(atoms) and not (atoms[at - 1].stroke or atoms[at - 1].gap)
    if atoms[end - 1].colon and end - at <= 4 and not ends_value:
        return _Phrase(end, listed.keys, BY_CLUE) if listed else _Phrase(end, frozenset(["unknown"]), BY_CLUE)
    return None


def _runs_on_as_label(text: str, atoms: list[Atom], at: int, end: int) -> bool:
    """Whether words after a label are more of it: "Name of Pupil", or a half whose other half is someone else's."""
    if text[atoms[at].start : atoms[at].end].lower() == "of":
        return True
    has_half = end < len(atoms) and atoms[end - 1].stroke and atoms[end - 1].shift
    return has_half and _clue(atoms[end : chunk_end(atoms, end)]) in ("other", "emergency", "mother_name")


def _interrupts(text: str, atoms: list[Atom], at: int, phrase: _Phrase) -> bool:
    """Whether words in the middle of a value start the next label. "Arsi Zone" and "ID/BL/W13" are values."""
    last = atoms[phrase.end - 1]
    if text[atoms[at].start - 1] != " " or phrase.keys <= {"heading", "remark"}:
        return False
    if last.colon:
        return True
    second = _listed_at(atoms, phrase.end, False) if phrase.end < len(atoms) and last.stroke else None
    if second and second.keys & phrase.keys:
        return phrase.end < len(atoms) and second.end < len(atoms)
    long = sum(len(atom.spelled) for atom in atoms[at : phrase.end]) >= 7
    placelike = any(KINDS.get(key) in ("place", "short", "anything") for key in phrase.keys)
    return phrase.end < len(atoms) and ((long and not placelike) or phrase.keys == {"sex"})


def _listed_at(atoms: list[Atom], at: int, strict: bool) -> _Phrase | None:
    """The listed phrase that explains most of the words from here."""
    best, most, spelled = None, 0.0, ""
    for end in range(at + 1, min(at + LONGEST_LABEL, len(atoms)) + 1):
        atom = atoms[end - 1]
        spelled += atom.spelled
        if atom.numeric and len(atom.spelled) > 1 and atom.doubt < UNSURE:
            break
        # Short words are too much like names to be guessed at, unless a colon or a stroke marks them as labels.
        marked = atom.colon or atom.stroke
        edits = (len(spelled) + 1) // 4 if marked else len(spelled) // (5 if atom.closes and not strict else 7)
        # Clear print that differs from a label by several letters is another label.
        edits = min(edits, 1 + len(spelled) // 12 + round(3 * sum(a.doubt * len(a.spelled) for a in atoms[at:end])))
        blurred = atom.closes and not strict and is_blurred(atoms[at:end])
        if blurred and len(spelled) >= 8:
            edits = int(BLURRED_EDITS * len(spelled))
        if match := _known().nearest(spelled, edits if len(spelled) > 3 else 0):
            explained = len(spelled) - (1.9 if blurred else 3.5) * match.edits + 0.5 * atom.closes
            if explained > most and (match.edits == 0 or not _is_value_word(spelled)):
                keys, names = zip(*(meaning.split() for meaning in match.meanings), strict=True)
                best, most = _Phrase(end, frozenset(keys), match.similarity, frozenset(names), len(spelled)), explained
        if atom.colon or atom.gap:
            break
    return best


def _is_value_word(spelled: str) -> bool:
    return spelled in table("sex").meanings or spelled in table("months").meanings or is_known_word(spelled)


def _clue(atoms: list[Atom]) -> str | None:
    found: set[str] = set()
    for atom in atoms:
        # Amharic joins "of" to the word that follows.
        word = atom.spelled.removeprefix(spell_out("የ"))
        match = table("clues").nearest(word, int(len(word) >= 8 and word.isascii()))
        found |= match.meanings if match else set()
    if not found or (len(atoms) > 1 and all(is_known_word(atom.spelled) for atom in atoms)):
        return None
    clue = next(key for key in CLUE_ORDER if key in found)
    if clue == "title" or (clue == "other" and "title" in found):
        return "heading" if len(atoms) > 1 else None
    return "id_number" if clue == "registration" and "title" in found else clue


def _after_era(text: str, atoms: list[Atom], end: int) -> tuple[int, Calendar | None]:
    for stop in range(min(end + 3, len(atoms)), end, -1):
        if not atoms[end].numeric and (calendar := calendar_marked(text[atoms[end].start : atoms[stop - 1].end])):
            return (stop, calendar) if not atoms[end - 1].colon else (end, None)
    return end, None


def _merged(span: Span, phrases: list[_Phrase]) -> Label:
    votes: Counter[str] = Counter()
    for phrase in phrases:
        for key in phrase.keys:
            # "Full name" is no part of a name, as a plain "Name" may be.
            weight = 1.0 if key == "name" and phrase.size > 8 else _GENERAL.get(key, 1.0)
            votes[key] += round(100 * weight * phrase.strength**3 * min(phrase.size + 3, 10) / 10)
    # Someone else's name in either language is not the holder's.
    others = {key for key in ("emergency", "mother_name") if votes[key] >= 30}
    keys = others or {key for key, count in votes.items() if count == max(votes.values())}
    strengths = [phrase.strength for phrase in phrases if phrase.keys & keys]
    strength = 1.0 if len(strengths) > 1 else strengths[0]
    names = frozenset(name for phrase in phrases if len(phrase.languages) == 1 for name in phrase.languages)
    return Label(span, frozenset(keys), strength, names)
