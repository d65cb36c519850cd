"""The fields of a machine-readable zone: TD1, TD2 and TD3 of ICAO Doc 9303, visas, and France's older card."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from appliance.cards.codes.mrz_lines import (
    FRENCH,
    TD1,
    Format,
    Row,
    find_zone,
    laid_on,
    restricted,
    row_glyphs,
    row_text,
)
from appliance.cards.decode.beam import Grammar, Hypotheses, Parse, decide, with_lookalikes
from appliance.cards.decode.rereads import Rereads
from appliance.schema import DocumentKind, Reason, Side
from appliance.values.dates import today
from appliance.values.languages import country_codes
from appliance.values.periods import first_day
from appliance.vision.types import Box, Glyph, Region

# The weight of a spelling whose check digit fails: the chance that the document itself is wrong.
MISPRINT = 0.003
_LOOKALIKES = {"O": ("0", 0.45), "0": ("O", 0.01), "I": ("1", 0.05), "Q": ("0", 0.02)}
# No document with a zone expired before this year, so a lower two-digit year is of this century.
FIRST_EXPIRY = 1980
_KINDS: dict[str, DocumentKind] = {"P": "passport", "IR": "resident_id", "AR": "resident_id", "I": "national_id"}
_NAME = re.compile(r"([A-Z]+(?:<[A-Z]+)*)(?:<<([A-Z]+(?:<[A-Z]+)*))?(<*)")


@dataclass(frozen=True)
class Zone:
    side: Side
    kind: DocumentKind | None
    regions: list[Region]
    values: dict[str, tuple[Hypotheses, Box]]
    consistent: bool  # False if the check digit over all the data clearly fails


def check_digit(text: str) -> str:
    values = (0 if sign == "<" else int(sign, 36) for sign in text)
    return str(sum(value * (7, 3, 1)[at % 3] for at, value in enumerate(values)) % 10)


def read_zone(regions: Sequence[Region], again: Rereads) -> Zone | None:
    found = find_zone(regions)
    if found is None:
        return None
    reader = _Reader(*found, again)
    values: dict[str, tuple[Hypotheses, Box]] = {}
    for key, (row, start, end) in _places(reader.format).items():
        if reader.rows[row]:
            born = values["birth_date"][0].best.value if "birth_date" in values else ""
            grammar = _GRAMMARS.get(key) or partial(_date, key, born)
            readings = (
                reader.number(way) if key == "id_number" else reader.laid(row, way)[start:end] for way in again.ways
            )
            if (found_ := decide(readings, grammar)).ranked:
                values[key] = (
                    found_,
                    Box.around(glyph.box for glyph in reader.laid(row, 0)[start : min(end, start + 12)]),
                )
    if names := reader.rows[reader.format.name_row]:
        name = decide(map(reader.name, again.ways), partial(_name, reader.format))
        values |= {"full_name": (name, Box.around(region.box for region in names))} if name.ranked else {}
    code = row_text(reader.rows[0])[:2]
    kind = _KINDS.get(code) or _KINDS.get(code[:1])
    used = [region for row in reader.rows for region in row]
    return Zone("back" if reader.format is TD1 else "front", kind, used, values, reader.is_consistent())


def _places(format: Format) -> dict[str, tuple[int, int, int]]:
    """Each field's row, and its first and last position there."""
    if format is FRENCH:
        return {"id_number": (1, 0, 13), "birth_date": (1, 27, 34), "sex": (1, 34, 35), "nationality": (0, 2, 5)}
    at = 0 if format is TD1 else 13
    dates = {"birth_date": (1, at, at + 7), "sex": (1, at + 7, at + 8), "expiry_date": (1, at + 8, at + 15)}
    if format is TD1:
        return dates | {"id_number": (0, 5, 14), "nationality": (1, 15, 18)}
    return dates | {"id_number": (1, 0, 9), "nationality": (1, 10, 13)}


