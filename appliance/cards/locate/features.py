"""What the role model sees of a page: each word's looks and hints, and how each pair of words lies."""

import math
import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from statistics import median
from typing import Any

import numpy as np
from numpy.typing import NDArray

from appliance.cards.locate.labels import clues, labels_in
from appliance.cards.spans import Span, mirrored
from appliance.schema.fields import kind_of
from appliance.values.dates import find_dates, mended
from appliance.values.languages import countries, table
from appliance.values.lexicon import is_ethiopian_word
from appliance.values.scripts import letter_script, script_of, spell_out, western_digits
from appliance.vision.types import Box, Page

Array = NDArray[Any]

# The model is trained on these lists as they stand. A key that is not among them is hinted at as `other`.
_SHARED_KEYS = (
    *("name", "surname", "father_name", "grandfather_name", "mother_name", "sex", "birth_date", "nationality"),
    *("id_number", "issue_date", "expiry_date", "issue_place", "phone", "region", "zone", "woreda", "kebele"),
    *("house_number", "address", "place_of_origin", "fin", "ethnicity", "religion", "blood_group", "other"),
)
ROLES = (*_SHARED_KEYS, "somebody")  # `somebody` is another person's name or phone
HINTS = (
    *(*_SHARED_KEYS, "given_names", "registration", "emergency", "birth_place", "heading", "remark"),
    *("other_date", "other_number", "other_name", "other_phone"),
)
GRAM_BUCKETS, GRAMS_A_WORD = 8192, 12
# The columns of `Features.looks`: the hints of whole wordings, those of single words, and then the rest.
WORDINGS, CLUES = slice(0, len(HINTS) + 2), slice(len(HINTS) + 2, 2 * len(HINTS) + 2)

_ITEM_NUMBER = re.compile(r"\d{1,2}[a-d]?")
_MARKS = (":;፡፦፥፤", "/|", ".", ",፣،", "()", "-+")
_LONG_NUMBER = re.compile(r"\+?\d[\d ().-]{6,}\d")


@dataclass(frozen=True, eq=False)
class Features:
    looks: Array  # a row for each word
    grams: Array  # its letter trigrams, hashed; 0 is none
    places: Array  # its left and right; its line's box, turn and number; a hash of its text


def features_of(page: Page, lines: Sequence[Sequence[Span]], has_zone: bool) -> Features:
    words = [word for line in lines for word in line]
    script = script_of("".join(word.text for word in words))
    places = np.array(
        [_place(word, at, script == "arabic") for at, line in enumerate(lines) for word in line], np.float32
    )
    portraits = [region.box for region in page.regions if region.kind == "portrait"]
    card = [bool(portraits), has_zone, script == "ethiopic", script == "arabic", len(words) / 80]
    columns = [
        _wordings(lines),
        np.array([_word_looks(word.text) for word in words]),
        np.array([row for line in lines for row in _line_looks(line)]),
        _dates(lines),
        _sizes(page, words, portraits, script == "arabic"),
        np.tile(card, (len(words), 1)),
    ]
    return Features(np.hstack(columns).astype(np.float32), np.array([_grams(word.text) for word in words]), places)


def pairs_of(places: Array) -> Array:
    """For each pair of words, how the second lies from the first, in heights of their lines."""
    left, right, start, top, end, bottom, turn, line, text = places.T
    height, middle = bottom - top, (top + bottom) / 2
    unit, alike, own = (height + height[:, None]) / 2, turn == turn[:, None], line == line[:, None]

    def apart(theirs: Array, ours: Array) -> Array:
        return np.asarray((theirs - ours[:, None]) / unit)

    down, after, before = apart(middle, middle), apart(left, right), -apart(right, left)
    beyond, behind = apart(start, end), -apart(end, start)
    row, column = alike & (abs(down) < 0.7), alike & (np.maximum(beyond, behind) < 0)
    under = alike & (np.maximum(after, before) < 0.5)
    steps = np.arange(len(places)) - np.arange(len(places))[:, None]

    def nearest(among: Array, distance: Array) -> Array:
        """The words of the nearest line among those."""
        distance = np.where(among & ~own, distance, np.inf)
        return np.asarray(among & ~own & (distance <= distance.min(axis=1, keepdims=True) + 0.4))

    offsets = (down, apart(left, left), apart(start, start), apart(end, end), apart(start + end, start + end))
    gaps = (down, np.maximum(np.maximum(after, before), 0), apart(top, bottom), apart(bottom, top))
    planes = [
        *(
            alike * np.tanh(offset / reach)
            for offset, reach in ((down, 1), (down, 5), (offsets[1], 3), (offsets[1], 14))
        ),
        *(alike / (1 + abs(distance)) for distance in (*offsets[1:], *gaps)),
        *(own, own & (steps == 1), own & (steps == -1), own * np.sign(steps), row, column, under),
        *(nearest(row & (start < start[:, None]), behind), nearest(row & (start > start[:, None]), beyond)),
        *(nearest(column & (down < -0.5), -down), nearest(column & (down > 0.5), down)),
        *(nearest(under & (down < -0.5), -down), text == text[:, None], np.log(height / height[:, None])),
    ]
    return np.stack(planes, axis=-1, dtype=np.float32)


def _place(word: Span, line: int, right_to_left: bool) -> list[float]:
    box, whole = word.level, Span.whole(word.region).level
    box, whole = (mirrored(box), mirrored(whole)) if right_to_left else (box, whole)
    whole = whole._replace(bottom=max(whole.bottom, whole.top + 1))
    return [box.left, box.right, *whole, word.region.turn, line, zlib.crc32(spell_out(word.text).encode()) % 2**20]


