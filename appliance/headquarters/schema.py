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
    "review_and_reports": (
        # Entries, postings, marks and tallies are all derived from the records, by indexing.py.
        "INSERT INTO meta VALUES ('indexed', '0')",
        "INSERT INTO meta SELECT 'exported_before_indexing', value FROM meta WHERE key = 'changes'",
        """CREATE TABLE entries (number {serial} PRIMARY KEY, record_id {word} NOT NULL UNIQUE, change BIGINT NOT NULL,
            kiosk_id {word} NOT NULL, region {word} NOT NULL, erased INTEGER NOT NULL, confirmed_at {time} NOT NULL,
            arrived_at {time} NOT NULL, person {word} NOT NULL, subscriber {word} NOT NULL,
            service_number {word} NOT NULL, pictured INTEGER NOT NULL, terms TEXT NOT NULL, facts TEXT NOT NULL)""",
        "CREATE INDEX entries_by_time ON entries (confirmed_at, number) WHERE erased = 0",
        "CREATE INDEX entries_by_region ON entries (region, confirmed_at, number) WHERE erased = 0",
        "CREATE INDEX entries_by_kiosk ON entries (kiosk_id, confirmed_at, number) WHERE erased = 0",
        "CREATE INDEX entries_by_change ON entries (region, change)",
        "CREATE INDEX entries_by_person ON entries (person, number)",
        "CREATE INDEX entries_by_subscriber ON entries (subscriber, number)",
        "CREATE INDEX entries_by_service_number ON entries (service_number, number)",
        "CREATE INDEX entries_erased ON entries (change) WHERE erased = 1",
        "CREATE INDEX entries_pictured ON entries (number) WHERE pictured = 1",
        # `place` is minus the entry's number, so that the newest come first. The region leads, or a search in a
        # small one would walk through all the others' namesakes.
        """CREATE TABLE postings (term {word} NOT NULL, place BIGINT NOT NULL, region {word} NOT NULL,
            PRIMARY KEY (region, term, place)){bare}""",
        "DROP TABLE terms",
        "DROP INDEX records_by_id_number",
        "DROP INDEX records_by_kiosk",
        "DROP INDEX records_by_arrival",
        """CREATE TABLE marks (mark {word} NOT NULL, confirmed_at {time} NOT NULL, number BIGINT NOT NULL,
            region {word} NOT NULL, kiosk_id {word} NOT NULL, PRIMARY KEY (mark, confirmed_at, number)){bare}""",
        "CREATE INDEX marks_by_region ON marks (mark, region, confirmed_at, number)",
        "CREATE INDEX marks_by_kiosk ON marks (mark, kiosk_id, confirmed_at, number)",
        """CREATE TABLE tallies (report {word} NOT NULL, period {word} NOT NULL, region {word} NOT NULL,
            subject {word} NOT NULL, count BIGINT NOT NULL, PRIMARY KEY (report, period, region, subject)){bare}""",
        """CREATE TABLE verdicts (record_id {word} NOT NULL, at {time} NOT NULL, actor TEXT NOT NULL,
            verdict TEXT NOT NULL, note TEXT NOT NULL, flags TEXT NOT NULL, digest TEXT NOT NULL)""",
        "CREATE INDEX verdicts_by_record ON verdicts (record_id, at)",
        """CREATE TABLE billing (record_id {word} PRIMARY KEY, service_number TEXT NOT NULL, status TEXT NOT NULL,
            reason TEXT NOT NULL, at {time} NOT NULL)""",
        """CREATE TABLE tokens (name_key TEXT PRIMARY KEY, name TEXT NOT NULL, digest TEXT NOT NULL UNIQUE,
            scopes TEXT NOT NULL, region TEXT NOT NULL, a_minute INTEGER NOT NULL, made_at {time} NOT NULL)""",
        "CREATE TABLE issuers (id TEXT PRIMARY KEY, name TEXT NOT NULL, pem TEXT NOT NULL, added_at {time} NOT NULL)",
        # The last entry there was when the servers had run for so many seconds: see retention.py.
        "INSERT INTO meta VALUES ('running', '0 0')",
        "CREATE TABLE milestones (running BIGINT PRIMARY KEY, number BIGINT NOT NULL)",
        "ALTER TABLE users ADD region TEXT NOT NULL DEFAULT ''",
        "ALTER TABLE kiosks ADD region {word} NOT NULL DEFAULT ''",
        "ALTER TABLE kiosks ADD health TEXT NOT NULL DEFAULT ''",
        "ALTER TABLE kiosks ADD key_id TEXT NOT NULL DEFAULT ''",
        "CREATE INDEX audit_by_record ON audit (record_id, at) WHERE record_id != ''",
    ),
    "news_for_kiosks": (
        """CREATE TABLE notices (record_id {word} NOT NULL, kind TEXT NOT NULL, body TEXT NOT NULL,
            PRIMARY KEY (record_id, kind))""",
        """CREATE TABLE news (record_id {word} NOT NULL, kiosk_id {word} NOT NULL, number BIGINT NOT NULL,
            PRIMARY KEY (record_id, kiosk_id))""",
        "CREATE INDEX news_by_kiosk ON news (kiosk_id, number)",
        "ALTER TABLE kiosks ADD news BIGINT NOT NULL DEFAULT 0",
        "ALTER TABLE kiosks ADD marks TEXT NOT NULL DEFAULT ''",
        "ALTER TABLE streams ADD gone BIGINT NOT NULL DEFAULT 0",
        """CREATE TABLE sealed_keys (kiosk_id TEXT NOT NULL, digest TEXT NOT NULL, at {time} NOT NULL,
            sealed {bytes} NOT NULL, PRIMARY KEY (kiosk_id, digest))""",
        "INSERT INTO sealed_keys SELECT id, '', 0, recovery FROM kiosks WHERE recovery IS NOT NULL",
        "ALTER TABLE kiosks DROP COLUMN recovery",
    ),
    "audit_by_actor": ("CREATE INDEX audit_by_actor ON audit (actor, at)",),
}
# Where the two databases differ: SQLite's form, then PostgreSQL's.
_DIALECTS = {
    "word": ("TEXT", 'TEXT COLLATE "C"'),
    "time": ("REAL", "DOUBLE PRECISION"),
    "bytes": ("BLOB", "BYTEA"),
    "serial": ("INTEGER", "BIGINT"),
    "bare": (" WITHOUT ROWID", ""),
    "postgres": ("-- ", ""),
}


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
        dialect = {key: forms[backend.is_postgres] for key, forms in _DIALECTS.items()}
        for name, statements in MIGRATIONS.items():
            if name not in applied:
                for statement in statements:
                    query(statement.format_map(dialect))
                query("INSERT INTO hq_migrations VALUES (?)", [name])
