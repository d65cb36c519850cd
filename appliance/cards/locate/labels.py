"""What the word lists say of the words in a line. The role model takes it as a hint."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from appliance.cards.spans import Span
from appliance.values.languages import WordTable, entries, languages, table
from appliance.values.scripts import spell_out, words_of

# In words.
LONGEST_LABEL = 7


class Label(NamedTuple):
    """A listed wording, found in a line."""

    start: int  # in words
    end: int
    phrase: str  # as the lists spell it out
    likeness: float

    @property
    def keys(self) -> set[str]:
        return table("labels").meanings[self.phrase]


@cache
def _keys_by_word() -> dict[str, Counter[str]]:
    """A whole wording counts as a word too, since small print loses its spaces."""
    found: dict[str, Counter[str]] = defaultdict(Counter)
    for language in languages().values():
        for key, listing in language.labels.items():
            for phrase in entries(listing):
                for word in {phrase, *words_of(phrase)}:
                    found[spell_out(word)][key] += 1
    return dict(found)


@cache
def _vocabulary() -> WordTable:
    vocabulary = WordTable()
    vocabulary.meanings.update({word: {word} for word in _keys_by_word()})
    return vocabulary


@lru_cache(maxsize=4096)
def listed_word(text: str) -> tuple[str, float]:
    """The word of a label that it may be a misreading of, and how like that it is."""
    spelled = spell_out(text)
    match = _vocabulary().nearest(spelled, (len(spelled) + 1) // 4 if sum(map(str.isdecimal, text)) < 2 else 0)
    if match is None:
        return spelled, 0.0
    return max(sorted(match.meanings), key=lambda word: _keys_by_word()[word].total()), match.similarity


def clues(text: str) -> dict[str, float]:
    """Which keys have this word in their labels: "birth" points to a date or a place of birth."""
    word, likeness = listed_word(text)
    counts = _keys_by_word().get(word, Counter())
    return {key: likeness * (count / counts.total()) ** 0.5 for key, count in counts.items()}


def labels_in(words: Sequence[Span]) -> list[Label]:
    """The longest wordings, from the start of the line on."""
    listed = [listed_word(word.text) for word in words]
    found: list[Label] = []
    for start in range(len(words)):
        if found and start < found[-1].end:
            continue
        for end in range(min(start + LONGEST_LABEL, len(words)), start, -1):
            as_read = "".join(spell_out(word.text) for word in words[start:end])
            mended = "".join(word for word, _ in listed[start:end])
            if as_read in table("labels").meanings:
                found.append(Label(start, end, as_read, 1.0))
                break
            if mended in table("labels").meanings:
                likeness = sum(len(word) * like for word, like in listed[start:end]) / len(mended)
                found.append(Label(start, end, mended, likeness))
                break
    return found
