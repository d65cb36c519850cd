"""Moves the pictures that are in the database to the object store, while headquarters runs."""

from collections.abc import Callable

from appliance.headquarters.office import Office
from appliance.headquarters.pictures import READING
from appliance.records.errors import StoreError

AT_ONCE = 100


def move_pictures(office: Office, *, by: str, progress: Callable[[int], None] | None = None) -> int:
    """How many were moved. Each is read back before the database lets it go, and a broken run goes on where it was."""
    bucket, moved = office.pictures.bucket, 0
    bucket.check()
    last = next((value for (value,) in office.rows("SELECT value FROM meta WHERE key = 'moved_up_to'")), "")
    while ids := office.rows("SELECT id FROM records WHERE id > ? ORDER BY id LIMIT ?", [last, AT_ONCE]):
        for (last,) in ids:
            moved += _move(office, last)
        office.rows(
            "INSERT INTO meta VALUES ('moved_up_to', ?) ON CONFLICT (key) DO UPDATE SET value = excluded.value", [last]
        )
        if progress:
            progress(moved)
    office.rows("DELETE FROM meta WHERE key = 'moved_up_to'")
    office.log("move pictures", by, detail=f"{moved} to {office.rules.s3_url}")
    return moved


def _move(office: Office, record_id: str) -> int:
    pictures, inside = office.pictures, "record_id = ? AND kind != ? AND length(content) > 0"
    with office.writing() as query:
        # Locks the record against its erasure, which would otherwise leave the copy behind.
        query("UPDATE records SET erased = erased WHERE id = ?", [record_id])
        found = query(f"SELECT kind, content FROM attachments WHERE {inside}", [record_id, READING])
        for kind, content in found:
            name = pictures.object_name(record_id, kind)
            pictures.bucket.put(name, bytes(content))
            if pictures.bucket.get(name) != bytes(content):
                raise StoreError(f"The picture store gave back something else for {name}. The picture stays here.")
        query(f"UPDATE attachments SET content = ? WHERE {inside}", [b"", record_id, READING])
    return len(found)
