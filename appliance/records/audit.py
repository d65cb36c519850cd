"""Who did what to which record, and when. Entries name fields and never hold their values."""

from dataclasses import dataclass
from datetime import datetime

from appliance.records.clock import Clock
from appliance.records.database import Database
from appliance.records.record import write_time


@dataclass(frozen=True)
class Entry:
    at: datetime
    by: str
    action: str
    record: str
    detail: str


class Audit:
    def __init__(self, database: Database, clock: Clock) -> None:
        self._database, self._clock = database, clock

    def log(self, action: str, *, by: str, record: str = "", detail: str = "") -> None:
        with self._database.writing() as db:
            db.execute(
                "INSERT INTO audit (at, operator, action, record_id, detail) VALUES (?, ?, ?, ?, ?)",
                [write_time(self._clock.stamp().now), by, action, record, detail],
            )

    def entries(self, record: str = "", limit: int = 100, offset: int = 0) -> list[Entry]:
        """Newest first."""
        rows = self._database.rows(
            f"""SELECT at, operator, action, record_id, detail FROM audit {"WHERE record_id = ?" if record else ""}
            ORDER BY number DESC LIMIT ? OFFSET ?""",
            [record] * bool(record) + [limit, offset],
        )
        return [Entry(datetime.fromisoformat(at), *rest) for at, *rest in rows]
