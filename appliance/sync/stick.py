"""Sync by a stick. Each kiosk has a folder on it; headquarters leaves a receipt beside each packet.

A copy of this kiosk may use the same stick, and a packet there may be the last copy of a dead one's record. So a store
notes the digest of each file that it writes, and deletes no whole packet but those.
"""

import math
import os
import secrets
from pathlib import Path

from appliance.errors import KioskError
from appliance.records import Store
from appliance.records.errors import DamagedStoreError
from appliance.records.files import PARTIAL, flush, write_atomically
from appliance.records.outbox import Item
from appliance.settings import load_section
from appliance.sync import news
from appliance.sync.enrolment import short_name
from appliance.sync.envelope import LARGEST_ENVELOPE, Document, digest, verify
from appliance.sync.errors import BadPacketError, SyncError
from appliance.sync.exchange import Exchange, Outcome
from appliance.sync.settings import SyncSettings
from appliance.sync.status import Progress, reporting

ROOT = "idkiosk"
PACKET = ".packet"
RECEIPT = ".receipt"
HELLO = "hello"
SET_ASIDE = "set-aside"
HEADQUARTERS_PREFIX = "to-"
# With the card types on offer, so many keep a hello within an envelope.
ASKS_ON_A_STICK = 6000
# Several years of a busy shop's packets.
MOST_CARRIED = 100_000
# Of an answer to the first release, in seconds: too old for anything to be deleted on its word.
UNKNOWN_AGE = 10**9


def find_sticks() -> list[Path]:
    """The writable file systems that are mounted in the stick folders, or one level further down."""
    found = []
    for root in load_section(SyncSettings, "sync").stick_folders:
        places = [root]
        for _ in range(3):
            mounted = [place for place in places if os.path.ismount(place)]
            # Looking inside the folder is what makes an automount happen.
            found += [place for place in mounted if os.access(f"{place}/.", os.W_OK) and place != root]
            places = [inner for place in places if place == root or place not in mounted for inner in _folders(place)]
    return sorted(set(found))


def refuse_empty_mount_point(target: Path) -> None:
    """Where a stick should be and is not, what is written lands on this device's own disk, and never leaves."""
    place = target.resolve()
    folder = next(one for one in (place, *place.parents) if one.is_dir())
    for root in (root.resolve() for root in load_section(SyncSettings, "sync").stick_folders):
        way = [one for one in (folder, *folder.parents) if one.is_relative_to(root)]
        # A folder that has files is taken for one that somebody keeps there on purpose.
        if way and not any(map(os.path.ismount, way)) and (folder == root or not any(folder.iterdir())):
            raise KioskError(f"No stick is mounted at {target}, so nothing was written. Is the stick plugged in?")


def _folders(place: Path, prefix: str = "") -> list[Path]:
    """Other systems change the case of names."""
    try:
        return sorted(path for path in place.iterdir() if path.name.lower().startswith(prefix) and path.is_dir())
    except OSError:
        return []


def read_envelope(path: Path) -> bytes:
    """Never more than an envelope can be, and never through a link, whatever lies on the stick."""
    if path.is_symlink() or not path.is_file():
        raise BadPacketError("It is not a plain file.")
    try:
        with path.open("rb") as file:
            return file.read(min(os.fstat(file.fileno()).st_size, LARGEST_ENVELOPE + 1))
    except OSError as error:
        raise BadPacketError(f"It cannot be read: {error.strerror}.") from error


def put_on_stick(path: Path, content: bytes) -> None:
    # Readable by all: the next computer has other users, and nothing here can be read without a key.
    write_atomically(path, content, mode=0o644)


def set_aside(path: Path) -> Path:
    folder = path.parent / SET_ASIDE
    folder.mkdir(exist_ok=True)
    return path.rename(folder / f"{path.name}.{secrets.token_hex(2)}.bad")


def sync_stick(store: Store, stick: Path, progress: Progress | None = None) -> Outcome:
    exchange = Exchange(store)
    with reporting(store, "stick", exchange.outcome, progress) as report:
        if not stick.is_dir():
            raise SyncError("stick", f"There is no folder {stick}. Is the stick plugged in?")
        try:
            visit = _Visit(exchange, stick)
            refusal = visit.take_answers()
            # Also if it is refused: an administrator can still choose to take them.
            visit.leave_packets(report)
        except OSError as error:
            raise SyncError(
                "stick", f"Cannot write to {stick}: {error.strerror}. Nothing is lost; try another stick."
            ) from error
        if refusal:
            raise refusal
    return exchange.outcome


