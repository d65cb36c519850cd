"""Back-ups. One is a copy of the encrypted database, then a JSON label, the label's length and a mark."""

import hashlib
import json
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

from appliance.errors import KioskError, UsageError
from appliance.records import folder
from appliance.records.clock import LOCAL
from appliance.records.database import Database
from appliance.records.errors import MissingKeyError, StoreError
from appliance.records.files import PARTIAL, flush, locked, write_atomically
from appliance.records.keys import KeyFolder
from appliance.records.record import write_time
from appliance.records.salvage import Salvage, carry_over
from appliance.records.schema import migrate, refuse_newer
from appliance.records.store import Store
from appliance.settings import Settings, load_settings

BACKUP_VERSION = 1
SUFFIX = ".backup"
MARK = b"\nidkiosk back-up\n"
LONGEST_LABEL = 1 << 24


class BadBackupError(KioskError):
    """A file is no back-up, or not a whole one."""


@dataclass(frozen=True)
class Label:
    version: int
    store: str
    made_at: str
    order: tuple[int, int]  # the last sequence and audit numbers: a clock cannot say which back-up is the newest
    size: int
    sha256: str
    recovery: str  # the store's key sealed to headquarters, in hex; empty before enrolment
    card_types: dict[str, str]


@dataclass(frozen=True)
class Restored:
    made_at: str  # empty if there was no back-up
    records: int
    salvage: Salvage
    kept: Path | None  # the former database, if not all of it could be read


def back_up(store: Store, target: Path, *, by: str) -> Path:
    """Write a checked back-up into the folder `target`, or as the file `target`."""
    now = store.clock.now()
    if target.is_dir():
        target /= f"idkiosk-{now.astimezone(LOCAL):%Y%m%d-%H%M%S}-{store.id[:4]}{secrets.token_hex(2)}{SUFFIX}"
    elif not target.parent.is_dir():
        raise BadBackupError(f"There is no folder {target.parent}. Is the stick plugged in?")
    elif target.exists():
        read_label(target)  # Only a back-up is ever overwritten.
    partial = target.with_name(f".{target.name}{PARTIAL}")
    recovery = store.settings.data / folder.RECOVERY_FILE
    try:
        partial.write_bytes(b"")
        order = store.outbox.last_sequence, store.database.value("SELECT max(number) FROM audit") or 0
        store.database.copy_to(partial)
        with partial.open("r+b") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
            sealed = recovery.read_bytes().hex() if recovery.exists() else ""
            types = {path.stem: path.read_bytes().hex() for path in store.settings.taught_types.glob("*.json")}
            label = Label(BACKUP_VERSION, store.id, write_time(now), order, file.tell(), digest, sealed, types)
            text = json.dumps(asdict(label)).encode()
            file.write(text + len(text).to_bytes(4) + MARK)
        flush(partial)
        os.replace(partial, target)
        flush(target.parent)
    finally:
        partial.unlink(missing_ok=True)
    store.audit.log("backup", by=by, detail=target.name)
    return target


def read_label(path: Path) -> Label:
    with path.open("rb") as file:
        try:
            file.seek(-len(MARK) - 4, os.SEEK_END)
            length = int.from_bytes(file.read(4))
            if file.read() != MARK or length > LONGEST_LABEL:
                raise ValueError
            file.seek(-len(MARK) - 4 - length, os.SEEK_END)
            stored = json.loads(file.read(length))
            if stored["version"] != BACKUP_VERSION:
                raise BadBackupError(f"{path} was written by a newer idkiosk. Update this one.")
            return Label(**stored | {"order": tuple(stored["order"]), "store": bytes.fromhex(stored["store"]).hex()})
        except (OSError, ValueError, KeyError, TypeError):
            raise BadBackupError(f"{path} is not an idkiosk back-up, or it has been cut short.") from None


def unpack(path: Path, label: Label, target: Path) -> None:
    shutil.copyfile(path, target)
    os.chmod(target, 0o600)
    os.truncate(target, label.size)
    with target.open("rb") as file:
        if hashlib.file_digest(file, "sha256").hexdigest() != label.sha256:
            raise BadBackupError(f"The back-up {path} is damaged. Try an older one. Nothing was changed.")


def recovery_key(key: bytes) -> str:
    """The store's key in groups that can be written down, or read over a telephone."""
    return key.hex("-", 2)


