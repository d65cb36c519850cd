"""Finding records. Every query walks one index for about a page, and an empty `region` means all of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from typing import Any

from appliance.headquarters.crosschecks import CHECKS
from appliance.headquarters.entries import COLUMNS, SHARED_ID, Entry
from appliance.headquarters.export import as_json, as_record
from appliance.headquarters.figures import regions_with_records
from appliance.headquarters.filing import parse_reading
from appliance.headquarters.office import Office
from appliance.headquarters.pictures import READING
from appliance.headquarters.postings import matches, ranges_for
from appliance.records import ReadField, Record
from appliance.records.clock import LOCAL
from appliance.records.errors import NotFoundError
from appliance.records.pictures import KINDS
from appliance.records.search import query_terms, respelt_terms

PAGE = 25
# A search looks at this many postings for each way to match, however common the name is.
MOST_CANDIDATES = 2000
MOST_FOUND = 8 * PAGE
MOST_RELATED = 10


@dataclass(frozen=True)
class Listed:
    record: Record
    entry: Entry
    cursor: str

    @property
    def place(self) -> str:
        """Where a list goes on after it."""
        return f"{self.entry.confirmed_at!r}_{self.entry.number}"

    def to_json(self) -> dict[str, Any]:
        return as_json(self.record, self.entry)


@dataclass(frozen=True)
class Selection:
    """Records by the local days on which they were confirmed, both inclusive, and by place and mark."""

    first: date | None = None
    last: date | None = None
    region: str = ""
    kiosk_id: str = ""
    mark: str = ""  # one of entries.marks_of


@dataclass(frozen=True)
class Dossier:
    listed: Listed
    history: list[Record]  # oldest first
    read: dict[str, ReadField]
    pictures: list[str]
    related: dict[str, list[Listed]]  # by the entry's key that they share
    elsewhere: bool  # some related records are in another region


def select(
    office: Office, chosen: Selection, after: str = "", limit: int = PAGE + 1, *, oldest_first: bool = False
) -> list[Listed]:
    """`after` is the `place` of the last record of the page before."""
    return _load(office, _numbers(office, chosen, after, limit, oldest_first)[0], chosen.region)


def select_all(office: Office, chosen: Selection) -> Iterator[Listed]:
    """Oldest first."""
    numbers, after = _numbers(office, chosen, "", MOST_FOUND, True)
    while numbers:
        yield from _load(office, numbers, chosen.region)
        numbers, after = _numbers(office, chosen, after, MOST_FOUND, True)


def search(office: Office, text: str, region: str, page: int = 0) -> tuple[list[Listed], bool]:
    """A page and one more: the closest words first, and of those the newest. Also whether some were left unseen."""
    wanted, is_cut = min((page + 1) * PAGE + 1, MOST_FOUND), False
    found: dict[int, None] = {}
    regions = [region] if region else regions_with_records(office)
    for way in filter(None, [*query_terms(text), respelt_terms(text)]):
        for first, last in ranges_for(way):
            if regions and len(found) < wanted:
                numbers, seen = _matches(office, way, first, last, regions, wanted)
                found |= dict.fromkeys(numbers)
                is_cut |= len(numbers) < wanted and seen >= MOST_CANDIDATES
    return _load(office, list(found)[page * PAGE : wanted], region), is_cut or len(found) >= MOST_FOUND


def find(office: Office, record_id: str, region: str) -> Listed:
    """A record of another region is answered exactly as one that does not exist."""
    found = _load(office, _column(office.rows("SELECT number FROM entries WHERE record_id = ?", [record_id])), region)
    if not found:
        raise NotFoundError("There is no such record.")
    return found[0]


def sharing(office: Office, key: str, value: str, region: str, limit: int = MOST_RELATED) -> list[Listed]:
    """The newest records whose entries have this value under one of the cross-checks' keys."""
    return _load(office, _sharing(office, key, value, limit), region)


def dossier(office: Office, record_id: str, region: str) -> Dossier:
    listed = find(office, record_id, region)
    versions = office.rows("SELECT body FROM versions WHERE record_id = ? ORDER BY generation, version", [record_id])
    history = [as_record(body, listed.record.kiosk) for (body,) in versions]
    kinds, seen = office.pictures.kinds(record_id), {listed.entry.number}
    related, elsewhere = {}, False
    for check in CHECKS:
        numbers = [one for one in _sharing(office, check.key, getattr(listed.entry, check.key)) if one not in seen]
        seen.update(numbers)
        related[check.key] = _load(office, numbers, region)
        elsewhere |= len(related[check.key]) < len(numbers)
    return Dossier(
        listed,
        sorted(history, key=lambda version: version == listed.record),
        parse_reading(office.pictures.get(record_id, READING)) if READING in kinds else {},
        [kind for kind in KINDS if kind in kinds],
        related,
        elsewhere,
    )


