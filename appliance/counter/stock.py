"""The shop's stock list, which pairs each SIM's ICCID with its service number."""

import re
from collections import Counter
from dataclasses import dataclass

from appliance.capture.packs import Pack
from appliance.counter.languages import N_
from appliance.records import Record, Store
from appliance.tables import read_table
from appliance.values.phones import parse_phone
from appliance.values.typed import parse_iccid

_COLUMNS = {
    "iccid": (
        *("ICCID", "ICCID number", "ICCID no", "SIM ICCID", "ICC ID", "SIM serial", "SIM serial number"),
        *("SIM serial no", "serial number", "serial no", "serial", "SIM card number", "SIM", "የሲም መለያ ቁጥር", "ሲሪያል ቁጥር"),
    ),
    "service_number": (
        *("service number", "service no", "MSISDN", "phone number", "phone no", "phone", "mobile number", "mobile no"),
        *("mobile", "telephone", "tel", "number", "የአገልግሎት ቁጥር", "ስልክ ቁጥር", "ስልክ", "lakkoofsa bilbilaa", "bilbila"),
    ),
}
_ROUNDED = N_("The spreadsheet has rounded the ICCID. Make the column text, and enter it again.")
_BAD_ICCID = N_("The ICCID has a wrong or missing digit.")
_BAD_NUMBER = N_("The service number is not a phone number.")
_TWICE = N_("The list pairs this SIM or number in two ways.")


@dataclass(frozen=True)
class Loaded:
    pairs: int
    refused: list[tuple[int, str]]  # each line and why


def load_stock(store: Store, content: bytes, *, by: str) -> Loaded:
    """Adds to the list. A SIM or a number that was listed before takes its new partner."""
    refused, lines = [], {}
    for row in read_table(content, _COLUMNS, required=tuple(_COLUMNS)):
        iccid, number = parse_iccid(_digits(row.cells["iccid"])), parse_phone(_digits(row.cells["service_number"]))
        if iccid and number:
            lines[iccid, number] = row.line
        elif any(re.search(r"\d{7}|\dE\+", cell) for cell in row.cells.values()):  # not a total or a signature
            is_rounded = re.search(r"(?i)\dE\+?\d|0{4}$", row.cells["iccid"])
            refused.append((row.line, _BAD_NUMBER if iccid else _ROUNDED if is_rounded else _BAD_ICCID))
    uses = Counter(part for pair in lines for part in pair)
    pairs = [pair for pair in lines if uses[pair[0]] == uses[pair[1]] == 1]
    refused += [(lines[pair], _TWICE) for pair in lines.keys() - set(pairs)]
    with store.database.writing() as db:
        db.conn.executemany("INSERT OR REPLACE INTO stock VALUES (?, ?)", pairs)
        store.audit.log("stock", by=by, detail=f"{len(pairs)} SIMs")
    return Loaded(len(pairs), sorted(refused))


def _digits(cell: str) -> str:
    """Without the decimals and thousands' marks of a cell that was formatted as a number."""
    return re.sub(r"[.,]0$|(?<=\d{3})[.,]00$|[.,]", "", cell)


def count_stock(store: Store) -> int:
    return int(store.database.value("SELECT count(*) FROM stock"))


def number_of(store: Store, iccid: str) -> str:
    return str(store.database.value("SELECT service_number FROM stock WHERE iccid = ?", [iccid]) or "")


def pack_values(store: Store, pack: Pack, draft: Record | None = None) -> dict[str, str]:
    """What a pack fills in. A number that came with another pack goes; one that is being moved stays."""
    number = pack.service_number or number_of(store, pack.iccid)
    replaces = draft is not None and draft.iccid not in ("", pack.iccid)
    keeps = (draft is not None and draft.keeps_number) or not (number or replaces)
    return {"iccid": pack.iccid} | ({} if keeps else {"service_number": number})
