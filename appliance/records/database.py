"""One SQLCipher file shared by threads and processes, with its failures put into sentences."""

import json
import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import sqlcipher3
import sqlite_utils

from appliance.records.errors import DamagedStoreError, DiskFullError, StoreError
from appliance.records.files import flush

# Longer than any one write, even a back-up's on a slow card.
BUSY_SECONDS = 60
LOG_PATIENCE_MS = 200
KIOSK_CURE = "Run `idkiosk restore`, with a back-up if there is one: it keeps all that can still be read."
FAILED_WRITES = ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE", "SQLITE_IOERR_TRUNCATE")


class Database:
    """A thread keeps one connection for as long as it is inside `reading` or `writing`, so these nest."""

    def __init__(self, path: Path, key: bytes, cure: str = KIOSK_CURE, *, salvaging: bool = False) -> None:
        self.path = path
        self._cure = cure
        self._salvaging = salvaging
        self.key = key
        self._idle: list[sqlite_utils.Database] = []
        self._thread = threading.local()
        self._closed = False

    @contextmanager
    def connection(self) -> Iterator[sqlite_utils.Database]:
        held = getattr(self._thread, "db", None)
        db = held
        try:
            if db is None:
                db = self._thread.db = self._take()
            yield db
        except sqlcipher3.Error as error:
            if held:
                raise
            # After a page fails its check, SQLCipher refuses all further work on that connection.
            if db:
                db.close()
                db = None
            raise self._explain(error) from error
        finally:
            if not held:
                self._thread.db = None
                if db:
                    self._idle.append(db)
                if self._closed:
                    self.close()

    @contextmanager
    def reading(self) -> Iterator[sqlite_utils.Database]:
        """Every query inside sees the same moment."""
        with self.connection() as db, db.atomic():
            yield db

    @contextmanager
    def writing(self) -> Iterator[sqlite_utils.Database]:
        """All or nothing, and on the disk when the outermost block ends."""
        with self.connection() as db:
            if db.conn.in_transaction:
                yield db
                return
            # IMMEDIATE waits its turn; a plain BEGIN fails if another writer gets in after the first read.
            db.conn.execute("BEGIN IMMEDIATE")
            try:
                yield db
                db.conn.execute("COMMIT")
            except BaseException:
                db.conn.rollback()
                raise

    def rows(self, sql: str, parameters: Sequence[Any] = ()) -> list[Any]:
        # Most queries are inside a transaction, where entering `connection` would cost more than the query.
        if held := getattr(self._thread, "db", None):
            return list(held.conn.execute(sql, parameters).fetchall())
        with self.connection() as db:
            return db.conn.execute(sql, parameters).fetchall()

    def value(self, sql: str, parameters: Sequence[Any] = ()) -> Any:
        rows = self.rows(sql, parameters)
        return rows[0][0] if rows else None

    def recall(self, key: str) -> Any:
        return json.loads(self.value("SELECT value FROM meta WHERE key = ?", [key]) or "null")

    def remember(self, key: str, value: Any) -> None:
        with self.writing() as db:
            db.execute("INSERT OR REPLACE INTO meta (key, value) VALUES (?, ?)", [key, json.dumps(value)])

    def empty_log(self) -> None:
        """Move what is committed into the file itself, if no reader is in the way.

        Damage to the log goes unnoticed where damage to the file does not, and old copies of erased pages lie in it.
        """
        with suppress(StoreError), self.connection() as db:
            if not db.conn.in_transaction:
                db.conn.execute(f"PRAGMA busy_timeout = {LOG_PATIENCE_MS}")
                db.conn.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()
                db.conn.execute(f"PRAGMA busy_timeout = {BUSY_SECONDS * 1000}")

    def faults(self, *, quick: bool = False) -> list[str]:
        # A connection that has been used holds sound pages in its cache, and a view of the search index that is stale.
        try:
            with closing(Database(self.path, self.key, self._cure)) as fresh:
                found = [row[0] for row in fresh.rows("PRAGMA quick_check" if quick else "PRAGMA integrity_check")]
        except StoreError as error:
            return [str(error)]
        return [] if found == ["ok"] else [str(self._damage(" ".join(found[0].split())))]

    def copy_to(self, path: Path) -> None:
        """A consistent, compact copy under the same key, checked and on the disk. Writers go on meanwhile."""
        try:
            self.rows("VACUUM INTO ?", [str(path)])
        except DiskFullError as error:
            raise DiskFullError(f"The disk that holds {path.parent} is full or failing. Free some space.") from error
        flush(path)
        copy = sqlcipher3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)
        try:
            copy.executescript(f"""PRAGMA cipher_log_level = NONE; PRAGMA key = "x'{self.key.hex()}'";""")
            sound = copy.execute("PRAGMA quick_check").fetchall() == [("ok",)]
        except sqlcipher3.Error:
            sound = False
        finally:
            copy.close()
        if not sound:
            raise StoreError(f"The copy written to {path.parent} does not read back. Try another disk or stick.")

    def close(self) -> None:
        self._closed = True
        while self._idle:
            self._idle.pop().close()

    def _take(self) -> sqlite_utils.Database:
        try:
            return self._idle.pop()
        except IndexError:
            pass
        if not self.path.exists():
            os.close(os.open(self.path, os.O_CREAT | os.O_WRONLY, 0o600))
        connection = sqlcipher3.connect(str(self.path), BUSY_SECONDS, isolation_level=None, check_same_thread=False)
        try:
            # Without writable_schema, SQLite reads no page of a file that is shorter than its header says.
            connection.executescript(
                f"""PRAGMA cipher_log_level = NONE; PRAGMA key = "x'{self.key.hex()}'";
                PRAGMA writable_schema = {int(self._salvaging)};
                PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 4194304;
                PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON; PRAGMA temp_store = MEMORY;"""
            )
            return sqlite_utils.Database(connection, execute_plugins=False)
        except BaseException:
            connection.close()
            raise

    def _damage(self, detail: str) -> DamagedStoreError:
        return DamagedStoreError(
            f"{self.path} is damaged, or its key is wrong ({detail}). The file has been left as it is. {self._cure}"
        )

    def _explain(self, error: Exception) -> StoreError:
        code = getattr(error, "sqlite_errorname", "") or ""
        if code in FAILED_WRITES:
            cause = "is full" if code == "SQLITE_FULL" else "is full or failing"
            return DiskFullError(f"The disk that holds {self.path} {cause}. Nothing was changed. Free some space.")
        if code.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")):
            return self._damage(str(error))
        if code.startswith("SQLITE_BUSY"):
            return StoreError(f"Another program has held {self.path} for {BUSY_SECONDS} seconds. Try again.")
        return StoreError(f"Cannot use {self.path}: {error}. Check the disk and the folder's permissions.")
