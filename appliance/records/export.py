"""Records as JSON Lines, CSV or xlsx, a piece at a time. The kiosk and headquarters export through the same code."""

import codecs
import csv
import io
import json
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from appliance.errors import UsageError
from appliance.records.errors import DiskFullError
from appliance.schema import FIELD_KEYS

if TYPE_CHECKING:
    from appliance.records.store import Store

MEDIA_TYPES = {
    "jsonl": "application/x-ndjson",
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
COLUMNS = (
    *("id", "version", "state", *FIELD_KEYS, "service_number", "consent"),
    *("guardian_name", "guardian_id_number", "guardian_phone", "card_type", "signature", "kiosk", "operator"),
    *("created_at", "updated_at", "confirmed_at", "time_in_doubt"),
    *("document_kind", "flags", "flag_reasons", "iccid", "subscriber", "purpose", "concerns", "number_status"),
    *("number_ended_at", "withdrawal_at", "erasure_at", "keep_until"),
)
SHEET_ROWS = 1_048_575
PIECE_BYTES = 1 << 16

# Text that a spreadsheet would run, or would turn into another number or a date: 007, 16 digits, 1E5, 12/3.
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|['\t\r\n]")
_NUMBER_LIKE = re.compile(r"[\d\s.,:/%()$-]*\d[\d\s.,:/%()$-]*(?:[eE][+-]?\d+)?")
_SAFE_NUMBER = re.compile(r"0|[1-9][0-9]{0,10}|[0-9]{4}-[0-9]{2}-[0-9]{2}")


def export_store(store: "Store", form: str, *, by: str, drafts: bool = False) -> Iterator[bytes]:
    pieces = write_records((record.to_json() for record in store.each(drafts=drafts)), form)
    # A full disk is just when somebody needs to get the records out.
    with suppress(DiskFullError):
        store.audit.log("export", by=by, detail=f"{'drafts' if drafts else 'confirmed records'} as {form}")
    return pieces


def write_records(records: Iterable[dict[str, Any]], form: str, extra_columns: Sequence[str] = ()) -> Iterator[bytes]:
    columns = (*COLUMNS, *extra_columns)
    if form == "jsonl":
        return (json.dumps(record, ensure_ascii=False).translate(_LINE_BREAKS).encode() + b"\n" for record in records)
    return write_rows((_cells(record, columns) for record in records), columns, form)


def write_rows(rows: Iterable[list[str]], columns: Sequence[str], form: str) -> Iterator[bytes]:
    """A table as CSV or xlsx, in which every cell stays text."""
    if form not in ("csv", "xlsx"):
        raise UsageError(f"There is no export format {form!r}. Choose from {', '.join(MEDIA_TYPES)}.")
    return (_csv if form == "csv" else _xlsx)(rows, columns)


# JSON allows these bare, but many readers of lines break at them.
_LINE_BREAKS = {code: f"\\u{code:04x}" for code in (0x85, 0x2028, 0x2029)}


def _cells(record: dict[str, Any], columns: Sequence[str]) -> list[str]:
    guardian = {f"guardian_{key}": value for key, value in (record.get("guardian") or {}).items()}
    flat = record["fields"] | guardian | record
    flat |= {f"{key}_at": record[key]["at"] for key in ("number_ended", "withdrawal", "erasure") if record.get(key)}
    flat["flags"] = " ".join(record.get("flags", ()))
    flat["flag_reasons"] = "; ".join(f"{flag}: {reason}" for flag, reason in record.get("flag_reasons", {}).items())
    values = (flat.get(column) for column in columns)
    return ["" if value is None else str(value).lower() if isinstance(value, bool) else str(value) for value in values]


def _as_text(cell: str) -> str:
    at_risk = _FORMULA.match(cell) or (_NUMBER_LIKE.fullmatch(cell) and not _SAFE_NUMBER.fullmatch(cell))
    return f"'{cell}" if at_risk else cell


def _csv(rows: Iterable[list[str]], columns: Sequence[str]) -> Iterator[bytes]:
    buffer = io.StringIO()
    yield codecs.BOM_UTF8 + ",".join(columns).encode() + b"\r\n"
    # Quoted throughout: where the list separator is a semicolon, a bare one would begin a new cell.
    writer = csv.writer(buffer, quoting=csv.QUOTE_ALL)
    for row in rows:
        writer.writerow(map(_as_text, row))
        yield buffer.getvalue().encode()
        buffer.seek(0)
        buffer.truncate()


def _xlsx(rows: Iterable[list[str]], columns: Sequence[str]) -> Iterator[bytes]:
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
