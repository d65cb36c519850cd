"""Back-ups. One is a copy of the encrypted database, then a JSON label, the label's length and a mark."""

import hashlib
import json
import os
import secrets
import shutil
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


def read_label(path: Path) -> Label:
    with path.open("rb") as file:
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
    shutil.copyfile(path, target)
    os.chmod(target, 0o600)
    os.truncate(target, label.size)
    with target.open("rb") as file:
        if hashlib.file_digest(file, "sha256").hexdigest() != label.sha256:
            raise BadBackupError(f"The back-up {path} is damaged.")


def recovery_key(key: bytes) -> str:
    """The store's key in groups that can be written down, or read over a telephone."""
    return key.hex("-", 2)