def _hint(key: str) -> int:
    key = key if key in HINTS else f"other_{kind_of(key)}"
    return HINTS.index(key if key in HINTS else "other")


def _wordings(lines: Sequence[Sequence[Span]]) -> Array:
    words = [word.text.lower() for line in lines for word in line]
    found = np.zeros((len(words), WORDINGS.stop))
    first = 0
    for line in lines:
        for label in labels_in(line):
            hints = [_hint(key) for key in label.keys]
            found[first + label.start : first + label.end, hints] = label.likeness
            found[first + label.start, -2] = found[first + label.end - 1, -1] = 1
            # A legend such as "3. Date of birth" says what that number means wherever it stands.
            if label.start and _ITEM_NUMBER.fullmatch(number := words[first + label.start - 1]):
                found[np.ix_([at for at, word in enumerate(words) if word == number], hints)] = 0.8 * label.likeness
        first += len(line)
    return found


@lru_cache(maxsize=2048)
def _word_looks(text: str) -> Array:
    hints = [0.0] * len(HINTS)
    for key, weight in clues(text).items():
        hints[_hint(key)] = weight
    spelled, digits = spell_out(text), sum(map(str.isdecimal, text))
    tables = (table("sex"), table("months"), countries(), table("withheld"))
    listed = [None if digits else each.nearest(spelled, len(spelled) // 5) for each in tables]
    looks = [
        *(letter_script(text[0]) == script for script in ("latin", "ethiopic", "arabic")),
        *(text.isupper(), text.istitle(), text.islower(), math.log(len(text)) / 2, digits / len(text)),
        *(digits >= least for least in (1, 3, 5, 7, 10, 13)),
        *(match.similarity if match else 0 for match in listed),
        *(is_ethiopian_word(text), bool(_ITEM_NUMBER.fullmatch(text))),
    ]
    return np.array(hints + looks, np.float32)


def _line_looks(line: Sequence[Span]) -> list[list[float]]:
    region, height = line[0].region, max(Span.whole(line[0].region).level.height, 1)
    numbers = [(run, re.sub(r"\D", "", run[0])) for run in _LONG_NUMBER.finditer(western_digits(region.text))]
    rows = []
    for last, word, following in zip([None, *line], line, [*line[1:], None], strict=False):
        before = region.text[last.end if last else 0 : word.start]
        after = region.text[word.end : following.start if following else None]
        gap = abs(following.level.centre[0] - word.level.centre[0]) if following else 0
        gap -= (following.level.width + word.level.width) / 2 if following else 0
        number = next((digits for run, digits in numbers if run.start() < word.end and word.start < run.end()), "")
        rows.append(
            [
                *(any(mark in between for mark in marks) for marks in _MARKS for between in (before, after)),
                *(last is None, following is None, " " in before, " " in after, min(gap / height, 3), len(line) / 8),
                *((1 - word.confidence) ** 0.5, (1 - min(region.confidence, 1)) ** 0.5, region.turn != 0),
                *(len(number) == 12, len(number) == 16, bool(re.fullmatch(r"(?:251|0)[79]\d{8}", number))),
                bool(re.fullmatch(r"(?:251|0)[1-5]\d{8}", number)),
            ]
        )
    return rows


def _dates(lines: Sequence[Sequence[Span]]) -> Array:
    """Whether a word is part of a date, and how that date stands among the card's others."""
    years = []
    for line in lines:
        text = line[0].region.text
        dates = find_dates(mended(text)) if len(re.findall(r"[\d፩-፻]", text)) > 2 else []
        for word in line:
            date = next((date for date in dates if date.start < word.end and word.start < date.end), None)
            year = (date.year if date.year > 99 else 1900 + date.year + 100 * (date.year < 45)) if date else 0
            years.append(year + 8 * (date.calendar == "ethiopian") + date.month / 13 if date else math.nan)
    known = [year for year in years if year > 0] or [0]
    found = np.array(years)
    columns = [
        found / found,
        (found - 2005) / 25,
        np.tanh((found - min(known)) / 12),
        np.tanh((max(known) - found) / 12),
    ]
    return np.asarray(np.nan_to_num(np.stack([*columns, found == min(known), found == max(known)], axis=1)))


def _sizes(page: Page, words: Sequence[Span], portraits: Sequence[Box], right_to_left: bool) -> Array:
    height, width = page.card.image.shape[:2]
    heights = [max(Span.whole(word.region).level.height, 1) for word in words]
    # A line that holds a small label and a large value has one height, but the width of its letters tells them apart.
    widths = [max(word.level.width, 1) / len(word.text) / (1.5 if word.script == "ethiopic" else 1) for word in words]
    usual_height, usual_width = median(heights), median(widths)
    rows = []
    for word, high, wide in zip(words, heights, widths, strict=True):
        x, y = word.box.centre
        across = 2 * x / width - 1
        covered = any(portrait.meet(word.box).area > word.box.area / 2 for portrait in portraits)
        sizes = [math.log(high / usual_height), math.log(wide / usual_width)]
        rows.append([*sizes, -across if right_to_left else across, 2 * y / height - 1, covered])
    return np.array(rows)


@lru_cache(maxsize=2048)
def _grams(text: str) -> list[int]:
    spelled = f"<{spell_out(text if len(text) < 3 else re.sub('[0-9]', '9', western_digits(text)))}>"
    grams = [spelled, *(spelled[at : at + 3] for at in range(len(spelled) - 2))][:GRAMS_A_WORD]
    hashes = [1 + zlib.crc32(gram.encode()) % (GRAM_BUCKETS - 1) for gram in grams]
    return hashes + [0] * (GRAMS_A_WORD - len(hashes))