class _Reader:
    """The zone's rows as read in each way, laid on their positions."""

    def __init__(self, format: Format, rows: list[Row], again: Rereads) -> None:
        self.format, self.rows, self._again = format, rows, again
        self._laid: dict[tuple[int, int], list[Glyph]] = {}

    def _glyphs(self, row: int, way: int) -> list[Glyph]:
        return row_glyphs([self._again.line(region, way) for region in self.rows[row]])

    def laid(self, row: int, way: int) -> list[Glyph]:
        if (row, way) not in self._laid:
            self._laid[row, way] = laid_on(self._glyphs(row, way), self.format.templates[row])
        return self._laid[row, way]

    def number(self, way: int) -> list[Glyph]:
        """With its check digit last. A long number has a filler there, and goes on in the optional data."""
        if self.format is FRENCH:
            return with_lookalikes(self.laid(1, way)[:13], _LOOKALIKES)
        if self.format is TD1:
            glyphs, optional = self.laid(0, way)[5:15], self.laid(0, way)[15:]
        else:
            glyphs, optional = self.laid(1, way)[:10], self.laid(1, way)[28:-1]
        if glyphs[-1].text == "<" and glyphs[-1].confidence and optional[0].text != "<":
            glyphs = glyphs[:-1] + optional[: ("".join(glyph.text for glyph in optional) + "<").index("<")]
        return with_lookalikes(glyphs, _LOOKALIKES)

    def name(self, way: int) -> list[Glyph]:
        """The whole row up to its closing fillers, in which a misread one means nothing."""
        glyphs = [restricted(glyph, "A") for glyph in self._glyphs(self.format.name_row, way)]
        if self.format is FRENCH:
            # Rewritten as the standard has it. Here two fillers part the given names.
            surname, given = self.laid(0, way)[:30], self.laid(1, way)[13:27]
            end = ("".join(glyph.text for glyph in surname) + "<<").index("<<", 5)
            given = [
                one for last, one in zip([surname[0], *given], given, strict=False) if not last.text == one.text == "<"
            ]
            return [*surname[:end], *[Glyph("<", 1.0, given[0].box)] * 2, *given]
        closing = "".join(glyph.text for glyph in glyphs).find("<<<", 5)
        return glyphs if closing < 0 else glyphs[: closing + 3]

    def is_consistent(self) -> bool:
        if row_text(self.rows[0]).startswith("V") or not all(self.rows[:2]):
            return True
        second = self.laid(1, 0)
        if self.format is FRENCH:
            glyphs = self.laid(0, 0) + second
        elif self.format is TD1:
            glyphs = self.laid(0, 0)[5:] + second[:7] + second[8:15] + second[18:]
        else:
            glyphs = second[:10] + second[13:20] + second[21:]
        text = "".join(glyph.text for glyph in glyphs)
        clear = all(glyph.confidence > 0.98 for glyph in glyphs) and "O" not in text
        return not clear or check_digit(text[:-1]) == text[-1]


def _checked(value: str, text: str, weight: float = 1.0) -> Parse:
    if check_digit(text[:-1]) == text[-1]:
        return Parse(value, weight, verified=True)
    return Parse(value, weight * MISPRINT, doubt=Reason.CHECK_DIGIT)


def _number(text: str) -> Iterator[Parse]:
    number = text[:-1].strip("<")
    # A check digit cannot tell every letter from every digit, but letters seldom follow digits.
    odd = len(re.findall(r"\d[A-Z]|O\d", number)) + number.count("<") + 2 * text.startswith("<")
    if number:
        yield _checked(number.replace("<", ""), text, 0.1**odd)


def _date(key: str, born: str, text: str) -> Iterator[Parse]:
    """Fillers or zeros stand for a day, or a day and month, that is not known."""
    parts = re.fullmatch(r"(\d\d)(?:<<<<|0000|(\d\d)(?:<<|00|(\d\d))).", text)
    if text.startswith("<<<<<<"):
        yield Parse("")
    if not parts or (key == "expiry_date" and not parts[3]):
        return
    earlier, later = (f"{century}{'-'.join(filter(None, parts.groups()))}" for century in (19, 20))
    is_earlier = later > today().isoformat() if key == "birth_date" else earlier > max(born, str(FIRST_EXPIRY))
    try:
        first_day(earlier if is_earlier else later)
    except ValueError:
        return
    yield _checked(earlier if is_earlier else later, text, 1.0 if parts[3] else 0.1)


def _sex(text: str) -> Iterator[Parse]:
    yield Parse(text if text in ("M", "F") else "")


def _country(text: str) -> Iterator[Parse]:
    code = "DEU" if text == "D<<" else text
    if code in country_codes():
        yield Parse(code, 1.0)
    elif code.isalpha():
        yield Parse(code, MISPRINT, doubt=Reason.ODD_FORM)


_GRAMMARS: dict[str, Grammar] = {"id_number": _number, "sex": _sex, "nationality": _country}


def _name(format: Format, text: str) -> Iterator[Parse]:
    start = 0 if format is TD1 else 5
    match = _NAME.match(text, start)
    if match is None:
        return
    surname, given, fillers = match.groups()
    name = " ".join(f"{given or ''}<{surname}".replace("<", " ").split())
    issuer_known = format is TD1 or text[2:5] in country_codes() or text[2:5] == "D<<"
    if match.end() < len(text) or not issuer_known:
        yield Parse(name, 0.01, doubt=Reason.ODD_FORM)
    else:
        lone_letters = sum(len(word) == 1 for word in name.split())
        yield Parse(name, 0.1**lone_letters * (1 if given else 0.1), doubt="" if fillers else Reason.NAME_CUT)
