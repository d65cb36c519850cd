"""A page as words: the units that the role model labels."""

import re
from collections.abc import Iterable

from appliance.cards.spans import Span
from appliance.vision.types import Region

# More than any card has. On a page of prose, the words of the least legible lines are left out.
MOST_WORDS = 400

_ARABIC = "\u0621-\u065f\u0671-\u06d3"
_SIGN = f"[^\\Wሀ-ፚ{_ARABIC}_]"
# A label is often printed hard against its value, so a change of script or of case also ends a word.
_WORD = re.compile(
    rf"[ሀ-ፚ]+|[{_ARABIC}]+|[A-Z]?[a-z]{{3,}}(?=\d|[A-Z])|\+?{_SIGN}+(?:(?<=\d)[./-](?=\d){_SIGN}+)*(?:'[sS]\b)?"
)


def words_in(line: Region) -> list[Span]:
    return [Span(line, *word.span()) for word in _WORD.finditer(line.text)]


def lines_of_words(lines: Iterable[Region]) -> list[list[Span]]:
    found = [words for line in lines if (words := words_in(line))]
    while sum(map(len, found)) > MOST_WORDS:
        found.remove(min(found, key=lambda words: words[0].region.confidence))
    return found