def shared_ids(office: Office, region: str, after: str = "") -> tuple[list[Listed], list[list[Listed]]]:
    """A page of records whose ID number another shop has too, and for each such number all its records."""
    page = select(office, Selection(region=region, mark=SHARED_ID), after)
    people = dict.fromkeys(one.entry.person for one in page[:PAGE])
    return page, [group for person in people if (group := sharing(office, "person", person, region))]


def _numbers(office: Office, chosen: Selection, after: str, limit: int, oldest_first: bool) -> tuple[list[int], str]:
    if chosen.kiosk_id:
        # The kiosk's index alone is walked; `_load` sees to the region.
        chosen = replace(chosen, region="")
    wanted: dict[str, Any] = {
        "mark = ?": chosen.mark,
        "region = ?": chosen.region,
        "kiosk_id = ?": chosen.kiosk_id,
        "confirmed_at >= ?": chosen.first and _midnight(chosen.first),
        "confirmed_at < ?": chosen.last and _midnight(chosen.last) + timedelta(days=1).total_seconds(),
    }
    conditions = [condition for condition, value in wanted.items() if value] + ["erased = 0"] * (not chosen.mark)
    parameters = [value for value in wanted.values() if value]
    if after:
        moment, _, number = after.partition("_")
        conditions.append(f"(confirmed_at, number) {'>' if oldest_first else '<'} (?, ?)")
        parameters += [float(moment), int(number)]
    order = "" if oldest_first else " DESC"
    rows = office.rows(
        f"""SELECT number, confirmed_at FROM {"marks" if chosen.mark else "entries"} WHERE {" AND ".join(conditions)}
        ORDER BY confirmed_at{order}, number{order} LIMIT {limit:d}""",
        parameters,
    )
    return _column(rows), f"{rows[-1][1]!r}_{rows[-1][0]}" if rows else ""


def _matches(
    office: Office, way: Sequence[str], first: str, last: str, regions: list[str], wanted: int
) -> tuple[list[int], int]:
    """The entries that match, and how many postings were looked at. A long stretch is read only if it has to be."""
    for limit in (wanted, min(10 * wanted, MOST_CANDIDATES), MOST_CANDIDATES):
        earliest = f"ORDER BY term, place LIMIT {limit:d}"
        stretch = f"SELECT term, place FROM postings WHERE region = ? AND term >= ? AND term <= ? {earliest}"
        merged = " UNION ALL ".join([f"SELECT * FROM ({stretch}) AS one"] * len(regions))
        rows = office.rows(
            f"""SELECT -place, (SELECT terms FROM entries WHERE number = -place)
            FROM ({merged} {earliest}) AS candidates ORDER BY term, place""",
            [value for region in regions for value in (region, first, last)],
        )
        numbers = list({number: None for number, terms in rows if matches(way, terms)})
        if len(numbers) >= wanted or len(rows) < limit or limit >= MOST_CANDIDATES:
            break
    return numbers[:wanted], len(rows)


def _sharing(office: Office, key: str, value: str, limit: int = MOST_RELATED) -> list[int]:
    newest = f"SELECT number FROM entries WHERE {key} = ? ORDER BY number DESC LIMIT {limit:d}"
    return _column(office.rows(newest, [value])) if value else []


def _load(office: Office, numbers: Sequence[int], region: str) -> list[Listed]:
    """In the order given. Whatever is shown or exported by number passes here, where other regions' are dropped."""
    if not numbers:
        return []
    rows = office.rows(
        f"""SELECT body, batch, name, kiosks.region, {COLUMNS} FROM entries JOIN records ON records.id = record_id
        JOIN kiosks ON kiosks.id = records.kiosk_id WHERE number IN ({", ".join("?" * len(numbers))})""",
        numbers,
    )
    found = {
        entry[0]: Listed(as_record(body, kiosk), Entry.from_row(entry), f"c{entry[2]}-{batch}")
        for body, batch, kiosk, its_region, *entry in rows
        if region in ("", its_region)
    }
    return [found[number] for number in numbers if number in found]


def _column(rows: Sequence[Sequence[Any]]) -> list[Any]:
    return [row[0] for row in rows]


def _midnight(day: date) -> float:
    return datetime.combine(day, time(), LOCAL).timestamp()
