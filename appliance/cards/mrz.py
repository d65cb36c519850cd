"""The fields of a machine-readable zone: TD1, TD2 and TD3 of ICAO Doc 9303, and visas."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

from appliance.cards.date_grammar import believable
from appliance.cards.mrz_lines import TD1, Format, Row, find_zone, laid_on, restricted, row_glyphs, row_text
from appliance.cards.opinions import Grammar, Opinion, Parse, decide, with_lookalikes
from appliance.cards.second_opinions import SecondOpinions
from appliance.schema import Reason, Side
from appliance.values.languages import country_codes
from appliance.vision.types import Box, Glyph, Region

# The weight of a spelling whose check digit fails: the chance that the document itself is wrong.
MISPRINT = 0.003
_LOOKALIKES = {"O": ("0", 0.45), "0": ("O", 0.01), "I": ("1", 0.05), "Q": ("0", 0.02)}
_NAME = re.compile(r"([A-Z]+(?:<[A-Z]+)*)(?:<<([A-Z]+(?:<[A-Z]+)*))?(<*)")


@dataclass(frozen=True)
class Zone:
    side: Side
    regions: list[Region]
    opinions: dict[str, tuple[Opinion, Box]]
    consistent: bool  # False if the check digit over all the data clearly fails


def check_digit(text: str) -> str:
    values = (0 if sign == "<" else int(sign, 36) for sign in text)
    return str(sum(value * (7, 3, 1)[at % 3] for at, value in enumerate(values)) % 10)


def read_zone(regions: Sequence[Region], again: SecondOpinions) -> Zone | None:
    found = find_zone(regions)
    if found is None:
        return None
    reader = _Reader(*found, again)
    card = reader.format is TD1
    dates = 0 if card else 13
    fields: dict[str, tuple[int, int, int, Grammar]] = {
        "id_number": (0, 5, 30, _number) if card else (1, 0, 10, _number),
        "birth_date": (1, dates, dates + 7, partial(_date, "birth_date")),
        "sex": (1, dates + 7, dates + 8, _sex),
        "expiry_date": (1, dates + 8, dates + 15, partial(_date, "expiry_date")),
        "nationality": (1, 15, 18, _country) if card else (1, 10, 13, _country),
    }
    opinions = {}
    for key, (row, start, end, grammar) in fields.items():
        if reader.rows[row]:
            readings = (
                reader.number(way) if key == "id_number" else reader.laid(row, way)[start:end] for way in again.ways
            )
            box = Box.around(glyph.box for glyph in reader.laid(row, 0)[start : min(end, start + 10)])
            opinions[key] = decide(readings, grammar), box
    if names := reader.rows[reader.format.name_row]:
        name = decide(map(reader.name, again.ways), partial(_name, reader.format))
        opinions["full_name"] = name, Box.around(region.box for region in names)
    opinions = {key: entry for key, entry in opinions.items() if entry[0].ranked}
    used = [region for row in reader.rows for region in row]
    return Zone("back" if card else "front", used, opinions, reader.is_consistent())


class _Reader:
    """The zone's rows as read in each way, laid on their positions."""

    def __init__(self, format: Format, rows: list[Row], again: SecondOpinions) -> None:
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
        closing = "".join(glyph.text for glyph in glyphs).find("<<<", 5)
        return glyphs if closing < 0 else glyphs[: closing + 3]

    def is_consistent(self) -> bool:
        if row_text(self.rows[0]).startswith("V") or not all(self.rows[:2]):
            return True
        second = self.laid(1, 0)
        if self.format is TD1:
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


def _date(key: str, text: str) -> Iterator[Parse]:
    if not text[:6].isdecimal():
        return
    latest = believable(key)[1]
    for century in (2000, 1900):
        try:
            day = date(century + int(text[:2]), int(text[2:4]), int(text[4:6]))
        except ValueError:
            continue
        if day <= latest:
            yield _checked(day.isoformat(), text)
            return


def _sex(text: str) -> Iterator[Parse]:
    yield Parse(text if text in ("M", "F") else "")


def _country(text: str) -> Iterator[Parse]:
    code = "DEU" if text == "D<<" else text
    if code in country_codes():
        yield Parse(code, 1.0)
    elif code.isalpha():
        yield Parse(code, MISPRINT, doubt=Reason.ODD_FORM)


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
