"""The store's tables. Each migration commits together with the note that it ran; never edit one that has shipped."""

import sqlite_utils

from appliance.records.database import Database
from appliance.records.errors import StoreError
from appliance.records.search import with_respellings

migrations = sqlite_utils.Migrations("kiosk")


def refuse_newer(database: Database) -> None:
    with database.connection() as db:
        unknown = {migration.name for migration in migrations.applied(db)} - set(KNOWN)
    if unknown:
        raise StoreError(f"{database.path} was written by a newer idkiosk ({min(unknown)}). Update this one.")


def migrate(database: Database) -> None:
    refuse_newer(database)
    with database.connection() as db:
        if migrations.pending(db):
            with database.writing():
                migrations.apply(db)


@migrations()
def first_tables(db: sqlite_utils.Database) -> None:
    for statement in (
        "CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
        # `number` is declared so that it, and the search index that points at it, survive a VACUUM.
        """CREATE TABLE records (number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
            state TEXT NOT NULL, id_number TEXT NOT NULL, confirmed_at TEXT, receipted_at TEXT)""",
        "CREATE INDEX records_by_state ON records (state)",
        "CREATE INDEX records_by_id_number ON records (id_number)",
        "CREATE INDEX records_by_day ON records (confirmed_at)",
        "CREATE INDEX records_by_receipt ON records (receipted_at)",
        """CREATE TABLE versions (record_id TEXT NOT NULL REFERENCES records (id) ON DELETE CASCADE,
            version INTEGER NOT NULL, body TEXT NOT NULL, PRIMARY KEY (record_id, version))""",
        """CREATE TABLE readings (record_id TEXT PRIMARY KEY REFERENCES records (id) ON DELETE CASCADE,
            body TEXT NOT NULL)""",
        """CREATE TABLE pictures (record_id TEXT NOT NULL REFERENCES records (id) ON DELETE CASCADE,
            kind TEXT NOT NULL, side TEXT NOT NULL, content BLOB NOT NULL, PRIMARY KEY (record_id, kind))""",
        """CREATE TABLE outbox (sequence INTEGER PRIMARY KEY,
            record_id TEXT NOT NULL REFERENCES records (id) ON DELETE CASCADE, version INTEGER NOT NULL,
            receipt_round INTEGER, problem TEXT, UNIQUE (record_id, version))""",
        "CREATE INDEX outbox_unreceipted ON outbox (sequence) WHERE receipt_round IS NULL",
        """CREATE VIRTUAL TABLE search USING fts5 (terms, tokenize = 'ascii', detail = none, prefix = '2 3')""",
        "INSERT INTO search (search, rank) VALUES ('secure-delete', 1)",
        """CREATE TABLE operators (key TEXT PRIMARY KEY, name TEXT NOT NULL, role TEXT NOT NULL,
            active INTEGER NOT NULL, pin TEXT NOT NULL, failures INTEGER NOT NULL, failed_at REAL NOT NULL)""",
        """CREATE TABLE audit (number INTEGER PRIMARY KEY, at TEXT NOT NULL, operator TEXT NOT NULL,
            action TEXT NOT NULL, record_id TEXT NOT NULL, detail TEXT NOT NULL)""",
        "CREATE INDEX audit_by_record ON audit (record_id)",
    ):
        db.execute(statement)


@migrations()
def agreement_with_headquarters(db: sqlite_utils.Database) -> None:
    for statement in (
        # Whether headquarters' current version is this one, and whether the next hello must ask if it still is.
        "ALTER TABLE records ADD agreed INTEGER NOT NULL DEFAULT 0",
        "ALTER TABLE records ADD ask INTEGER NOT NULL DEFAULT 0",
        # The clock's count when the record became synced. Retention runs from it.
        "ALTER TABLE records ADD counted REAL",
        "UPDATE records SET agreed = 1, ask = 1, counted = 0 WHERE receipted_at IS NOT NULL",
        "DROP INDEX records_by_receipt",
        "CREATE INDEX records_unsettled ON records (number) WHERE receipted_at IS NULL AND state != 'draft'",
        "CREATE INDEX records_to_ask ON records (number) WHERE ask = 1",
        "CREATE INDEX records_by_count ON records (counted) WHERE state = 'synced'",
        """CREATE TABLE notices (record_id TEXT NOT NULL REFERENCES records (id) ON DELETE CASCADE, kind TEXT NOT NULL,
            body TEXT NOT NULL, unread INTEGER NOT NULL, PRIMARY KEY (record_id, kind))""",
        "CREATE INDEX notices_unread ON notices (record_id) WHERE unread = 1",
        # The files that this store has put on sticks. It deletes no others.
        """CREATE TABLE carried (number INTEGER PRIMARY KEY, digest TEXT NOT NULL UNIQUE, label TEXT NOT NULL,
            counted REAL NOT NULL)""",
        "INSERT INTO meta SELECT 'round_at_upgrade', value FROM meta WHERE key = 'round'",
    ):
        db.execute(statement)


@migrations()
def tallies_and_stock(db: sqlite_utils.Database) -> None:
    add = "INSERT INTO tallies VALUES (NEW.state, NEW.receipted_at IS NULL, 1) ON CONFLICT DO UPDATE SET n = n + 1;"
    drop = "UPDATE tallies SET n = n - 1 WHERE state = OLD.state AND unreceipted = (OLD.receipted_at IS NULL);"
    db.conn.create_function("with_respellings", 1, with_respellings)
    for statement in (
        # Every page shows counts, and counting rows takes longer with each record.
        "CREATE TABLE tallies (state TEXT, unreceipted INTEGER, n INTEGER NOT NULL, PRIMARY KEY (state, unreceipted))",
        "INSERT INTO tallies SELECT state, receipted_at IS NULL, count(*) FROM records GROUP BY 1, 2",
        f"CREATE TRIGGER tally_insert AFTER INSERT ON records BEGIN {add} END",
        f"CREATE TRIGGER tally_update AFTER UPDATE OF state, receipted_at ON records BEGIN {drop} {add} END",
        f"CREATE TRIGGER tally_delete AFTER DELETE ON records BEGIN {drop} END",
        "CREATE TABLE stock (iccid TEXT PRIMARY KEY, service_number TEXT NOT NULL UNIQUE)",
        # A beginning that has no index of its own is searched by reading every record that has it.
        "ALTER TABLE search RENAME TO former_search",
        "CREATE VIRTUAL TABLE search USING fts5 (terms, tokenize = 'ascii', detail = none, prefix = '1 2 3 4 5 6')",
        "INSERT INTO search (search, rank) VALUES ('secure-delete', 1)",
        "INSERT INTO search (rowid, terms) SELECT rowid, with_respellings(terms) FROM former_search",
        "DROP TABLE former_search",
    ):
        db.execute(statement)


KNOWN = (first_tables.__name__, agreement_with_headquarters.__name__, tallies_and_stock.__name__)
