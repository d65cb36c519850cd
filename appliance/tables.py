"""A table from a spreadsheet as people save one: xlsx, or CSV in any usual encoding and with any usual separator."""

import codecs
import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from appliance.errors import KioskError

LARGEST_FILE = 10_000_000
LARGEST_UNPACKED = 100_000_000
MOST_ROWS = 100_000
MOST_COLUMNS = 100
# Titles and notes may stand above the header.
HEADER_WITHIN = 30
SEPARATORS = ",;\t|"
# Excel keeps this many digits of a number, and turns the rest into zeros.
EXCEL_DIGITS = 15

_Lines = Iterable[tuple[int, list[str]]]
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c\x1a"))
# Rows that are no part of a list: an empty one or a line drawn across it, and the count below it.
_RULE = re.compile(r"[-=_*`~.—–]*")
_TOTAL = re.compile(r"(?:(?:grand |sub-? ?)?total|ድምር|ጠቅላላ(?: ድምር)?)[\d\s:፦.,]*", re.IGNORECASE)


class TableError(KioskError):
    """The file cannot be taken as the table that was asked for."""


@dataclass(frozen=True)
class Row:
    line: int  # as the spreadsheet numbers it
    cells: dict[str, str]  # for every wanted column; empty where the file lacks it


def read_table(content: bytes, columns: Mapping[str, Sequence[str]], required: Sequence[str] = ()) -> list[Row]:
    """`columns` gives each wanted column's possible headings, best first. Other columns and empty rows are dropped.

    A number that Excel has rounded comes in the form 8.9251E+18, so that it cannot pass for the true one.
    """
    if len(content) > LARGEST_FILE:
        raise TableError(f"The file is larger than the limit of {LARGEST_FILE // 10**6} MB.")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise TableError("This is an old Excel file (.xls), or has a password. Save it as .xlsx or CSV, without one.")
    if content.startswith(b"PK\x03\x04"):
        sheets = {name: _below_header(iter(lines), columns, required) for name, lines in _sheets(content).items()}
        if len(lists := [f"“{name}”" for name, rows in sheets.items() if rows]) > 1:
            raise TableError(f"The sheets {lists[0]} and {lists[1]} both have such a list. Keep one, or join them.")
        tries: Iterable[list[Row] | None] = sorted(sheets.values(), key=bool, reverse=True)
    else:
        tries = (_below_header(iter(lines), columns, required) for lines in _splittings(_decode(content)))
    for rows in tries:
        if rows is not None:
            return rows
    wanted = " and ".join(f"“{columns[key][0]}”" for key in required or list(columns)[:1])
    raise TableError(f"The file has no row of headings with {wanted}. Add one above the list.")


def _below_header(
    lines: Iterator[tuple[int, list[str]]], columns: Mapping[str, Sequence[str]], required: Sequence[str]
) -> list[Row] | None:
    head = list(islice(lines, HEADER_WITHIN))
    found = [_places(cells, columns) for _, cells in head]
    fitting = [at for at, places in enumerate(found) if places and places.keys() >= set(required)]
    if not fitting:
        return None
    # A title such as "Shops" can pass for a heading, so the fullest row wins.
    at = max(fitting, key=lambda at: len(found[at]))
    places, header = found[at], head[at][1]
    body = [*head[at + 1 :], *islice(lines, MOST_ROWS + 1)]
    if len(body) > MOST_ROWS and any(any(cells) for _, cells in body[MOST_ROWS:]):
        raise TableError(f"The file has more than the limit of {MOST_ROWS:,} rows.")
    rows = (
        Row(line, {key: cells[places[key]] if places.get(key, len(cells)) < len(cells) else "" for key in columns})
        for line, cells in body
        if cells != header and not _TOTAL.fullmatch(" ".join(filter(None, cells)))
    )
    return [row for row in rows if not _RULE.fullmatch("".join(row.cells.values()))]


def _places(cells: list[str], columns: Mapping[str, Sequence[str]]) -> dict[str, int]:
    headings = [_plain(cell) for cell in cells]
    found = {key: [headings.index(name) for name in map(_plain, columns[key]) if name in headings] for key in columns}
    return {key: places[0] for key, places in found.items() if places}


def _plain(heading: str) -> str:
    return "".join(filter(str.isalnum, re.sub(r"\(.*?\)", "", heading).casefold()))


def _tidy(cell: str) -> str:
    text = " ".join(unicodedata.normalize("NFC", cell).translate(_INVISIBLE).split())
    # Two ways in which people keep a spreadsheet from taking digits for a number: ="0911" and '0911.
    kept = re.fullmatch(r"=\"(.*)\"|'([\d+].*)", text)
    return (kept[1] or kept[2] or "") if kept else text


def _decode(content: bytes) -> str:
    if content[:4] in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE):
        encodings = ["utf-32"]
    elif content[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        encodings = ["utf-16"]
    elif b"\0" in content[:2]:
        encodings = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            text = content.decode(encoding).rstrip("\0")
        except UnicodeDecodeError:
            continue
        # Some exports pad a value with NULs. Other kinds of file have other control characters too.
        if "\0" not in text or not re.search("[\x01-\x08\x0e-\x1f]", text):
            return text.replace("\0", "")
    raise TableError("This is not a spreadsheet. Save the list as .xlsx, or as CSV in UTF-8.")


def _splittings(text: str) -> Iterator[_Lines]:
    """The text split by each separator that it has, the commonest first."""
    sample = re.sub(r'"[^"]*"', "", text[:20_000])
    present = sorted((sign for sign in SEPARATORS if sign in sample), key=sample.count, reverse=True)
    # A list of one column has no separator, though its names may have commas.
    for separator in (*present, "\x1f"):
        yield _split(text, separator)


def _split(text: str, separator: str) -> _Lines:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        for line, cells in enumerate(reader, 1):
            yield line, [_tidy(cell) for cell in cells[:MOST_COLUMNS]]
    except csv.Error:
        raise TableError(
            f"Line {reader.line_num} cannot be read. Look for a quotation mark that is left open."
        ) from None


def _sheets(content: bytes) -> dict[str, _Lines]:
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > LARGEST_UNPACKED:
            raise TableError(f"The workbook unpacks to more than the limit of {LARGEST_UNPACKED // 10**6} MB.")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return {sheet.title: _sheet(sheet) for sheet in book.worksheets if sheet.sheet_state == "visible"}
    except TableError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise TableError("This workbook is damaged, or is not an .xlsx file. Save it as .xlsx or CSV.") from error


def _sheet(sheet: Any) -> _Lines:
    # Some programs write a wrong size into the sheet.
    sheet.reset_dimensions()
    rows = islice(sheet.iter_rows(values_only=True), HEADER_WITHIN + MOST_ROWS + 1)
    return [(line, [_text(cell) for cell in row[:MOST_COLUMNS]]) for line, row in enumerate(rows, 1)]


def _text(cell: object) -> str:
    if isinstance(cell, int | float) and not isinstance(cell, bool) and float(cell).is_integer():
        return str(int(cell)) if abs(cell) < 10**EXCEL_DIGITS else f"{cell:.5E}"
    return "" if cell is None else _tidy(str(cell))
