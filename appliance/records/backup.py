"""Back-ups. One is a copy of the encrypted database, then a JSON label, the label's length and a mark."""

import hashlib
import json
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from appliance.errors import KioskError
from appliance.records import folder
from appliance.records.clock import LOCAL
from appliance.records.files import PARTIAL, flush
from appliance.records.outbox import BLOCK
from appliance.records.record import write_time
from appliance.records.store import Store

BACKUP_VERSION = 2
SUFFIX = ".backup"
MARK = b"\nidkiosk back-up\n"
LONGEST_LABEL = 1 << 24
PIECE_BYTES = 1 << 20


class BadBackupError(KioskError):
    """A file is no back-up, or not a whole one."""


@dataclass(frozen=True)
class Label:
    version: int
    store: str
    made_at: str
    order: tuple[int, int]  # by restores, sequence and audit numbers: a clock cannot say which is the newest
    size: int
    sha256: str
    recovery: str  # the store's key sealed to headquarters, in hex; empty before enrolment
    card_types: dict[str, str]
    streams: dict[str, int] = field(default_factory=dict)  # the last number in each, oldest first; since version 2

    def follows(self, other: "Label") -> bool:
        """Whether this store has grown from the other's, and so holds all that that did and has not let go of."""
        if other.store != self.store or not (self.streams and other.streams):
            return other.store == self.store and other.order <= self.order
        stream, last = list(other.streams.items())[-1]
        return last <= self.streams.get(stream, -1)


def back_up(store: Store, target: Path, *, by: str) -> Path:
    """Write a checked back-up into the folder `target`, or as the file `target`."""
    now = store.clock.now()
    streams = {stream.id: stream.last for stream in store.streams.all()}
    newest = store.outbox.generation * BLOCK + store.outbox.last_sequence % BLOCK
    order = newest, store.database.value("SELECT max(number) FROM audit") or 0
    label = Label(BACKUP_VERSION, store.id, write_time(now), order, 0, "", "", {}, streams)
    if target.is_dir():
        target /= f"idkiosk-{now.astimezone(LOCAL):%Y%m%d-%H%M%S}-{store.id[:4]}{secrets.token_hex(2)}{SUFFIX}"
    elif not target.parent.is_dir():
        raise BadBackupError(f"There is no folder {target.parent}. Is the stick plugged in?")
    elif target.exists() and not label.follows(read_label(target)):
        raise BadBackupError(f"{target} is a back-up with records that this store may lack. Choose another name.")
    partial = target.with_name(f".{target.name}{PARTIAL}")
    recovery = store.settings.data / folder.RECOVERY_FILE
    try:
        partial.write_bytes(b"")
        store.database.copy_to(partial)
        with partial.open("r+b") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
            sealed = recovery.read_bytes().hex() if recovery.exists() else ""
            types = {path.stem: path.read_bytes().hex() for path in store.settings.taught_types.glob("*.json")}
            label = replace(label, size=file.tell(), sha256=digest, recovery=sealed, card_types=types)
            text = json.dumps(asdict(label)).encode()
            file.write(text + len(text).to_bytes(4) + MARK)
        flush(partial)
        os.replace(partial, target)
        flush(target.parent)
    finally:
        partial.unlink(missing_ok=True)
    store.audit.log("backup", by=by, detail=target.name)
    return target


def backups_in(place: Path) -> list[Path]:
    """Those that are named as back-ups, whole or not, and whole ones under any other name."""
    files = [path for path in sorted(place.iterdir()) if not path.name.startswith(".") and path.is_file()]
    return [path for path in files if path.suffix.lower() == SUFFIX or _has_mark(path)]


def _has_mark(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        file.seek(-len(MARK), os.SEEK_END)
        return file.read() == MARK
    return False


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """A stick's bad sector spoils one back-up, and the others can still be tried."""
    try:
        yield
    except OSError as error:
        raise BadBackupError(f"The back-up {path} cannot be read: {error.strerror}.") from error


def read_label(path: Path) -> Label:
    with _reading(path), path.open("rb") as file:
        try:
            file.seek(-len(MARK) - 4, os.SEEK_END)
            length = int.from_bytes(file.read(4))
            if file.read() != MARK or length > LONGEST_LABEL:
                raise ValueError
            file.seek(-len(MARK) - 4 - length, os.SEEK_END)
            stored = json.loads(file.read(length))
            if stored["version"] not in range(1, BACKUP_VERSION + 1):
                raise BadBackupError(f"{path} was written by a newer idkiosk. Update this one.")
            return Label(**stored | {"order": tuple(stored["order"]), "store": bytes.fromhex(stored["store"]).hex()})
        except (OSError, ValueError, KeyError, TypeError):
            raise BadBackupError(f"{path} is not an idkiosk back-up, or it has been cut short.") from None


def unpack(path: Path, label: Label, target: Path) -> None:
    digest = hashlib.sha256()
    with target.open("wb") as copy:
        os.chmod(target, 0o600)
        for piece in _pieces(path, label.size):
            digest.update(piece)
            copy.write(piece)
    if digest.hexdigest() != label.sha256:
        raise BadBackupError(f"The back-up {path} is damaged.")


def _pieces(path: Path, size: int) -> Iterator[bytes]:
    with _reading(path), path.open("rb") as file:
        while size > 0 and (piece := file.read(min(size, PIECE_BYTES))):
            size -= len(piece)
            yield piece


def recovery_key(key: bytes) -> str:
    """The store's key in groups that can be written down, or read over a telephone."""
    return key.hex("-", 2)
