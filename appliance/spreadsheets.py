"""Tables written as CSV or xlsx, a piece at a time, so that a spreadsheet shows every cell as the text it is."""

import codecs
import csv
import io
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from appliance.errors import UsageError

SHEET_ROWS = 1_048_575
PIECE_BYTES = 1 << 16

# Text that a spreadsheet would run, or would turn into another number or a date: 007, 16 digits, 1E5, 12/3.
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|['\t\r\n]")
_NUMBER_LIKE = re.compile(r"[\d\s.,:/%()$-]*\d[\d\s.,:/%()$-]*(?:[eE][+-]?\d+)?")
_SAFE_NUMBER = re.compile(r"0|[1-9][0-9]{0,10}|[0-9]{4}-[0-9]{2}-[0-9]{2}")


def write_table(rows: Iterable[Sequence[str]], columns: Sequence[str], form: str) -> Iterator[bytes]:
    if form not in ("csv", "xlsx"):
        raise UsageError(f"There is no table format {form!r}. Choose csv or xlsx.")
    return (_csv if form == "csv" else _xlsx)(rows, columns)


def _as_text(cell: str) -> str:
    at_risk = _FORMULA.match(cell) or (_NUMBER_LIKE.fullmatch(cell) and not _SAFE_NUMBER.fullmatch(cell))
    return f"'{cell}" if at_risk else cell


def _csv(rows: Iterable[Sequence[str]], columns: Sequence[str]) -> Iterator[bytes]:
    buffer = io.StringIO()
    yield codecs.BOM_UTF8 + ",".join(columns).encode() + b"\r\n"
    # Quoted throughout: where the list separator is a semicolon, a bare one would begin a new cell.
    writer = csv.writer(buffer, quoting=csv.QUOTE_ALL)
    for row in rows:
        writer.writerow(map(_as_text, row))
        yield buffer.getvalue().encode()
        buffer.seek(0)
        buffer.truncate()


def _xlsx(rows: Iterable[Sequence[str]], columns: Sequence[str]) -> Iterator[bytes]:
    import xlsxwriter

    # A workbook is a zip, which is written last; the rows wait in a private folder and not in memory.
    with tempfile.TemporaryDirectory(prefix="idkiosk-") as folder, tempfile.TemporaryFile(dir=folder) as file:
        with xlsxwriter.Workbook(file, {"constant_memory": True, "tmpdir": folder, "use_zip64": True}) as book:
            text, heading = book.add_format({"num_format": "@"}), book.add_format({"bold": True})

            def new_sheet() -> Any:
                sheet = book.add_worksheet(f"Records {len(book.worksheets()) + 1}".removesuffix(" 1"))
                sheet.set_column(0, len(columns) - 1, 20, text)
                sheet.freeze_panes(1, 0)
                sheet.write_row(0, 0, columns, heading)
                return sheet

            sheet = new_sheet()
            for count, row in enumerate(rows):
                if count and count % SHEET_ROWS == 0:
                    sheet = new_sheet()
                for column, cell in enumerate(row):
                    if cell:
                        sheet.write_string(count % SHEET_ROWS + 1, column, cell, text)
        file.seek(0)
        while piece := file.read(PIECE_BYTES):
            yield piece
