"""Headquarters' tables. Each migration commits together with the note that it ran; never edit one that has shipped."""

from appliance.headquarters.backends import SCHEMA_LOCK, Backend
from appliance.records.errors import StoreError

# Times are seconds since 1970 by headquarters' own clock. They are shown, and never decide which version is newer.
MIGRATIONS = {
    "first_tables": (
        "CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
        "INSERT INTO meta VALUES ('changes', '0')",
        """CREATE TABLE kiosks (id TEXT PRIMARY KEY, name TEXT NOT NULL, name_key {word} NOT NULL UNIQUE,
            serial BIGINT NOT NULL, ticket TEXT NOT NULL, public_key TEXT UNIQUE, revoked_at {time},
            heard_at {time}, heard_by TEXT NOT NULL DEFAULT '', software TEXT NOT NULL DEFAULT '',
            disk TEXT NOT NULL DEFAULT '', recovery {bytes})""",
        """CREATE TABLE streams (kiosk_id TEXT NOT NULL, id TEXT NOT NULL, first BIGINT NOT NULL, last BIGINT NOT NULL,
            held TEXT NOT NULL, PRIMARY KEY (kiosk_id, id))""",
        """CREATE TABLE records (id {word} PRIMARY KEY, kiosk_id TEXT NOT NULL, erased INTEGER NOT NULL,
            generation BIGINT NOT NULL, version BIGINT NOT NULL, id_number {word} NOT NULL, body TEXT NOT NULL,
            received_at {time} NOT NULL, unnumbered INTEGER NOT NULL, change BIGINT, batch TEXT)""",
        "CREATE INDEX records_by_id_number ON records (id_number, kiosk_id)",
        "CREATE INDEX records_by_kiosk ON records (kiosk_id, received_at)",
        "CREATE INDEX records_by_arrival ON records (received_at)",
        "CREATE INDEX records_unnumbered ON records (received_at) WHERE unnumbered = 1",
        "CREATE INDEX records_by_change ON records (change) WHERE change IS NOT NULL",
        """CREATE TABLE versions (record_id {word} NOT NULL, digest TEXT NOT NULL, generation BIGINT NOT NULL,
            version BIGINT NOT NULL, body TEXT NOT NULL, PRIMARY KEY (record_id, digest))""",
        # The pictures, and under the kind "reading" the JSON of what the machine read.
        """CREATE TABLE attachments (record_id {word} NOT NULL, kind TEXT NOT NULL, content {bytes} NOT NULL,
            PRIMARY KEY (record_id, kind))""",
        "{postgres}ALTER TABLE attachments ALTER content SET STORAGE EXTERNAL",
        "CREATE TABLE terms (term {word} NOT NULL, record_id {word} NOT NULL, PRIMARY KEY (term, record_id)){bare}",
        "CREATE TABLE batches (id TEXT PRIMARY KEY)",
        """CREATE TABLE parts (kiosk_id TEXT NOT NULL, packet TEXT NOT NULL, place BIGINT NOT NULL,
            content {bytes} NOT NULL, PRIMARY KEY (kiosk_id, place))""",
        "CREATE TABLE card_types (name TEXT PRIMARY KEY, digest TEXT, content {bytes})",
        """CREATE TABLE offered_types (kiosk_id TEXT NOT NULL, name TEXT NOT NULL, digest TEXT NOT NULL,
            content {bytes} NOT NULL, PRIMARY KEY (kiosk_id, name))""",
        """CREATE TABLE users (name_key TEXT PRIMARY KEY, name TEXT NOT NULL, role TEXT NOT NULL,
            password TEXT NOT NULL, token TEXT NOT NULL, failures INTEGER NOT NULL, failed_at {time} NOT NULL)""",
        """CREATE TABLE audit (at {time} NOT NULL, actor TEXT NOT NULL, action TEXT NOT NULL, record_id TEXT NOT NULL,
            detail TEXT NOT NULL)""",
        "CREATE INDEX audit_by_time ON audit (at)",
    ),
}
_SQLITE = {"word": "TEXT", "time": "REAL", "bytes": "BLOB", "bare": " WITHOUT ROWID", "postgres": "-- "}
_POSTGRES = {"word": 'TEXT COLLATE "C"', "time": "DOUBLE PRECISION", "bytes": "BYTEA", "bare": "", "postgres": ""}


def has_tables(backend: Backend) -> bool:
    if backend.is_postgres:
        return bool(backend.rows("SELECT to_regclass('hq_migrations') IS NOT NULL")[0][0])
    return bool(backend.rows("SELECT 1 FROM sqlite_master WHERE name = 'hq_migrations'"))


def migrate(backend: Backend) -> None:
    if has_tables(backend) and {name for (name,) in backend.rows("SELECT name FROM hq_migrations")} == set(MIGRATIONS):
        return
    with backend.writing() as query:
        if backend.is_postgres:
            query("SELECT 1 FROM pg_advisory_xact_lock(?)", [SCHEMA_LOCK])
        query("CREATE TABLE IF NOT EXISTS hq_migrations (name TEXT PRIMARY KEY)")
        applied = {name for (name,) in query("SELECT name FROM hq_migrations")}
        if applied - set(MIGRATIONS):
            raise StoreError("Headquarters' database was written by a newer idkiosk. Update this one.")
        for name, statements in MIGRATIONS.items():
            if name not in applied:
                for statement in statements:
                    query(statement.format_map(_POSTGRES if backend.is_postgres else _SQLITE))
                query("INSERT INTO hq_migrations VALUES (?)", [name])