class _Visit:
    def __init__(self, exchange: Exchange, stick: Path) -> None:
        self._exchange, self._store, self._stick = exchange, exchange.store, stick
        self._name = f"from-{short_name(exchange.public_key)}"
        # Its own, and those of its earlier streams, of its copies, and under headquarters' former keys.
        self._folders = [
            folder
            for root in _folders(stick, ROOT)
            for addressee in _folders(root, HEADQUARTERS_PREFIX)
            for folder in _folders(addressee, self._name)
        ]
        # The first release noted nothing, so once, after an update, its files are known by their names.
        is_first_visit = not self._store.database.rows("SELECT 1 FROM carried LIMIT 1")
        self._by_name = is_first_visit and bool(self._store.recall("round_at_upgrade"))

    def take_answers(self) -> SyncError | None:
        exchange, refusal, answers = self._exchange, None, []
        for path in self._files(RECEIPT):
            try:
                answers.append((path, exchange.open_answer(read_envelope(path))))
            except BadPacketError as error:
                # It may be for a copy of this kiosk that has already been handed headquarters' next key.
                if not _is_same(path.parent, self._own_folder()):
                    continue
                exchange.outcome.faults.append(f"{path} is set aside. {error}")
                set_aside(path)
        # A status comes last, so that it is compared with what the receipts have settled.
        for path, answer in sorted(answers, key=lambda found: found[1].values.get("round", 0)):
            age = self._age(answer)
            age = UNKNOWN_AGE if age is None and self._is_own_by_name(path) else age
            is_own = age is not None
            try:
                if is_own or answer.values["answer"] == "receipt":
                    exchange.take(answer, age=math.inf if age is None else age)
            except SyncError as error:
                refusal = error
            if is_own:
                path.unlink()
        return refusal

    def leave_packets(self, report: Progress) -> None:
        exchange, store, wanted = self._exchange, self._store, dict[str, Item]()
        labels = self._labels()
        if any(label is None and _is_same(path.parent, self._own_folder()) for path, label in labels.items()):
            exchange.part_from_copy()
        for item in store.outbox.pending():
            try:
                wanted[exchange.label(item)] = item
            except DamagedStoreError as error:
                exchange.set_aside(item, str(error))
                # A packet that was written before the damage is now the sound copy.
                labels = {path: label for path, label in labels.items() if _sequence(label or "") != item.sequence}
        folder = self._own_folder()
        folder.mkdir(parents=True, exist_ok=True)
        there, moved = set(), []
        for path, label in labels.items():
            if label in wanted and path.parent != folder:
                moved.append(path)
            elif label in wanted and path.stem.lower() == label:
                there.add(label)
            elif label or (label == "" and path.parent == folder):
                path.unlink()
        for path in folder.glob(f".*{PARTIAL}"):
            path.unlink()
        asks = news.wanted(store, ASKS_ON_A_STICK, pending=[item.record_id for item in wanted.values()])
        self._put(folder, HELLO, exchange.hello(asks))
        for done, (label, item) in enumerate(wanted.items()):
            report(done, len(wanted))
            try:
                if label not in there:
                    self._put(folder, label, exchange.packet(item))
            except DamagedStoreError as error:
                exchange.set_aside(item, str(error))
                moved = [path for path in moved if labels[path] != label]
                continue
            exchange.outcome.written += 1
            if item.problem:
                exchange.set_aside(item, item.problem)
        report(len(wanted), len(wanted))
        for path in moved:
            path.unlink()
        for written in (folder, *folder.parents[:3]):
            flush(written)
        if wanted:
            store.audit.log("send", by="kiosk", detail=f"{exchange.outcome.written} sealed packets to a stick")

    def _own_folder(self) -> Path:
        stream = self._store.streams.all()[-1]
        name = f"{self._name}-{stream.id}" if stream.is_fork else self._name
        folder = self._stick / ROOT / (HEADQUARTERS_PREFIX + short_name(self._exchange.headquarters)) / name
        return next((found for found in self._folders if _is_same(found, folder)), folder)

    def _files(self, suffix: str) -> list[Path]:
        found = [path for folder in self._folders for path in sorted(folder.iterdir())]
        return [path for path in found if path.name.lower().endswith(suffix) and not path.name.startswith(".")]

    def _put(self, folder: Path, label: str, content: bytes) -> None:
        with self._store.database.writing() as db:
            noted = "INSERT INTO carried VALUES (NULL, ?, ?, ?)"
            number = db.execute(noted, [digest(content), label, self._store.clock.counted()]).lastrowid or 0
            db.execute("DELETE FROM carried WHERE number <= ?", [number - MOST_CARRIED])
        put_on_stick(folder / f"{label}{PACKET}", content)

    def _labels(self) -> dict[Path, str | None]:
        """What this store wrote each packet as: empty if it is of no use to anybody, and None if a copy wrote it."""
        labels: dict[Path, str | None] = {}
        for path in filter(Path.is_file, self._files(PACKET)):
            try:
                content = read_envelope(path)
                if label := self._store.database.value("SELECT label FROM carried WHERE digest = ?", [digest(content)]):
                    labels[path] = label
                elif verify(content).signer == self._exchange.public_key:
                    labels[path] = "" if self._is_own_by_name(path) else None
            except BadPacketError:
                labels[path] = ""
        return labels

    def _age(self, answer: Document) -> float | None:
        """For how long the kiosk has been on since it wrote what this answers, if it did write that."""
        counted = self._store.database.value("SELECT counted FROM carried WHERE digest = ?", [answer.word("about")])
        return None if counted is None else abs(self._store.clock.counted() - counted)

    def _is_own_by_name(self, path: Path) -> bool:
        name = path.stem.lower()
        if not self._by_name or name == HELLO:
            return self._by_name
        query = "SELECT sequence, record_id, version, problem FROM outbox WHERE sequence = ?"
        found = self._store.database.rows(query, [_sequence(name)])
        return any(self._exchange.label(Item(*row)) == name for row in found)


def _sequence(label: str) -> int | None:
    number = label.partition("-")[0]
    return int(number) if number.isdecimal() and len(number) < 18 else None


def _is_same(one: Path, other: Path) -> bool:
    return str(one).lower() == str(other).lower()
