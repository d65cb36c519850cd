"""What the forked children do, through the same calls as the commands, and what they find."""

import json
import random
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from appliance.headquarters.export import export_office
from appliance.headquarters.kiosks import list_kiosks
from appliance.headquarters.office import open_office
from appliance.records import Change, Store, open_store
from appliance.records.clock import ask_machine
from appliance.result import Reading
from appliance.schema import Field, Findings
from appliance.settings import Settings
from appliance.sync.envelope import digest
from appliance.sync.exchange import Exchange
from appliance.sync.network import sync_network
from appliance.sync.packets import version_of
from appliance.sync.stick import sync_stick
from appliance.vision.types import Box, FlatCard, Page, Region

BY = "Clerk"
# As noise in JPEG, two sides of this size make a packet of about 20 KB: large enough to be sent in parts.
CARD_SHAPE = (90, 140, 3)


@dataclass(frozen=True)
class Seen:
    """A record's current version, wherever it is held."""

    version: int
    fields: dict[str, str]  # none once it is erased
    pictures: dict[str, str] = field(default_factory=dict)  # their digests


@dataclass
class Shop:
    name: str
    settings: Settings
    enrolment_file: bytes = b""
    clock_shift: float = 0.0
    boot: int = 0

    def open(self) -> Store:
        store = open_store(self.settings)
        machine = ask_machine()
        store.clock.machine = lambda: replace(machine, time=machine.time + self.clock_shift, boot=str(self.boot))
        return store

    def add(self, fields: dict[str, str], seed: int) -> str:
        """The reader is left out: it stores nothing, and would take most of the run's time."""
        findings = Findings("fayda", "front", {key: Field(value, 1.0, "read") for key, value in fields.items()})
        images = np.random.default_rng(seed).integers(0, 255, (2, *CARD_SHAPE), np.uint8)
        cards = [FlatCard(image, Box(0, 0, 140, 90).corners()) for image in images]
        front = Reading("", "read", Page(cards[0], (Region("portrait", Box(5, 20, 45, 70)),)), findings)
        back = Reading("", "read", Page(cards[1], ()), Findings("fayda", "back"))
        with self.open() as store:
            return store.create([front, back], by=BY, confirm=True).id

    def change(self, record_id: str, version: int, kebele: str | None) -> str:
        """An edit, or without a value an erasure."""
        with self.open() as store:
            if kebele is None:
                return store.erase(record_id, version, by=BY).id
            return store.edit(record_id, version, Change({"kebele": kebele}), by=BY).id

    def sync(self, stick: Path | None = None) -> None:
        with self.open() as store:
            sync_stick(store, stick) if stick else sync_network(store)

    def look(self) -> tuple[dict[str, Seen], set[tuple[str, int]], dict[str, Any] | None]:
        """Its records, the versions that it has receipts for, and the values of a receipt that it is waiting for."""
        with self.open() as store:
            rows, exchange = store.database.rows, Exchange(store)
            records = _seen(
                rows("SELECT id, body FROM records JOIN versions USING (version) WHERE record_id = id"),
                rows("SELECT record_id, kind, content FROM pictures"),
            )
            receipted = set(rows("SELECT record_id, version FROM outbox WHERE receipt_round IS NOT NULL"))
            awaited = None
            if pending := store.outbox.pending():
                item = random.Random(len(pending)).choice(pending[:2])
                stream = store.streams.of(item.sequence).id
                awaited = {"to": exchange.public_key.hex(), "stream": stream, "sequence": item.sequence}
                awaited["digest"] = version_of(store.database, item).digest
            return records, receipted, awaited

    def faults(self) -> list[str]:
        with self.open() as store:
            return store.check() + [f"{store.outbox.backlog()} records never got a receipt."] * bool(
                store.outbox.backlog()
            )


def versions_held(settings: Settings) -> tuple[list[tuple[str, int]], set[str]]:
    """Every version at headquarters, and the records that it has erased."""
    with open_office(settings) as office:
        erased = {record_id for (record_id,) in office.rows("SELECT id FROM records WHERE erased = 1")}
        return office.rows("SELECT record_id, version FROM versions"), erased


def export_since(settings: Settings, cursor: str) -> list[dict[str, Any]]:
    with open_office(settings) as office:
        return [json.loads(line) for line in export_office(office, "jsonl", by=BY, after=cursor)]


def records_held(settings: Settings) -> tuple[dict[str, Seen], list[str]]:
    """Headquarters' records, and the kiosks whose sequence has gaps."""
    with open_office(settings) as office:
        pictures = office.rows("SELECT record_id, kind, content FROM attachments WHERE kind != 'reading'")
        gaps = [kiosk.name for kiosk in list_kiosks(office) if kiosk.gaps]
        return _seen(office.rows("SELECT id, body FROM records"), pictures), gaps


def _seen(bodies: list[tuple[str, str]], pictures: list[tuple[str, str, bytes]]) -> dict[str, Seen]:
    parsed = {record_id: json.loads(body) for record_id, body in bodies}
    records = {record_id: Seen(body["version"], body["fields"]) for record_id, body in parsed.items()}
    for record_id, kind, content in pictures:
        records[record_id].pictures[kind] = digest(bytes(content))
    return records
