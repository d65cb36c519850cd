"""Sync by a stick. Each kiosk has a folder on it; headquarters leaves a receipt beside each packet."""

import os
import secrets
from pathlib import Path

from appliance.records import Store
from appliance.records.errors import DamagedStoreError
from appliance.records.files import PARTIAL, flush, write_atomically
from appliance.records.outbox import Item
from appliance.records.retention import apply_retention
from appliance.settings import load_section
from appliance.sync.enrolment import short_name
from appliance.sync.envelope import LARGEST_ENVELOPE, verify
from appliance.sync.errors import BadPacketError, SyncError
from appliance.sync.exchange import Exchange, Outcome
from appliance.sync.settings import SyncSettings
from appliance.sync.status import Progress, reporting

PACKET = ".packet"
RECEIPT = ".receipt"
HELLO = "hello"
SET_ASIDE = "set-aside"
HEADQUARTERS_PREFIX = "to-"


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


def _folders(place: Path) -> list[Path]:
    try:
        return [path for path in place.iterdir() if path.is_dir()]
    except OSError:
        return []


def read_envelope(path: Path) -> bytes:
    """Never more than an envelope can be, and never through a link, whatever lies on the stick."""
    if path.is_symlink() or not path.is_file():
        raise BadPacketError("It is not a plain file.")
    try:
        with path.open("rb") as file:
            return file.read(LARGEST_ENVELOPE + 1)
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
        folder = stick / "idkiosk" / (HEADQUARTERS_PREFIX + short_name(exchange.headquarters))
        folder /= f"from-{short_name(exchange.public_key)}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            _take_answers(exchange, folder)
            _leave_packets(exchange, folder, report)
            for written in (folder, *folder.parents[:3]):
                flush(written)
        except OSError as error:
            raise SyncError(
                "stick", f"Cannot write to {stick}: {error.strerror}. Nothing is lost; try another stick."
            ) from error
    apply_retention(store)
    return exchange.outcome


def _take_answers(exchange: Exchange, folder: Path) -> None:
    refusal = None
    # The status comes last, so that it is compared with what the receipts have settled.
    for path in sorted(folder.glob(f"[!.]*{RECEIPT}"), key=lambda path: (path.stem == HELLO, path.name)):
        try:
            exchange.take(exchange.open_answer(read_envelope(path)), fresh=False)
        except BadPacketError as error:
            exchange.outcome.faults.append(f"{path} is set aside. {error}")
            set_aside(path)
            continue
        except SyncError as error:
            refusal = error
        path.unlink()
    if refusal:
        raise refusal


def _leave_packets(exchange: Exchange, folder: Path, report: Progress) -> None:
    store = exchange.store
    wanted: dict[Path, Item] = {}
    for item in store.outbox.pending():
        try:
            wanted[folder / f"{exchange.label(item)}{PACKET}"] = item
        except DamagedStoreError as error:
            exchange.set_aside(item, str(error))
    for path in [*folder.glob(f"*{PACKET}"), *folder.glob(f".*{PARTIAL}")]:
        if path not in wanted:
            path.unlink()
    put_on_stick(folder / f"{HELLO}{PACKET}", exchange.hello())
    for done, (path, item) in enumerate(wanted.items()):
        report(done, len(wanted))
        try:
            if not _is_whole(path, exchange.public_key):
                put_on_stick(path, exchange.packet(item))
            exchange.outcome.written += 1
        except DamagedStoreError as error:
            exchange.set_aside(item, str(error))
    report(len(wanted), len(wanted))
    if wanted:
        store.audit.log("send", by="kiosk", detail=f"{exchange.outcome.written} sealed packets to a stick")


def _is_whole(path: Path, signer: bytes) -> bool:
    try:
        return verify(read_envelope(path)).signer == signer
    except BadPacketError:
        return False
