"""Between the order in which characters are read and the order in which they stand, left to right."""

import re

ARABIC_LETTER = re.compile("[\u0621-\u064a\u0671-\u06d3]")
# Numbers and Latin words keep their direction inside a right-to-left line, with the marks that join them.
_FORWARD_RUN = re.compile(r"[A-Za-z]+(?:[ ./:-]*[A-Za-z0-9]+)*|\d+(?:[./:,-]\d+)*")


def is_joined(text: str) -> bool:
    """Whether most of the letters are in Arabic script."""
    return 2 * len(ARABIC_LETTER.findall(text)) > sum(map(str.isalpha, text))


def reorder(text: str) -> list[int]:
    """Indices that turn one order into the other, either way. A line without Arabic letters stays as it is."""
    order = list(range(len(text)))
    arabic = len(ARABIC_LETTER.findall(text))
    # One such letter among others is a misreading.
    if not arabic or (arabic == 1 and not is_joined(text)):
        return order
    for run in _FORWARD_RUN.finditer(text):
        order[run.start() : run.end()] = order[run.start() : run.end()][::-1]
    return order[::-1]
