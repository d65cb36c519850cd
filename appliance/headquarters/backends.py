"""SQLite and PostgreSQL behind one small interface. Both run the same SQL, with ? for parameters."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, Protocol

from appliance.records.database import Database
from appliance.records.errors import StoreError

CONNECT_SECONDS = 10
# Any number will do, so long as every server uses the same.
SCHEMA_LOCK = 0x1D_C105C


class Query(Protocol):
    def __call__(self, sql: str, parameters: Sequence[Any] = (), /) -> list[Any]: ...


class Backend(Protocol):
    is_postgres: bool

    def writing(self) -> AbstractContextManager[Query]:
        """A transaction, which is on the disk when the block ends."""

    def rows(self, sql: str, parameters: Sequence[Any] = (), /) -> list[Any]: ...

    def close(self) -> None: ...


class Sqlite:
    is_postgres = False

    def __init__(self, path: Path, key: bytes) -> None:
        self.database = Database(path, key, cure="Put back a copy made by `idkiosk hq backup`.")

    @contextmanager
    def writing(self) -> Iterator[Query]:
        with self.database.writing():
            yield self.database.rows

    def rows(self, sql: str, parameters: Sequence[Any] = (), /) -> list[Any]:
        return self.database.rows(sql, parameters)

    def close(self) -> None:
        self.database.close()


class Postgres:
    is_postgres = True

    def __init__(self, url: str, connections: int) -> None:
        import psycopg
        import psycopg_pool

        self._psycopg = psycopg
        options: dict[str, Any] = {"autocommit": True, "client_encoding": "utf8", "connect_timeout": CONNECT_SECONDS}
        try:
            # The pool would only time out; a plain attempt says what is wrong.
            psycopg.connect(url, **options).close()
        except psycopg.ProgrammingError:
            raise StoreError("IDKIOSK_DATABASE_URL is not of the form postgresql://user@host/database.") from None
        except psycopg.Error as error:
            raise _explain(error) from error
        self._pool = psycopg_pool.ConnectionPool(
            url, kwargs=options, configure=_insist_on_flushing, min_size=1, max_size=connections, timeout=30, open=True
        )

    @contextmanager
    def writing(self) -> Iterator[Query]:
        with self._connection() as connection, connection.transaction():
            yield _query(connection.cursor(binary=True))

    def rows(self, sql: str, parameters: Sequence[Any] = (), /) -> list[Any]:
        with self._connection() as connection:
            # Planned for these very values. A plan kept for the usual user or region would scan for a rare one.
            return _query(connection.cursor(binary=True), prepare=False)(sql, parameters)

    def close(self) -> None:
        self._pool.close()

    @contextmanager
    def _connection(self) -> Iterator[Any]:
        try:
            with self._pool.connection() as connection:
                yield connection
        except self._psycopg.Error as error:
            if isinstance(error, self._psycopg.OperationalError):
                # After a restart of the database every pooled connection is dead, not only this one.
                self._pool.check()
            raise _explain(error) from error


def _insist_on_flushing(connection: Any) -> None:
    """A receipt says that the record is on the disk, whatever the server's default is."""
    if connection.execute("SHOW synchronous_commit").fetchone()[0] == "off":
        connection.execute("SET synchronous_commit = on")


def _query(cursor: Any, prepare: bool | None = None) -> Callable[..., list[Any]]:
    def query(sql: str, parameters: Sequence[Any] = ()) -> list[Any]:
        cursor.execute(_with_percents(sql), parameters, prepare=prepare)
        return cursor.fetchall() if cursor.rownumber is not None else []

    return query


@lru_cache(maxsize=256)
def _with_percents(sql: str) -> str:
    return sql.replace("%", "%%").replace("?", "%s")


def _explain(error: Exception) -> StoreError:
    # Only the first line: the details after it may quote a record.
    return StoreError(f"PostgreSQL failed: {str(error).strip().partition(chr(10))[0]}")


def placeholders(rows: int, columns: int) -> str:
    return ", ".join(["(" + ", ".join("?" * columns) + ")"] * rows)


class Bulk:
    """Many rows as one JSON parameter, so that a statement keeps its text, and its plan, whatever their number."""

    def __init__(self, backend: Backend, query: Query) -> None:
        self.query = query
        self._each = "jsonb_array_elements(CAST(? AS jsonb))" if backend.is_postgres else "json_each(?)"

    def __call__(self, sql: str, rows: Iterable[Sequence[Any]]) -> list[Any]:
        """`{given}` in the statement is a table of the rows, with the columns c0, c1 and so on."""
        rows = list(rows)
        if not rows:
            return []
        kinds = [{str: "TEXT", float: "DOUBLE PRECISION"}.get(type(value), "BIGINT") for value in rows[0]]
        columns = ", ".join(f"CAST(value ->> {at} AS {kind}) AS c{at}" for at, kind in enumerate(kinds))
        given = f"(SELECT {columns} FROM {self._each}) AS given"
        return self.query(sql.format(given=given), [json.dumps(rows, ensure_ascii=False)])
