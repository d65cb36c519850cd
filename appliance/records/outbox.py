"""The confirmed versions that headquarters must get, numbered in the order they were made.

The kiosk counts its rounds of contact. A receipt is noted with the round in which it came, so that an old answer
from headquarters, such as one left on a stick, cannot take back a newer receipt.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

from appliance.records.clock import Clock
from appliance.records.database import Database
from appliance.records.record import write_time

# A restored store numbers on from the next block, since numbers after its back-up may have been used already.
BLOCK = 10**9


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
        """Rises with each restore, and orders a version made since above one that the back-up missed."""
        return self.last_sequence // BLOCK

    @property
    def round(self) -> int:
        return int(self._database.recall("round") or 0)

    def begin_round(self) -> int:
        with self._database.writing():
            self._database.remember("round", self.round + 1)
            return self.round

    def add(self, record_id: str, version: int) -> None:
        with self._database.writing() as db:
            sequence = self.last_sequence + 1
            self._database.remember("sequence", sequence)
            db.execute("INSERT INTO outbox VALUES (?, ?, ?, NULL, NULL)", [sequence, record_id, version])

    def begin_block(self, after: int) -> None:
        """Number on in a block beyond both this store's own last number and `after`."""
        with self._database.writing():
            start = (max(self.last_sequence, after) // BLOCK + 1) * BLOCK
            self._database.remember("sequence", start)
            self._database.remember("round", max(self.round, start))

    def pending(self) -> list[Item]:
        rows = self._database.rows(
            "SELECT sequence, record_id, version, problem FROM outbox WHERE receipt_round IS NULL ORDER BY sequence"
        )
        return [Item(*row) for row in rows]

    def item(self, sequence: int) -> Item | None:
        """A version that still waits for its receipt."""
        rows = self._database.rows(
            "SELECT sequence, record_id, version, problem FROM outbox WHERE sequence = ? AND receipt_round IS NULL",
            [sequence],
        )
        return Item(*rows[0]) if rows else None

    def backlog(self) -> int:
        return int(self._database.value("SELECT count(DISTINCT record_id) FROM outbox WHERE receipt_round IS NULL"))

    def count_set_aside(self) -> int:
        return int(self._database.value("SELECT count(problem) FROM outbox WHERE receipt_round IS NULL"))

    def set_aside(self, item: Item, problem: str) -> None:
        with self._database.writing() as db:
            db.execute("UPDATE outbox SET problem = ? WHERE sequence = ?", [problem, item.sequence])

    def receipt(self, item: Item) -> None:
        """A record is synced once every one of its versions has a receipt."""
        with self._database.writing() as db:
            db.execute(
                "UPDATE outbox SET receipt_round = ?, problem = NULL WHERE sequence = ?", [self.round, item.sequence]
            )
            db.execute(
                """UPDATE records SET state = iif(state = 'erased', state, 'synced'), receipted_at = ? WHERE id = ?
                AND NOT EXISTS (SELECT 1 FROM outbox WHERE record_id = records.id AND receipt_round IS NULL)""",
                [write_time(self._clock.stamp().now), item.record_id],
            )

    def reopen(self, held: Sequence[Sequence[int]], asked_in_round: int) -> int:
        """Take back the receipts for whatever headquarters, asked since, no longer holds. `held` is sorted ranges."""
        firsts = [first for first, _ in held]
        with self._database.writing() as db:
            rows = db.conn.execute("SELECT sequence, record_id FROM outbox WHERE receipt_round < ?", [asked_in_round])
            lost = [row for row in rows if (at := bisect_right(firsts, row[0])) == 0 or held[at - 1][1] < row[0]]
            for sequence, record_id in lost:
                db.execute("UPDATE outbox SET receipt_round = NULL WHERE sequence = ?", [sequence])
                db.execute(
                    """UPDATE records SET state = iif(state = 'erased', state, 'confirmed'), receipted_at = NULL
                    WHERE id = ?""",
                    [record_id],
                )
        return len(lost)
