"""Restores a back-up, rebuilds a damaged store, or opens a store whose key was lost. It never steps back."""

import os
import re
import secrets
import shlex
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from appliance.errors import UsageError
from appliance.records import folder, rows
from appliance.records.backup import BadBackupError, Label, backups_in, read_label, unpack
from appliance.records.clock import Machine, ask_machine
from appliance.records.database import Database
from appliance.records.errors import MissingKeyError, StoreError
from appliance.records.files import flush, in_any_case, locked, write_atomically
from appliance.records.keys import KeyFolder
from appliance.records.salvage import Salvage, carry_over
from appliance.records.schema import migrate, refuse_newer
from appliance.records.store import Store, open_store
from appliance.settings import Settings, load_settings


@dataclass
class Restored:
    made_at: str = ""  # empty if there was no back-up
    records: int = 0
    salvage: Salvage = field(default_factory=Salvage)
    kept: Path | None = None  # the former database, if not all of it could be read
    is_locked: bool = False  # no key opened the former database
    notes: list[str] = field(default_factory=list)


class _Keys:
    """Those in the keys folder, and the recovery keys that were typed."""

    def __init__(self, keys: KeyFolder, typed: str) -> None:
        # Headquarters prints one for each store that the kiosk has had.
        digits = re.sub(r"[\s,\-\u2010-\u2015]", "", typed)
        if typed and not re.fullmatch("([0-9a-fA-F]{64})+", digits):
            raise UsageError("A recovery key is 16 groups of four signs, each 0-9 or a-f.")
        self.folder, self.typed = keys, [bytes.fromhex(key) for key in re.findall(".{64}", digits)]

    def own(self, store_id: str) -> bytes | None:
        try:
            return self.folder.load(folder.KEY_PREFIX + store_id)
        except MissingKeyError:
            return None

    def find(self, path: Path, store_id: str) -> tuple[str, bytes] | None:
        """The store's id and key. Where its label is lost, every key is tried."""
        for key in self.typed:
            if folder.opens(path, key):
                return store_id or next((one for one in self._ids() if self.own(one) == key), secrets.token_hex(8)), key
        for one in [store_id] if store_id else self._ids():
            if (own := self.own(one)) and (store_id or folder.opens(path, own)):
                return one, own
        return None

    def keep(self, store_id: str, key: bytes) -> None:
        if self.own(store_id) != key:
            path = self.folder.path(folder.KEY_PREFIX + store_id)
            # One that cannot be read here may be bound to a board that comes back.
            with suppress(FileNotFoundError):
                path.rename(path.with_suffix(f".{secrets.token_hex(3)}.former"))
            self.folder.save(folder.KEY_PREFIX + store_id, key)

    def refusal(self, what: Path) -> MissingKeyError:
        if self.typed:
            return MissingKeyError(f"That key does not open {what}. Nothing was changed. {folder.KEY_CURE}")
        return MissingKeyError(f"No key in {self.folder.folder} opens {what}. {folder.KEY_CURE}")

    def _ids(self) -> list[str]:
        return [name.removeprefix(folder.KEY_PREFIX) for name in self.folder.names(folder.KEY_PREFIX)]


def restore_backup(
    path: Path | None,
    settings: Settings | None = None,
    *,
    key: str = "",
    by: str = "",
    machine: Callable[[], Machine] = ask_machine,
) -> Restored:
    """Replace the store by a back-up, if one is given, plus all that is newer and still readable in it."""
    settings, done = settings or load_settings(), Restored()
    data, keys = settings.data, _Keys(KeyFolder(settings.keys), key)
    data.mkdir(mode=0o700, parents=True, exist_ok=True)
    present, former_id = data / folder.DATABASE_FILE, folder.read_label(data, any_version=path is not None)
    if not path and not present.exists():
        if not former_id:
            raise UsageError(f"There is no store in {data} to mend. Name a back-up to restore.")
        raise StoreError(f"{present} is missing. Name a back-up to restore.")
    with _alone(data) as work:
        fresh, label, others = work / folder.DATABASE_FILE, None, list[tuple[Path, Label]]()
        former = keys.find(present, former_id) if present.exists() and present.stat().st_size else None
        if path:
            (path, label), secret, others = _unpack_best(path, former_id, keys, fresh, done)
            store_id = label.store
        elif former and (former[1] in keys.typed or not keys.typed):
            store_id, secret = former
        elif present.stat().st_size:
            raise keys.refusal(present)
        else:
            raise StoreError(f"{present} is empty. Name a back-up to restore.")
        keys.keep(store_id, secret)
        if former:
            keys.keep(*former)
        elif present.exists() and present.stat().st_size:
            former = keys.find(present, former_id or store_id)
            done.salvage.damaged = done.is_locked = former is None
        with Store(settings, store_id, Database(fresh, secret), machine) as store:
            migrate(store.database)
            if former:
                done.salvage = _salvage_former(store, *former)
            if label is None and done.salvage.damaged and not done.salvage.records:
                raise StoreError(f"Nothing can be read from {present}. Name a back-up to restore.")
            for other, its_label in others:
                _add_backup(store, other, its_label, work, done)
            _erase_again(store, by)
            store.streams.restored(past_is_lost=done.salvage.damaged or not former or former[0] != store_id)
            store.audit.log("restore", by=by, detail=path.name if path else "without a back-up")
            done.records = store.counts().confirmed
        done.kept = _swap(data, fresh, store_id, keep=done.salvage.damaged)
    if label:
        done.made_at = label.made_at
        _restore_files(settings, label)
    return done


