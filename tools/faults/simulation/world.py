"""The kiosks, sticks and headquarters of one run, and what each of them shows."""

import json
import random
import re
import shutil
from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path

from appliance.headquarters.filing import erase_again
from appliance.headquarters.importing import find_packets, records_in
from appliance.headquarters.office import Office, open_office
from appliance.headquarters.receiving import receive
from appliance.records import Store, open_store
from appliance.records.errors import MissingKeyError
from appliance.records.folder import DATABASE_FILE
from appliance.settings import Settings
from tools.faults.simulation.hardware import Board, Hardware, SimulatedLink
from tools.faults.simulation.model import Model, Seen, View

DEVICES, STICKS = 3, 2
START = datetime(2027, 1, 4, 8, tzinfo=UTC).timestamp()
# The fields that the simulation's clerks type into.
KEYS = ("kebele", "woreda", "house_number")


@dataclass
class Device:
    settings: Settings
    board: Board
    name: str  # what its shop is called at headquarters
    store: Store | None = None
    view: View = field(default_factory=dict)
    is_locked: bool = False  # its store is there, but not its key
    kept: list[View] = field(default_factory=list)  # locked stores that a restore has put aside

    @property
    def shelf(self) -> Path:
        """Where its back-ups go."""
        return self.settings.data.with_name("shelf")

    def close(self) -> None:
        if self.store:
            self.store.close()
        self.store = None

    def wipe(self, *, keys_too: bool = False) -> None:
        self.close()
        for folder in (self.settings.data, *[self.settings.keys] * keys_too):
            shutil.rmtree(folder, ignore_errors=True)
        self.view, self.kept, self.is_locked = {}, [], False


class World:
    def __init__(self, folder: Path, hardware: Hardware, events: Counter[str]) -> None:
        self.folder, self.hardware, self.events, self.model = folder, hardware, events, Model()
        self.now, self.office_error, self.typed = START, 0.0, 0
        self.devices = [
            Device(Settings(folder / f"{n}/data", folder / f"{n}/keys"), self.new_board(), f"Shop {n}")
            for n in range(DEVICES)
        ]
        self.sticks = [folder / f"stick {n}" for n in range(STICKS)]
        for place in (*self.sticks, *(device.shelf for device in self.devices)):
            place.mkdir(parents=True)
        self.office_settings = Settings(folder / "hq/data", folder / "hq/keys")
        self.office_view: View = {}
        self.office_backups: list[Path] = []
        self.stick_views: dict[Path, list[View]] = {}
        self._office = self._open_office()
        self.seeds_used = Counter[int]()
        self._heard: list[tuple[bytes, bytes]] = []
        self._packets: dict[bytes, View] = {}
        self._touched: set[object] = set()

    def close(self) -> None:
        for device in self.devices:
            device.close()
        self._office.backend.close()

    def new_board(self) -> Board:
        return Board(self.hardware.chance.randbytes(4).hex(), lambda: self.now, self.now)

    def new_value(self) -> str:
        self.typed += 1
        return str(70_000 + self.typed)

    def store(self, device: Device) -> Store:
        self.touch(device)
        device.store = device.store or open_store(device.settings, device.board)
        return device.store

    @property
    def office(self) -> Office:
        self._touched.add("office")
        return self._office

    def stick(self, number: int) -> Path:
        self._touched.add(stick := self.sticks[number % STICKS])
        return stick

    def touch(self, device: Device) -> None:
        self._touched.add(device.settings)

    def link(self, chance: random.Random, fault_rate: float = 0.0) -> SimulatedLink:
        def serve(content: bytes) -> bytes:
            return receive(self.office, content, "network").signed

        return SimulatedLink(self.hardware, serve, self._heard, self.events, chance, fault_rate)

    def put_back_office(self, backup: Path) -> None:
        self.office.backend.close()
        shutil.rmtree(self.office_settings.data)
        shutil.copytree(backup, self.office_settings.data)
        self._office = self._open_office()
        erase_again(self._office)  # as a server, or a command, does before it shows a record

    def look(self) -> None:
        """Bring up to date what the model knows of each place that has been touched."""
        touched, self._touched = self._touched, set()
        for device in (device for device in self.devices if device.settings in touched):
            self._look_at(device)
        if "office" in touched:
            self.office_view = self._view(
                self._office.rows(
                    """SELECT id, body, 0, EXISTS (SELECT 1 FROM attachments WHERE record_id = id AND kind = 'front')
                    FROM records"""
                ),
                self._office.rows("SELECT body FROM versions WHERE instr(body, 'conflict')"),
            )
        for stick in (stick for stick in self.sticks if stick in touched):
            self.stick_views[stick] = [self._packet(path) for path in find_packets(stick, set_aside_too=True)]
        self._touched.clear()

    def views(self) -> list[View]:
        on_devices = [view for device in self.devices for view in (device.view, *device.kept)]
        return [self.office_view, *on_devices, *self.on_sticks()]

    def on_sticks(self) -> list[View]:
        return [view for views in self.stick_views.values() for view in views if view]

    def _open_office(self) -> Office:
        office = open_office(self.office_settings, create=True)
        office.now = lambda: self.now + self.office_error
        return office

    def _look_at(self, device: Device) -> None:
        if not (device.settings.data / DATABASE_FILE).exists():
            device.view = {}
            return
        try:
            rows, device.is_locked = self.store(device).database.rows, False
        except MissingKeyError:
            device.is_locked = True  # Nothing can change it now, so it still holds what it did.
            return
        device.view = self._view(
            rows(
                """SELECT id, body, receipted_at IS NOT NULL, EXISTS (SELECT 1 FROM pictures WHERE record_id = id)
                FROM records JOIN versions USING (version) WHERE record_id = id AND state != 'draft'"""
            ),
            rows("SELECT body FROM versions WHERE instr(body, 'conflict')"),
        )

    def _view(self, records: list[tuple[str, str, int, int]], conflicts: list[tuple[str]]) -> View:
        for (body,) in conflicts:
            self.model.in_conflict.update(
                re.findall(r"not (\d+)", json.loads(body)["flag_reasons"].get("conflict", ""))
            )
        view = {key: _seen(body, bool(pictured), bool(synced)) for key, body, synced, pictured in records}
        self.model.learn(view, self.now)
        return view

    def _packet(self, path: Path) -> View:
        if (content := path.read_bytes()) not in self._packets:
            self._packets[content] = {
                version.record.id: _seen(version.body, "front" in version.attachments, False)
                for *_, version in records_in(self._office, [path] * (content[8:9] == b"R"))
            }
        return self._packets[content]


@lru_cache(maxsize=4096)
def _seen(body: str, has_pictures: bool, is_synced: bool) -> Seen:
    stored = json.loads(body)
    values = frozenset(stored["fields"][key] for key in KEYS if key in stored["fields"])
    return Seen(values, stored["state"] == "erased", has_pictures, is_synced)
