"""Vietnamese, Arabic and Urdu words, by a vote between our model's readings and a stock pack's.

The two lose different accents and dots, so each word is settled apart: the spelling wins that best explains every
reading, with a listed word as the likelier one.
"""

import math
import re
import unicodedata
from collections.abc import Sequence
from functools import cache
from itertools import pairwise, product

from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from appliance.cards.decode.beam import Hypotheses, Parse
from appliance.values import lexicon
from appliance.values.scripts import letter_script, tidy, western_digits

# Costs are negative logarithms. A mark is lost more easily than it is changed, and changed more easily than invented.
MARK_INVENTED, MARK_LOST, MARK_CHANGED = 30, 18, 22  # in tenths
WRONG_LETTER = 1.5  # on top of that of a changed mark
WRONG_SPACE = 2.0
UNLISTED = 2.8
MISSPELT = 8.0
# What a word gains by being one of the commonest, or by making a place's name with its neighbour.
COMMON = 5.0
PLACE = 3.0
# The cost of a word that no reading and no list suggests, where the readings all agree.
UNTHOUGHT_OF = 6.5
# All the readings of one engine together count for this many independent ones.
WORTH_OF_AN_ENGINE = 1.25

_SAME_STROKES = ("بتثنيئپٹیىں", "جحخچ", "دذڈ", "رزڑژ", "سش", "صض", "طظ", "عغ", "فق", "كکگ", "اأإآ", "هةہھ", "وؤ")
_STROKES = {letter: group[0] + chr(0x300 + at) for group in _SAME_STROKES for at, letter in enumerate(group)}
_URDU_ONLY = re.compile("[ٹپچڈڑژکگںھہیے]")


def vote(engines: Sequence[Sequence[str]], language: str, is_name: bool) -> Hypotheses:
    """`engines` holds each engine's readings of the same words."""
    readings = [(_cleaned(text, is_name), WORTH_OF_AN_ENGINE / len(texts)) for texts in engines for text in texts]
    readings = [(text, weight) for text, weight in readings if text]
    if not readings:
        return Hypotheses()
    # Of the readings with each number of words, the one most like the rest. The one whose words cost least is used.
    unlike = sorted(
        readings, key=lambda one: -sum(w * Levenshtein.distance(_bare(one[0]), _bare(t)) for t, w in readings)
    )
    frames = {text.count(" "): text for text, _ in unlike}
    tried = {frame: _slots(frame, readings, language, is_name) for frame in frames.values()}

    def cost(frame: str) -> float:
        spaces = sum(weight * abs(text.count(" ") - frame.count(" ")) for text, weight in readings)
        return sum(min(slot.values()) for slot in tried[frame]) + WRONG_SPACE * spaces

    frame = min(tried, key=cost)
    slots = tried[frame]
    ranked = [_ranked(slot) for slot in slots]
    words = [options[0][0] for options in ranked]
    chance = math.prod(options[0][1] for options in ranked)
    values = [(words, chance)] + [
        ([*words[:at], word, *words[at + 1 :]], chance * rival / options[0][1])
        for at, options in enumerate(ranked)
        for word, rival in options[1:3]
    ]
    values.sort(key=lambda entry: -entry[1])
    return Hypotheses(tuple((Parse(_dressed(words, frame)), chance) for words, chance in values if any(words)))


def _slots(frame: str, readings: list[tuple[str, float]], language: str, is_name: bool) -> list[dict[str, float]]:
    weights = [weight for _, weight in readings]
    columns = list(zip(*(_cut_like(frame, text) for text, _ in readings), strict=True))
    slots = [_costs(list(zip(column, weights, strict=True)), language, is_name) for column in columns]
    if language == "vietnamese" and is_name:
        for slot, section in zip(slots, ("vietnamese_family_names", "vietnamese_middle_names"), strict=False):
            slot.update({word: slot[word] - COMMON for word in slot.keys() & lexicon.known_words(section)})
    elif language == "vietnamese":
        for first, second in pairwise(slots):
            _favour_places(first, second)
    for slot, (word, *others) in zip(slots, columns, strict=True):
        # No list overrules a well-formed word that every reading saw.
        if set(others) <= {word} and _unusual(word, language, is_name) < MISSPELT:
            slot[word] = min(slot[word], *(cost - 0.1 for other, cost in slot.items() if other != word), math.inf)
    return slots


def _cleaned(text: str, is_name: bool) -> str:
    """Without vowel signs, and without the specks that dotted lines leave."""
    text = re.sub("[\u064b-\u0652\u0640]", "", western_digits(tidy(text)))
    text = re.sub(r"[^\w]" if is_name else r"[^\w,،./-]|(?<!\w)[./-]+|[.]{2,}", " ", text.replace("_", " "))
    return re.sub(r"\s*([,،])[\s,،]*", r"\1 ", " ".join(text.split())).strip(" ,،.-/")