def salvage_from(
    source: Path,
    settings: Settings | None = None,
    *,
    key: str = "",
    by: str = "",
    machine: Callable[[], Machine] = ask_machine,
) -> Restored:
    """Add to the store what can be read of a damaged back-up, or of another data folder. The source is only read."""
    settings = settings or load_settings()
    keys = _Keys(KeyFolder(settings.keys), key)
    database = in_any_case(source / folder.DATABASE_FILE) if source.is_dir() else source
    if source.is_dir() and not database.exists():
        raise BadBackupError(f"{source} is no kiosk's data folder. Name one, or one back-up's file.")
    with open_store(settings, machine) as store, tempfile.TemporaryDirectory(dir=settings.data) as work:
        copy = folder.copy_database(database, Path(work))
        if (found := keys.find(copy, "")) is None:
            raise keys.refusal(source)
        with closing(Database(copy, found[1], salvaging=True)) as other:
            salvage = carry_over(other, store, same_store=False, meta=False)
        _erase_again(store, by, found[0])
        store.audit.log("restore", by=by, detail=f"records from {source.name}")
        return Restored(records=store.counts().confirmed, salvage=salvage)


def salvage_command(source: Path) -> str:
    return f"idkiosk restore --salvage {shlex.quote(str(source.absolute()))}"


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


def _unpack_best(
    source: Path, store_id: str, keys: _Keys, fresh: Path, done: Restored
) -> tuple[tuple[Path, Label], bytes, list[tuple[Path, Label]]]:
    """The newest good back-up, its key, and the others that hold what it does not."""
    stores: dict[str, list[tuple[Path, Label]]] = {}
    for path in _backups_in(source):
        try:
            label = read_label(path)
            stores.setdefault(label.store, []).append((path, label))
        except BadBackupError as error:
            _pass_over(path, error, done)
    if not keys.typed and any(map(keys.own, stores)):
        stores = {one: found for one, found in stores.items() if keys.own(one)}
    # Its own come first. A typed key is for those of another device.
    order = sorted(stores, key=lambda one: (one == store_id) == bool(keys.typed))
    if len(stores) > 1 and store_id not in stores and not keys.typed and any(map(keys.own, stores)):
        newest = [max(found, key=lambda one: one[1].order)[0].name for found in stores.values()]
        raise BadBackupError(
            f"{source} holds the back-ups of several kiosks. Name the file to restore: {' or '.join(newest)}."
        )
    refusal = None
    for one in order:
        backups = sorted(stores[one], key=lambda found: (found[1].order, found[1].made_at), reverse=True)
        for place, (path, label) in enumerate(backups):
            try:
                unpack(path, label, fresh)
            except BadBackupError as error:
                _pass_over(path, error, done)
                continue
            found = keys.find(fresh, one)
            if found is None or (keys.typed and found[1] not in keys.typed and len(order) == 1 and one == store_id):
                refusal = keys.refusal(path)
                break
            for other in (other for other in order if other != one and keys.own(other)):
                newest_path = max(stores[other], key=lambda found: found[1].order)[0]
                done.notes.append(
                    f"{newest_path} is of another store. `{salvage_command(newest_path)}` adds its records."
                )
            return (path, label), found[1], [other for other in backups[place + 1 :] if not label.follows(other[1])]
    raise refusal or BadBackupError(
        " ".join([f"There is no good back-up in {source}. Nothing was changed.", *done.notes])
    )


def _backups_in(source: Path) -> list[Path]:
    if not source.exists():
        raise BadBackupError(f"There is no file or folder {source}. Is the stick plugged in?")
    if found := backups_in(source) if source.is_dir() else [source]:
        return found
    if in_any_case(source / folder.DATABASE_FILE).exists():
        raise BadBackupError(f"{source} is a data folder, not a back-up. `{salvage_command(source)}` adds its records.")
    raise BadBackupError(f"There is no back-up in {source}.")


def _pass_over(path: Path, error: BadBackupError, done: Restored) -> None:
    done.notes.append(f"{error} `{salvage_command(path)}` adds whatever can still be read of it.")


def _salvage_former(store: Store, former_id: str, key: bytes) -> Salvage:
    with closing(Database(store.settings.data / folder.DATABASE_FILE, key, salvaging=True)) as former:
        salvage = carry_over(former, store, same_store=former_id == store.id)
        _erase_again(store, "", former_id)
        try:
            folder.read_label(store.settings.data)
            refuse_newer(former)
        except StoreError:
            # After an update is rolled back: the newer version may have stored things that this one cannot see.
            salvage.damaged = True
    return salvage


def _add_backup(store: Store, path: Path, label: Label, work: Path, done: Restored) -> None:
    """One from another past: made before an earlier restore, or by a copy of this kiosk."""
    copy = work / f"{secrets.token_hex(4)}.db"
    try:
        unpack(path, label, copy)
    except BadBackupError as error:
        _pass_over(path, error, done)
        return
    with closing(Database(copy, store.database.key, salvaging=True)) as other:
        salvage = carry_over(other, store, same_store=False, meta=False)
    copy.unlink()
    done.salvage.conflicts += salvage.conflicts
    if salvage.records:
        done.notes.append(
            f"Records that only {path.name} had, or had in another version, were added: {salvage.records}."
        )


def _erase_again(store: Store, by: str, store_id: str = "") -> None:
    for record_id in store.keys.erasures(store_id or store.id):
        record = store.find(record_id)
        if record and record.state == "draft":
            with store.database.writing() as db:
                rows.delete_record(db, record_id)
        elif record and record.state != "erased":
            store.erase(record_id, record.version, by=by, reason="erased after the back-up was made")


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
