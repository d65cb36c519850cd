"""The store as the rest of the kiosk sees it."""

import socket
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from typing import TYPE_CHECKING, Any, Self

from appliance.records import rows
from appliance.records.audit import Audit
from appliance.records.clock import LOCAL, Clock, Machine, ask_machine
from appliance.records.customers import with_flags
from appliance.records.database import Database
from appliance.records.disk import Disk, measure_disk, need_room
from appliance.records.editing import missing_keys, with_change, with_side
from appliance.records.errors import ConflictError, IncompleteError, NotFoundError, WrongStateError
from appliance.records.files import locked
from appliance.records.folder import IN_USE_LOCK, open_database
from appliance.records.joining import describe, is_first_side_the_back, other_side, side_of
from appliance.records.keys import KeyFolder
from appliance.records.lineage import Version, line_of
from appliance.records.notices import Notices
from appliance.records.operators import Operators
from appliance.records.outbox import Outbox
from appliance.records.pictures import pictures_of
from appliance.records.record import PROOFS, Change, Record, write_time
from appliance.records.search import exact_expression, match_expression, plain_number, respelt_expression
from appliance.records.settings import StoreSettings
from appliance.records.streams import Streams
from appliance.schema import Side
from appliance.settings import Settings, load_section, load_settings

if TYPE_CHECKING:
    from appliance.result import Reading

CONFIRMED = "+state IN ('confirmed', 'synced')"
PAGE = 200


@dataclass(frozen=True)
class Counts:
    today: int
    drafts: int
    confirmed: int
    backlog: int


def open_store(settings: Settings | None = None, machine: Callable[[], Machine] = ask_machine) -> "Store":
    """Open the data folder's store, making it and its key on first use."""
    settings = settings or load_settings()
    settings.data.mkdir(mode=0o700, parents=True, exist_ok=True)
    with ExitStack() as held:
        held.enter_context(locked(settings.data / IN_USE_LOCK, shared=True))
        store = Store(settings, *open_database(settings.data, KeyFolder(settings.keys)), machine)
        held.callback(store.database.close)
        store.streams.notice_place()
        store.on_close.enter_context(held.pop_all())
    return store