@cache
def _taken_apart(letter: str) -> str:
    """A letter as its strokes and its marks."""
    return _STROKES.get(letter) or unicodedata.normalize("NFD", letter.lower()[0].replace("đ", "d\u0335"))


def _apart(text: str) -> str:
    return "".join(map(_taken_apart, text))


def _bare(text: str) -> str:
    return "".join(_taken_apart(letter)[0] for letter in text)


def _cut_like(frame: str, text: str) -> list[str]:
    """The part of a reading that stands at each word of another."""
    parts = [""] * (frame.count(" ") + 1)
    for edit in Levenshtein.opcodes(_bare(frame), _bare(text)):
        for step, letter in enumerate(text[edit.dest_start : edit.dest_end]):
            at = min(edit.src_start + step, max(edit.src_end - 1, edit.src_start))
            parts[frame.count(" ", 0, at)] += letter
    return [part.replace(" ", "").strip(",،").lower() for part in parts]


def _costs(seen: list[tuple[str, float]], language: str, is_name: bool) -> dict[str, float]:
    """The cost of each word that this may be."""
    listed = _listed(language)
    words = {word for word, _ in seen}
    for bare in {_bare(word) for word in words if word.isalpha()}:
        near = process.extract(bare, list(listed), scorer=Levenshtein.distance, score_cutoff=len(bare) // 3, limit=12)
        words |= {word for other, _, _ in near for word in listed[other]}
    return {
        word: _unusual(word, language, is_name) + sum(weight * _misreading(word, text) for text, weight in seen)
        for word in sorted(words)
    }


@cache
def _listed(language: str) -> dict[str, list[str]]:
    """The listed words by their bare strokes."""
    words: dict[str, list[str]] = {}
    for word in sorted(_known(language)):
        words.setdefault(_bare(word), []).append(word)
    return words


@cache
def _known(language: str) -> frozenset[str]:
    if language == "vietnamese":
        return lexicon.known_words("vietnamese") | lexicon.known_words("vietnamese_places")
    return lexicon.known_words(language)


def _unusual(word: str, language: str, is_name: bool) -> float:
    if word in _known(language):
        return 0.0
    if not word or (not is_name and not word.strip(".").isalpha()):
        return UNLISTED
    if language == "vietnamese":
        sound = lexicon.is_vietnamese_syllable(word) or (not is_name and (len(word) <= 2 or word.endswith(".")))
    else:
        sound = all(letter_script(letter) == "arabic" for letter in word) and len(word) > 1
        sound = sound and (language == "urdu" or not _URDU_ONLY.search(word))
    return UNLISTED if sound else MISSPELT


def _misreading(word: str, text: str) -> float:
    marks = Levenshtein.distance(_apart(word), _apart(text), weights=(MARK_INVENTED, MARK_LOST, MARK_CHANGED)) / 10
    # A reading that is wholly wrong says nothing against any word.
    return min(marks + WRONG_LETTER * Levenshtein.distance(_bare(word), _bare(text)), 9.0)


def _favour_places(first: dict[str, float], second: dict[str, float]) -> None:
    pairs = [pair for pair in product(first, second) if pair in lexicon.vietnamese_pairs()]
    if pairs:
        one, other = min(pairs, key=lambda pair: first[pair[0]] + second[pair[1]])
        if first[one] + second[other] < min(first.values()) + min(second.values()) + PLACE:
            first[one] -= PLACE
            second[other] -= PLACE


def _ranked(costs: dict[str, float]) -> list[tuple[str, float]]:
    least = min(costs.values())
    # The worse the best word explains the readings, the likelier it is that the right one was not thought of.
    total = sum(math.exp(least - cost) for cost in costs.values()) + math.exp(0.6 * max(least, 0) - UNTHOUGHT_OF)
    return sorted(((word, math.exp(least - cost) / total) for word, cost in costs.items()), key=lambda entry: -entry[1])


def _dressed(words: list[str], frame: str) -> str:
    """With the capitals and commas of a reading."""
    capitals = sum(map(str.isupper, frame)) > 2 * sum(map(str.islower, frame))
    dressed = []
    for word, model in zip(words, frame.split(" "), strict=True):
        same = model.strip(",،").lower() == word and (model.isupper() or model[1:].islower() or model.islower())
        shown = word.upper() if capitals else model.strip(",،") if same else word.capitalize()
        dressed.append(shown + model[len(model.rstrip(",،")) :])
    return " ".join(filter(None, dressed))
