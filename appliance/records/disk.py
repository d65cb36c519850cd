"""How much room is left for records."""

import shutil
from dataclasses import dataclass
from typing import Literal

from appliance.records.database import Database
from appliance.records.errors import DiskFullError

MEGABYTE = 1 << 20
# Two flat sides, a portrait and a signature, as JPEG.
RECORD_BYTES = 500_000
# New pictures are refused this early so that receipts, erasures and retention, which free space, can still be written.
RESERVE_BYTES = 32 * MEGABYTE


@dataclass(frozen=True)
class Disk:
    free_bytes: int
    level: Literal["ok", "low", "full"]
    records_left: int


def measure_disk(database: Database, warn_below_mb: int) -> Disk:
    usage = shutil.disk_usage(database.path.parent)
    free = usage.free + database.value("PRAGMA freelist_count") * int(database.value("PRAGMA page_size"))
    # Both margins shrink with a very small disk, which would otherwise be full from the start.
    # A record takes twice its size for a moment, in the log and in the file.
    room = free - min(RESERVE_BYTES, usage.total // 10) - RECORD_BYTES
    low = free < min(warn_below_mb * MEGABYTE, usage.total // 2)
    return Disk(free, "full" if room < RECORD_BYTES else "low" if low else "ok", max(room // RECORD_BYTES, 0))


def need_room(database: Database) -> None:
    if measure_disk(database, 0).level == "full":
        raise DiskFullError(
            f"The disk that holds {database.path} is full, so the new record was not stored. The others are safe. "
            "Sync, so that old pictures can be removed, or free some space."
        )