class Store:
    """Safe to share between threads, and to open from several processes. `by` is always an operator's name."""

    def __init__(
        self, settings: Settings, store_id: str, database: Database, machine: Callable[[], Machine] = ask_machine
    ) -> None:
        self.settings, self.id, self.database = settings, store_id, database
        self.load_rules()
        self.keys = KeyFolder(settings.keys)
        self.clock = Clock(database, machine)
        self.audit = Audit(database, self.clock)
        self.operators = Operators(database, self.clock, self.audit)
        self.outbox = Outbox(database, self.clock)
        self.streams = Streams(settings.data, database, self.clock, self.outbox, self.audit)
        self.notices = Notices(database)
        self.recall, self.remember = database.recall, database.remember
        self.on_close = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def load_rules(self) -> None:
        self.rules = load_section(StoreSettings, "store", self.settings.data)

    def close(self) -> None:
        self.database.close()
        self.on_close.close()

    @property
    def kiosk_name(self) -> str:
        return self.recall("kiosk_name") or socket.gethostname()

    @property
    def key_protection(self) -> str:
        return self.keys.protection

    def create(
        self,
        readings: Sequence["Reading"] = (),
        change: Change | None = None,
        *,
        by: str,
        confirm: bool = False,
        force: bool = False,
    ) -> Record:
        """A record from no reading (typed by hand), one, or two in either order."""
        if len(readings) > 2:
            raise WrongStateError("A card has two sides.")
        need_room(self.database)
        now = self.clock.now()
        record = Record(str(uuid.uuid4()), 0, "draft", "", by, now, now)
        pictures: dict[Side, dict[str, bytes]] = {}
        # Of two that both call themselves the front, the one with the portrait is.
        for reading in sorted(readings, key=lambda one: (one.findings.side == "back", one.picture("portrait") is None)):
            side = reading.findings.side
            side = other_side(side) if side in pictures else side
            record = with_side(record, side, describe(reading, side), force=force)
            pictures[side] = pictures_of(reading, side)
        record = with_change(record, change or Change(), self.clock.today())
        with self.database.writing():
            self.audit.log("create", by=by, record=record.id, detail=record.card_type)
            record = self._save(record, by, confirm=confirm)
            self._save_sides(record, pictures)
            record = self.get(record.id)
        return self._settled(record)

    def add_side(
        self,
        record_id: str,
        version: int,
        reading: "Reading",
        *,
        by: str,
        force: bool = False,
        side: Side | None = None,
    ) -> Record:
        """Join the other side to a draft, or replace a side that it has."""
        need_room(self.database)
        with self.database.writing():
            record = self._draft(record_id, version)
            if side is None and is_first_side_the_back(record, reading):
                record = self._turn_over(record)
            side = side or side_of(reading, record)
            record = self._save(with_side(record, side, describe(reading, side), force=force), by)
            self._save_sides(record, {side: pictures_of(reading, side)})
            self.audit.log("edit", by=by, record=record_id, detail=side)
            return self.get(record_id)

    def edit(self, record_id: str, version: int, change: Change, *, by: str, confirm: bool = False) -> Record:
        """A change that changes nothing makes no version."""
        with self.database.writing():
            before = self._current(record_id, version)
            after = with_change(before, change, self.clock.today())
            if after == before and not (confirm and before.state == "draft"):
                return before
            if changed := _changed_keys(before, after):
                self.audit.log("edit", by=by, record=record_id, detail=", ".join(changed))
            self._save(after, by, confirm=confirm or before.state != "draft")
            after = self.get(record_id)
        return self._settled(after)

    def attach(self, record_id: str, pictures: Mapping[str, bytes], *, by: str) -> None:
        """Give a draft pictures that are of no side of its card: the customer's photo, or the guardian's card."""
        need_room(self.database)
        with self.database.writing() as db:
            self._draft(record_id, self.get(record_id).version)
            for kind, content in pictures.items():
                db.execute("INSERT OR REPLACE INTO pictures VALUES (?, ?, '', ?)", [record_id, kind, content])
            self.audit.log("edit", by=by, record=record_id, detail=", ".join(pictures))

    def detach(self, record_id: str, kinds: Sequence[str]) -> None:
        with self.database.writing() as db:
            self._draft(record_id, self.get(record_id).version)
            for kind in kinds:
                db.execute("DELETE FROM pictures WHERE record_id = ? AND kind = ?", [record_id, kind])

    def discard(self, record_id: str, version: int, *, by: str) -> None:
        with self.database.writing() as db:
            self._draft(record_id, version)
            rows.delete_record(db, record_id)
            self.audit.log("discard", by=by, record=record_id)

    def erase(self, record_id: str, version: int, *, by: str, reason: str = "") -> Record:
        """Destroy all that a confirmed record holds, here and, once it is sent, at headquarters."""
        with self.database.writing() as db:
            record = self._current(record_id, version)
            if record.state == "draft":
                raise WrongStateError("A draft is discarded, not erased.")
            now = self.clock.stamp()
            stub = Record(record_id, version + 1, "erased", "", by, record.created_at, now.now, None, now.in_doubt)
            rows.save_version(db, Version.of(replace(stub, card_type=""), self.outbox.generation))
            self.outbox.add(record_id, stub.version)
            self.audit.log("erase", by=by, record=record_id, detail=reason)
        self.keys.note_erasure(self.id, record_id)
        return self._settled(self.get(record_id))

    def get(self, record_id: str, version: int | None = None) -> Record:
        with self.database.reading() as db:
            record = rows.load_record(db, record_id, self.kiosk_name, version)
        if record is None:
            raise NotFoundError("There is no such record on this kiosk.")
        return record

    def find(self, record_id: str) -> Record | None:
        with self.database.reading() as db:
            return rows.load_record(db, record_id, self.kiosk_name)

    def history(self, record_id: str) -> list[Record]:
        """Oldest first. Confirming a record drops its versions as a draft."""
        with self.database.reading():
            self.get(record_id)
            found = self.database.rows("SELECT version FROM versions WHERE record_id = ? ORDER BY 1", [record_id])
            return [self.get(record_id, version) for (version,) in found]

    def picture(self, record_id: str, kind: str) -> bytes:
        content = self.database.value(
            "SELECT content FROM pictures WHERE record_id = ? AND kind = ?", [record_id, kind]
        )
        if content is None:
            raise NotFoundError("This kiosk has no such picture.")
        return bytes(content)

    def drafts(self, limit: int = 50) -> list[Record]:
        return self._listed("state = 'draft'", [], limit)

    def recent(self, limit: int = 50, offset: int = 0) -> list[Record]:
        return self._listed(CONFIRMED, [], limit, offset)

    def search(self, text: str, limit: int = 50) -> list[Record]:
        """Newest first, and the names as they were typed before other spellings of them."""
        where = "number IN (SELECT rowid FROM search WHERE search MATCH ? ORDER BY rowid DESC LIMIT ?)"
        exact, respelt = match_expression(text), respelt_expression(text)
        found = self._listed(where, [exact, limit], limit) if exact else []
        if respelt and (room := limit - len(found)):
            found += self._listed(where, [f"({respelt}) NOT ({exact})", room], room)
        return found

    def same_id(self, record: Record) -> list[Record]:
        number = plain_number(record.fields.get("id_number", ""))
        return self._listed(f"id_number = ? AND id != ? AND {CONFIRMED}", [number, record.id], 50) if number else []

    def having(self, number: str) -> list[Record]:
        """The confirmed records in which this whole number stands, as an ID, a phone or a SIM's."""
        found = "number IN (SELECT rowid FROM search WHERE search MATCH ? ORDER BY rowid DESC LIMIT ?)"
        return self._listed(found, [exact_expression(number), PAGE], PAGE) if plain_number(number) else []

    def each(self, *, drafts: bool = False) -> Iterator[Record]:
        """Oldest first, a page at a time, so that a slow reader neither fills memory nor holds the log open."""
        last = 0
        wanted = "state = 'draft'" if drafts else CONFIRMED
        while True:
            with self.database.reading():
                found = self.database.rows(
                    f"SELECT number, id FROM records WHERE number > ? AND {wanted} ORDER BY 1 LIMIT ?", [last, PAGE]
                )
                page = [self.get(record_id) for _, record_id in found]
            if not page:
                return
            yield from page
            last = found[-1][0]

    def missing(self, record: Record) -> tuple[str, ...]:
        return missing_keys(record, self.rules.required)

    def counts(self) -> Counts:
        midnight = datetime.combine(self.clock.today(), time(), LOCAL)
        [found] = self.database.rows(
            """SELECT (SELECT count(*) FROM records WHERE confirmed_at >= ? AND confirmed_at < ?),
            (SELECT coalesce(sum(n), 0) FROM tallies WHERE state = 'draft'),
            (SELECT coalesce(sum(n), 0) FROM tallies WHERE state IN ('confirmed', 'synced'))""",
            [write_time(midnight), write_time(midnight + timedelta(days=1))],
        )
        return Counts(found[0], found[1], found[2], self.outbox.backlog())

    def disk(self) -> Disk:
        return measure_disk(self.database, self.rules.warn_below_mb)

    def check(self, quick: bool = False) -> list[str]:
        """Damage, in sentences. Every page that is read is also checked against its HMAC."""
        return self.database.faults(quick=quick)

    def _listed(self, where: str, parameters: list[Any], limit: int, offset: int = 0) -> list[Record]:
        with self.database.reading():
            found = self.database.rows(
                f"SELECT id FROM records WHERE {where} ORDER BY number DESC LIMIT ? OFFSET ?",
                [*parameters, limit, offset],
            )
            return [self.get(record_id) for (record_id,) in found]

    def _current(self, record_id: str, version: int) -> Record:
        record = self.get(record_id)
        if record.version != version:
            raise ConflictError(record)
        if record.state == "erased":
            raise WrongStateError("This record has been erased.")
        return record

    def _draft(self, record_id: str, version: int) -> Record:
        record = self._current(record_id, version)
        if record.state != "draft":
            raise WrongStateError("This record has been confirmed and is no longer a draft.")
        return record

    def _save(self, record: Record, by: str, *, confirm: bool = False) -> Record:
        if confirm and (record.doubts or self.missing(record)):
            raise IncompleteError(self.missing(record), record.doubts)
        if confirm and record.purpose in PROOFS:
            raise WrongStateError("This card was shown as proof, and cannot become a record.")
        with self.database.writing() as db:
            record = with_flags(self, record)
            now = self.clock.stamp()
            doubt = record.time_in_doubt or now.in_doubt
            record = replace(record, version=record.version + 1, operator=by, updated_at=now.now, time_in_doubt=doubt)
            if confirm and record.state == "draft":
                db.execute("DELETE FROM versions WHERE record_id = ?", [record.id])
                record = replace(record, confirmed_at=now.now)
                self.audit.log("confirm", by=by, record=record.id)
            record = replace(record, state="confirmed" if confirm else "draft")
            earlier = rows.load_versions(db, record.id) if confirm else []
            generation = max([self.outbox.generation, *(one.generation for one in earlier)])
            rows.save_version(db, Version.of(record, generation, line_of(earlier[-1], earlier) if earlier else ()))
            if confirm:
                self.outbox.add(record.id, record.version)
        return record

    def _settled(self, record: Record) -> Record:
        if record.state != "draft":
            self.database.empty_log()
        return record

    def _turn_over(self, record: Record) -> Record:
        with self.database.writing() as db:
            db.execute(
                "UPDATE pictures SET side = 'back', kind = replace(kind, 'front', 'back') WHERE record_id = ?",
                [record.id],
            )
        info = record.sides["front"]
        fields = {key: replace(found, side="back") for key, found in info.fields.items()}
        return replace(record, sides={"back": replace(info, fields=fields)})

    def _save_sides(self, record: Record, pictures: dict[Side, dict[str, bytes]]) -> None:
        with self.database.writing() as db:
            for side, found in pictures.items():
                db.execute("DELETE FROM pictures WHERE record_id = ? AND side = ?", [record.id, side])
                # The portrait on the front wins over a small one on the back.
                verb = "INSERT OR REPLACE" if side == "front" else "INSERT OR IGNORE"
                for kind, content in found.items():
                    db.execute(f"{verb} INTO pictures VALUES (?, ?, ?, ?)", [record.id, kind, side, content])
            if pictures:
                rows.save_reading(db, record)


def _changed_keys(before: Record, after: Record) -> list[str]:
    keys = [key for key in before.fields | after.fields if before.fields.get(key) != after.fields.get(key)]
    others = (
        "service_number",
        "iccid",
        "consent",
        "guardian",
        "flag_reasons",
        "number_status",
        "withdrawal",
        "erasure",
    )
    return keys + [key for key in others if getattr(before, key) != getattr(after, key)]
