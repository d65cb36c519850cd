"""Finds the key that belongs to a data folder, wherever the folder has been moved or copied."""

import json
import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from appliance.records.database import Database
from appliance.records.errors import DamagedStoreError, MissingKeyError, StoreError
from appliance.records.files import decode_text, in_any_case, locked, write_atomically
from appliance.records.keys import KeyFolder
from appliance.records.schema import migrate

STORE_VERSION = 1
DATABASE_FILE = "kiosk.db"
LABEL_FILE = "kiosk.json"
# The store's key, sealed to headquarters.
RECOVERY_FILE = "recovery.sealed"
IN_USE_LOCK = "in-use.lock"
KEY_PREFIX = "store-"
KEY_CURE = (
    "Headquarters prints this kiosk's key with `idkiosk hq recovery-key NAME`. "
    "Then run `idkiosk restore --key KEY` here, naming the back-up if there is one."
)


def open_database(data: Path, keys: KeyFolder) -> tuple[str, Database]:
    """The store's id and its database, both made on first use."""
    path = data / DATABASE_FILE
    with locked(data / "opening.lock"):
        labelled = read_label(data)
        has_content = path.exists() and path.stat().st_size > 0
        if labelled and not has_content:
            raise DamagedStoreError(
                f"{path} is missing or empty. Bring back a back-up with `idkiosk restore DIR`, "
                f"or delete {data / LABEL_FILE} to begin an empty store."
            )
        store_id = labelled or (_find_key(path, keys) if has_content else _make_key(keys))
        try:
            database = Database(path, keys.load(KEY_PREFIX + store_id))
        except MissingKeyError as error:
            raise MissingKeyError(f"{error} {KEY_CURE}") from error
        try:
            migrate(database)
            # Written last: a label says that a store was here, so that a vanished one is never quietly begun anew.
            if not labelled:
                database.empty_log()
                write_label(data, store_id)
        except BaseException:
            database.close()
            raise
    return store_id, database


def has_store(data: Path) -> bool:
    return not {DATABASE_FILE, LABEL_FILE}.isdisjoint(os.listdir(data) if data.is_dir() else ())


def read_label(data: Path, *, any_version: bool = False) -> str:
    try:
        label = json.loads(decode_text((data / LABEL_FILE).read_bytes()))
        if label["version"] != STORE_VERSION and not any_version:
            raise StoreError(f"The store in {data} was written by a newer idkiosk. Update this one.")
        return bytes.fromhex(label["id"]).hex()
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return ""


def write_label(data: Path, store_id: str) -> None:
    write_atomically(data / LABEL_FILE, json.dumps({"version": STORE_VERSION, "id": store_id}).encode() + b"\n")


def copy_database(path: Path, into: Path) -> Path:
    """To work on, so that the original is only read. After a power cut the newest records are in the log."""
    copy = shutil.copyfile(path, into / DATABASE_FILE)
    with suppress(FileNotFoundError):
        shutil.copyfile(in_any_case(Path(f"{path}-wal")), f"{copy}-wal")
    return copy


def opens(path: Path, key: bytes) -> bool:
    database = Database(path, key, salvaging=True)
    try:
        database.rows("SELECT count(*) FROM sqlite_master")
    except DamagedStoreError:
        return False
    finally:
        database.close()
    return True


def _make_key(keys: KeyFolder) -> str:
    store_id = secrets.token_hex(8)
    keys.save(KEY_PREFIX + store_id, secrets.token_bytes(32))
    return store_id


def _find_key(path: Path, keys: KeyFolder) -> str:
    for name in keys.names(KEY_PREFIX):
        try:
            if opens(path, keys.load(name)):
                return name.removeprefix(KEY_PREFIX)
        except MissingKeyError:
            continue
    raise MissingKeyError(
        f"No key in {keys.folder} opens {path}: the key is missing or the file is damaged. It has been left as it is. "
        + KEY_CURE
    )