def restore_backup(path: Path | None, settings: Settings | None = None, *, key: str = "", by: str = "") -> Restored:
    """Replace the store by a back-up, if one is given, plus all that is newer and still readable in it."""
    settings = settings or load_settings()
    data, keys = settings.data, KeyFolder(settings.keys)
    data.mkdir(mode=0o700, parents=True, exist_ok=True)
    former_id = folder.read_label(data, any_version=path is not None)
    if path and path.is_dir():
        path = _newest(path, former_id)
    label = read_label(path) if path else None
    store_id = label.store if label else former_id
    if not store_id:
        raise UsageError(f"There is no store in {data} to mend. Name a back-up to restore.")
    if not label and not (data / folder.DATABASE_FILE).exists():
        raise StoreError(f"{data / folder.DATABASE_FILE} is missing. Name a back-up to restore.")
    secret = _parse_key(key) if key else _own_key(keys, store_id)
    with _alone(data) as work:
        fresh = work / folder.DATABASE_FILE
        if path and label:
            unpack(path, label, fresh)
            if not folder.opens(fresh, secret):
                raise MissingKeyError(f"That key does not open {path}.")
        if key and label:
            keys.save(folder.KEY_PREFIX + store_id, secret)
        with Store(settings, store_id, Database(fresh, secret)) as store:
            migrate(store.database)
            store.outbox.begin_block(after=0)
            salvage = _salvage_former(store, former_id)
            if label is None and salvage.damaged and not salvage.records:
                raise StoreError(f"Nothing can be read from {data / folder.DATABASE_FILE}. Name a back-up to restore.")
            store.audit.log("restore", by=by, detail=path.name if path else "without a back-up")
            records = store.counts().confirmed
        kept = _swap(data, fresh, store_id, keep=salvage.damaged)
    if label:
        _restore_files(settings, label)
    return Restored(label.made_at if label else "", records, salvage, kept)


@contextmanager
def _alone(data: Path) -> Iterator[Path]:
    with ExitStack() as held:
        try:
            held.enter_context(locked(data / folder.IN_USE_LOCK, wait=False))
        except BlockingIOError:
            raise StoreError(f"The store in {data} is in use. Stop the kiosk, then restore.") from None
        work = data / "restoring"
        shutil.rmtree(work, ignore_errors=True)
        work.mkdir(mode=0o700)
        held.callback(shutil.rmtree, work, ignore_errors=True)
        yield work


def _newest(place: Path, store_id: str) -> Path:
    labels = {path: read_label(path) for path in place.glob(f"[!.]*{SUFFIX}")}
    own = {path: label for path, label in labels.items() if label.store == store_id} or labels
    if not own:
        raise BadBackupError(f"There is no back-up in {place}.")
    if len({label.store for label in own.values()}) > 1:
        raise BadBackupError(f"{place} holds the back-ups of several kiosks. Name the file to restore.")
    return max(own, key=lambda path: own[path].order)


def _parse_key(typed: str) -> bytes:
    digits = re.sub(r"[\s-]", "", typed)
    if not re.fullmatch("[0-9a-fA-F]{64}", digits):
        raise UsageError("A recovery key is 16 groups of four signs, each 0-9 or a-f.")
    return bytes.fromhex(digits)


def _own_key(keys: KeyFolder, store_id: str) -> bytes:
    try:
        return keys.load(folder.KEY_PREFIX + store_id)
    except MissingKeyError as error:
        raise MissingKeyError(
            f"{error} Or give the recovery key with --key; headquarters has it: `idkiosk hq recovery-key KIOSK`."
        ) from error


def _salvage_former(store: Store, former_id: str) -> Salvage:
    path = store.settings.data / folder.DATABASE_FILE
    if not path.exists():
        return Salvage()
    try:
        key = store.keys.load(folder.KEY_PREFIX + (former_id or store.id))
    except MissingKeyError:
        return Salvage(damaged=True)
    with closing(Database(path, key, salvaging=True)) as former:
        salvage = carry_over(former, store, same_store=former_id in ("", store.id))
        try:
            folder.read_label(store.settings.data)
            refuse_newer(former)
        except StoreError:
            # After an update is rolled back: the newer version may have stored things that this one cannot see.
            salvage.damaged = True
    return salvage


def _swap(data: Path, fresh: Path, store_id: str, *, keep: bool) -> Path | None:
    """At every step the folder holds a whole database: the former one, or the new."""
    path, kept = data / folder.DATABASE_FILE, None
    if keep:
        kept = data / f"damaged-{secrets.token_hex(3)}"
        kept.mkdir(mode=0o700)
        for source in (path, Path(f"{path}-wal"), data / folder.LABEL_FILE, data / folder.RECOVERY_FILE):
            if source.exists():
                flush(Path(shutil.copy(source, kept)))
    flush(fresh)
    for leftover in (Path(f"{path}-wal"), Path(f"{path}-shm"), data / folder.LABEL_FILE):
        leftover.unlink(missing_ok=True)
    os.replace(fresh, path)
    folder.write_label(data, store_id)
    return kept


def _restore_files(settings: Settings, label: Label) -> None:
    if label.recovery:
        write_atomically(settings.data / folder.RECOVERY_FILE, bytes.fromhex(label.recovery))
    for name, content in label.card_types.items():
        path = settings.taught_types / f"{Path(name).name}.json"
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            write_atomically(path, bytes.fromhex(content), mode=0o644)
