"""Records as JSON Lines, CSV or xlsx, a piece at a time. The kiosk and headquarters export through the same code."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from appliance.errors import UsageError
from appliance.records.errors import DiskFullError
from appliance.schema import FIELD_KEYS
from appliance.spreadsheets import write_table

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


def export_store(store: "Store", form: str, *, by: str, drafts: bool = False) -> Iterator[bytes]:
    pieces = write_records((record.to_json() for record in store.each(drafts=drafts)), form)
    # A full disk is just when somebody needs to get the records out.
    with suppress(DiskFullError):
        store.audit.log("export", by=by, detail=f"{'drafts' if drafts else 'confirmed records'} as {form}")
    return pieces


def write_records(records: Iterable[dict[str, Any]], form: str, extra_columns: Sequence[str] = ()) -> Iterator[bytes]:
    if form not in MEDIA_TYPES:
        raise UsageError(f"There is no export format {form!r}. Choose from {', '.join(MEDIA_TYPES)}.")
    columns = (*COLUMNS, *extra_columns)
    if form == "jsonl":
        return (json.dumps(record, ensure_ascii=False).translate(_LINE_BREAKS).encode() + b"\n" for record in records)
    return write_table((_cells(record, columns) for record in records), columns, form)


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
