"""Headquarters' database and keys, and how they are first made."""

import json
import time
from contextlib import ExitStack, suppress
from functools import cached_property
from pathlib import Path
from typing import Self

from appliance.errors import KioskError
from appliance.headquarters.backends import Backend, Postgres, Query, Sqlite
from appliance.headquarters.keyring import KEY_PREFIX, Keyring, Keys
from appliance.headquarters.pictures import Pictures
from appliance.headquarters.schema import has_tables, migrate
from appliance.headquarters.settings import HeadquartersSettings
from appliance.records.errors import DamagedStoreError, MissingKeyError, StoreError
from appliance.records.files import decode_text, locked, write_atomically
from appliance.records.folder import opens
from appliance.records.keys import KeyFolder
from appliance.settings import Settings, load_section, load_settings
from appliance.sync.envelope import public_key

HEADQUARTERS_VERSION = 1
DATABASE_FILE = "headquarters.db"
LABEL_FILE = "headquarters.json"


class NotSetUpError(KioskError):
    def __init__(self, place: object) -> None:
        super().__init__(f"There is no headquarters in {place}. Make one with `idkiosk hq init`.")


class Office:
    """Holds nothing that another server on the same database would need, but for the keys."""

    def __init__(
        self, backend: Backend, keys: Keys, folder: KeyFolder, rules: HeadquartersSettings, *, is_new: bool
    ) -> None:
        self.backend, self.rules, self.is_new = backend, rules, is_new
        # The first keys name this headquarters, and go on encrypting what it stores after a rotation.
        self.keys, self.key_file = keys, folder.path(KEY_PREFIX + keys.id)
        self.rows, self.writing = backend.rows, backend.writing
        self.public_key = public_key(keys.signing)
        self.now = time.time
        self.key_files = Keyring(folder, keys, backend.rows)
        self.pictures = Pictures(backend, self.rules, keys.id, keys.database)
        self.is_unchecked = True  # for records that a back-up has brought back from their erasure

    @cached_property
    def erased_before(self) -> frozenset[str]:
        """The ids that are noted in the keys folder, which no back-up of the database sets back."""
        return frozenset(self.key_files.folder.erasures(self.keys.id))

    @property
    def keyring(self) -> list[Keys]:
        """Those that kiosks may still use, oldest first."""
        return self.key_files.in_use()

    @property
    def newest(self) -> Keys:
        return self.keyring[-1]

    @property
    def retired(self) -> list[Keys]:
        return [one.keys for one in self.key_files.generations() if one.keys and one.is_retired]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.backend.close()

    def log(self, action: str, by: str, record: str = "", detail: str = "", query: Query | None = None) -> None:
        (query or self.rows)("INSERT INTO audit VALUES (?, ?, ?, ?, ?)", [time.time(), by, action, record, detail])

    def back_up(self, folder: Path) -> None:
        """Makes `folder` a data folder with a copy of the SQLite database. The keys are not in it."""
        if not isinstance(self.backend, Sqlite):
            raise StoreError("This headquarters is on PostgreSQL. Back it up with pg_dump or with archived WAL.")
        if folder.exists() and any(folder.iterdir()):
            raise StoreError(f"{folder} is not empty. Name a new folder for the back-up.")
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.backend.database.copy_to(folder / DATABASE_FILE)
        _write_label(folder, self.keys.id)


def open_office(
    settings: Settings | None = None, *, create: bool = False, rules: HeadquartersSettings | None = None
) -> Office:
    settings, rules = settings or load_settings(), rules or load_section(HeadquartersSettings, "hq")
    folder = KeyFolder(settings.keys)
    with ExitStack() as on_failure:
        if settings.database_url:
            # One connection more than there are requests, for the upkeep.
            postgres = Postgres(settings.database_url, rules.threads + 1)
            on_failure.callback(postgres.close)
            backend, keys, is_new = _open_postgres(postgres, folder, create)
        else:
            backend, keys, is_new = _open_sqlite(settings, folder, create, on_failure)
        office = Office(backend, keys, folder, rules, is_new=is_new)
        on_failure.pop_all()
    return office


def _open_postgres(backend: Backend, folder: KeyFolder, create: bool) -> tuple[Backend, Keys, bool]:
    if not create and not has_tables(backend):
        raise NotSetUpError("that PostgreSQL database")
    migrate(backend)
    find = "SELECT value FROM meta WHERE key = 'headquarters'"
    is_new = not backend.rows(find)
    if is_new and not create:
        raise NotSetUpError("that PostgreSQL database")
    if is_new:
        backend.rows("INSERT INTO meta VALUES ('headquarters', ?) ON CONFLICT DO NOTHING", [Keys.make(folder).id])
    return backend, Keys.parse(folder.load(KEY_PREFIX + backend.rows(find)[0][0])), is_new


def _open_sqlite(settings: Settings, folder: KeyFolder, create: bool, undo: ExitStack) -> tuple[Backend, Keys, bool]:
    data = settings.data
    path, label = data / DATABASE_FILE, data / LABEL_FILE
    if not create and not label.exists() and not path.exists():
        raise NotSetUpError(data)
    data.mkdir(mode=0o700, parents=True, exist_ok=True)
    with locked(data / "opening.lock"):
        is_new = not label.exists() and not path.exists()
        if is_new:
            keys = Keys.make(folder)
            _write_label(data, keys.id)
        else:
            keys = _keys_of(data, folder)
        if not create and not (path.exists() and path.stat().st_size):
            raise DamagedStoreError(
                f"{path} is missing or empty. Put back a copy, or begin an empty one with `idkiosk hq init`."
            )
        backend = Sqlite(path, keys.database)
        undo.callback(backend.close)
        migrate(backend)
    return backend, keys, is_new


def _keys_of(data: Path, folder: KeyFolder) -> Keys:
    """Of a back-up, somebody may put back only the database. Then every key is tried."""
    try:
        return Keys.parse(folder.load(KEY_PREFIX + _read_label(data / LABEL_FILE)))
    except DamagedStoreError:
        path = data / DATABASE_FILE
        for name in folder.names(KEY_PREFIX) if path.exists() and path.stat().st_size else ():
            with suppress(MissingKeyError):
                if opens(path, (keys := Keys.parse(folder.load(name))).database):
                    _write_label(data, keys.id)
                    return keys
        raise


def _write_label(data: Path, office_id: str) -> None:
    write_atomically(data / LABEL_FILE, json.dumps({"version": HEADQUARTERS_VERSION, "id": office_id}).encode() + b"\n")


def _read_label(path: Path) -> str:
    try:
        label = json.loads(decode_text(path.read_bytes()))
        if label["version"] != HEADQUARTERS_VERSION:
            raise StoreError(f"{path} was written by a newer idkiosk. Update this one.")
        return bytes.fromhex(label["id"]).hex()
    except (OSError, ValueError, KeyError, TypeError):
        raise DamagedStoreError(
            f"{path}, which names the database's key, is missing or damaged. Put back a copy."
        ) from None
