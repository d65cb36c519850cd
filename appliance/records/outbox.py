"""The confirmed versions that headquarters must get, and which records it is known to hold just as they are here.

The kiosk counts its rounds of contact. A receipt is noted with the round in which it came, so that an old answer
from headquarters, such as one left on a stick, cannot take back a newer receipt.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from appliance.records.clock import Clock
from appliance.records.database import Database
from appliance.records.record import write_time

# After a restore, the first release numbered on from the next multiple of this, and called that a generation.
BLOCK = 10**9
_UNSYNCED = "state = iif(state = 'synced', 'confirmed', state), receipted_at = NULL"


@dataclass(frozen=True)
class Item:
    sequence: int
    record_id: str
    version: int
    problem: str | None


class Outbox:
    def __init__(self, database: Database, clock: Clock) -> None:
        self._database, self._clock = database, clock

    @property
    def last_sequence(self) -> int:
        return int(self._database.recall("sequence") or 0)

    @property
    def generation(self) -> int:
        """Rises with each restore. A headquarters of the first release orders versions by it."""
        return self.last_sequence // BLOCK + int(self._database.recall("restores") or 0)

    @property
    def round(self) -> int:
        return int(self._database.recall("round") or 0)

    def begin_round(self) -> int:
        with self._database.writing():
            self._database.remember("round", number := self.round + 1)
        return number

    def add(self, record_id: str, version: int) -> None:
        """Queue a version, unless it has been queued before."""
        with self._database.writing() as db:
            sequence = self.last_sequence + 1
            queue = "INSERT OR IGNORE INTO outbox VALUES (?, ?, ?, NULL, NULL)"
            if db.execute(queue, [sequence, record_id, version]).rowcount:
                self._database.remember("sequence", sequence)
                db.execute(f"UPDATE records SET {_UNSYNCED}, counted = NULL WHERE id = ?", [record_id])

    def pending(self) -> list[Item]:
        return self._items("receipt_round IS NULL ORDER BY sequence", [])

    def item(self, sequence: int) -> Item | None:
        """A version that still waits for its receipt."""
        return next(iter(self._items("sequence = ? AND receipt_round IS NULL", [sequence])), None)

    def items_of(self, record_id: str) -> list[Item]:
        return self._items("record_id = ? ORDER BY version", [record_id])

    def backlog(self) -> int:
        """The records, and erasures, that headquarters is not known to hold as they are here."""
        return int(self._database.value("SELECT total(n) FROM tallies WHERE unreceipted AND state != 'draft'"))

    def count_set_aside(self) -> int:
        return int(self._database.value("SELECT count(problem) FROM outbox WHERE receipt_round IS NULL"))

    def set_aside(self, item: Item, problem: str) -> None:
        with self._database.writing() as db:
            db.execute("UPDATE outbox SET problem = ? WHERE sequence = ?", [problem, item.sequence])

    def receipt(self, item: Item, *, agreed: bool = True) -> None:
        """A receipt may be from a headquarters that has since been restored, so the next hello asks again."""
        with self._database.writing() as db:
            db.execute(
                "UPDATE outbox SET receipt_round = ?, problem = NULL WHERE sequence = ?", [self.round, item.sequence]
            )
            self.note(item.record_id, agreed=agreed, ask=True)

    def note(self, record_id: str, *, agreed: bool, ask: bool) -> None:
        """A record is synced while each of its versions has a receipt, and headquarters' current one is its own."""
        with self._database.writing() as db:
            db.execute("UPDATE records SET agreed = ?, ask = ? WHERE id = ?", [agreed, ask, record_id])
            waiting = "SELECT 1 FROM outbox WHERE record_id = ? AND receipt_round IS NULL"
            if agreed and not self._database.rows(waiting, [record_id]):
                db.execute(
                    """UPDATE records SET state = iif(state = 'erased', state, 'synced'), receipted_at = ?,
                    counted = coalesce(counted, ?) WHERE id = ? AND receipted_at IS NULL""",
                    [write_time(self._clock.now()), self._clock.counted(), record_id],
                )
            else:
                db.execute(f"UPDATE records SET {_UNSYNCED} WHERE id = ?", [record_id])

    def doubt_all(self, *, unsync: bool) -> None:
        """Ask about every record again. With `unsync`, none counts as synced until the answer comes."""
        with self._database.writing() as db:
            db.execute(f"UPDATE records SET ask = 1{f', agreed = 0, {_UNSYNCED}' * unsync} WHERE state != 'draft'")

    def to_ask(self, limit: int) -> list[str]:
        found = self._database.rows("SELECT id FROM records WHERE ask = 1 ORDER BY number DESC LIMIT ?", [limit])
        return [record_id for (record_id,) in found]

    def edited_in_doubt(self) -> set[str]:
        """The records with a version still to send, of whose earlier versions headquarters has yet to be asked."""
        found = """SELECT record_id FROM outbox AS waiting JOIN records ON id = record_id
            WHERE receipt_round IS NULL AND ask = 1 AND EXISTS
            (SELECT 1 FROM outbox WHERE record_id = waiting.record_id AND receipt_round IS NOT NULL)"""
        return {record_id for (record_id,) in self._database.rows(found)}

    def receipted_between(self, first: int, last: int) -> list[int]:
        found = "SELECT sequence FROM outbox WHERE sequence BETWEEN ? AND ? AND receipt_round IS NOT NULL"
        return [sequence for (sequence,) in self._database.rows(found, [first, last])]

    def receipted_but_not_agreed(self) -> list[int]:
        found = """SELECT sequence FROM records JOIN outbox ON record_id = id
            WHERE receipted_at IS NULL AND state != 'draft' AND agreed = 0 AND NOT EXISTS
            (SELECT 1 FROM outbox WHERE record_id = id AND receipt_round IS NULL)"""
        return [sequence for (sequence,) in self._database.rows(found)]

    def reopen(self, sequences: Iterable[int], asked_in_round: int) -> int:
        """Take back the receipts for versions that headquarters, asked since, no longer holds."""
        reopened = 0
        with self._database.writing() as db:
            for sequence in sequences:
                for (record_id,) in self._database.rows(
                    """UPDATE outbox SET receipt_round = NULL WHERE sequence = ? AND receipt_round < ?
                    RETURNING record_id""",
                    [sequence, asked_in_round],
                ):
                    db.execute(f"UPDATE records SET {_UNSYNCED}, counted = NULL WHERE id = ?", [record_id])
                    reopened += 1
        return reopened

    def _items(self, where: str, parameters: list[object]) -> list[Item]:
        rows = self._database.rows(
            f"SELECT sequence, record_id, version, problem FROM outbox WHERE {where}", parameters
        )
        return [Item(*row) for row in rows]
