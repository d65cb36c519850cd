"""A line as words and numbers, with what parts each from the next."""

import math
import re
from typing import NamedTuple

from appliance.cards.spans import levelled
from appliance.values.languages import table
from appliance.values.scripts import letter_script, spell_out
from appliance.vision.types import Region

# In heights of the line: a gap that is more than a space, and one that parts two values.
WIDE_GAP = 1.0
VERY_WIDE_GAP = 2.0
# Words with more than this share of doubtful letters are blurred.
UNSURE = 0.25

_ATOM = re.compile(r"[ሀ-ፚ]+|[\u0621-\u065f\u0671-\u06d3]+|\+?[^\Wሀ-ፚ\u0621-\u065f\u0671-\u06d3_]+(?:'[sS]\b)?")
_CODE = re.compile(r"\b[A-Z][A-Za-z\d]{0,4}(?: ?[/-] ?[A-Z\d][A-Za-z\d]*)+")
_COLON = re.compile("[:;፡፦፥፤]")


class Atom(NamedTuple):
    """A word or a number, and what stands between it and the next."""

    start: int
    end: int
    spelled: str
    colon: bool
    stroke: bool  # "/" or "|", as between a label's two languages
    room: float  # the width of the space after it, in heights of the line
    shift: bool  # the next is in another script, or is a number after a word
    numeric: bool  # a number, or part of one such as "ID/BL/0451"
    doubt: float  # how many of its letters are likely to be wrong, as a share

    @property
    def gap(self) -> bool:
        return self.room > WIDE_GAP

    @property
    def closes(self) -> bool:
        return self.colon or self.stroke or self.gap or self.shift


def atoms_of(region: Region) -> list[Atom]:
    text, found = region.text, list(_ATOM.finditer(region.text))
    height = levelled(region.box, region.turn).height
    codes = [code.span() for code in _CODE.finditer(text) if re.search(r"\d{3}", code.group())]
    atoms = []
    for word, following in zip(found, [*found[1:], None], strict=False):
        between = text[word.end() : following.start() if following else None]
        spaces = [region.glyphs[word.end() + at].box for at, sign in enumerate(between) if sign == " "]
        room = sum(levelled(box, region.turn).width for box in spaces[:1]) / max(height, 1) if following else math.inf
        shift = following is not None and letter_script(word.group()[-1]) != letter_script(following.group()[0])
        stroke = bool(re.search(r"[/|(]", between)) or between == " - "
        colon = bool(_COLON.search(between)) and (between != "፡" or shift or following is None)
        in_code = any(start <= word.start() < end for start, end in codes)
        numeric = in_code or 2 * sum(map(str.isdecimal, word.group())) >= len(word.group())
        doubt = 1 - sum(glyph.confidence for glyph in region.glyphs[word.start() : word.end()]) / len(word.group())
        atoms.append(Atom(*word.span(), spell_out(word.group()), colon, stroke, room, shift, numeric, doubt))
    return atoms


def is_blurred(atoms: list[Atom]) -> bool:
    return sum(atom.doubt * len(atom.spelled) for atom in atoms) > UNSURE * sum(len(atom.spelled) for atom in atoms)


def chunk_end(atoms: list[Atom], at: int) -> int:
    return next(end + 1 for end in range(at, len(atoms)) if atoms[end].closes)


def parts_values(atom: Atom, following: Atom) -> bool:
    """Ethiopic words stand far apart, so a gap alone must be very wide."""
    return atom.room > VERY_WIDE_GAP or (atom.gap and (atom.shift or atom.doubt > following.doubt + UNSURE))


def ends_unread_label(atoms: list[Atom], begun: int, at: int) -> bool:
    """Blurred words at the start of a line, and then a clear number."""
    words = atoms[begun:at]
    wordy = not any(atom.numeric for atom in words) and len(words) > 1
    wordy = wordy and words[-1].spelled not in table("months").meanings
    return begun == 0 and wordy and atoms[at].numeric and is_blurred(words) and not is_blurred(atoms[at:])
