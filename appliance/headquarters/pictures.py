"""A record's pictures, and the JSON of what the machine read, wherever they are kept.

Each has a row in `attachments`. A row with no content stands for an object in the bucket.
"""

from collections.abc import Mapping
from functools import cached_property

from appliance.headquarters.backends import Backend, Query, placeholders
from appliance.headquarters.bucket import Bucket
from appliance.headquarters.settings import HeadquartersSettings
from appliance.records.errors import NotFoundError, StoreError

READING = "reading"


class Pictures:
    def __init__(self, backend: Backend, rules: HeadquartersSettings, prefix: str, secret: bytes) -> None:
        self._backend, self._rules, self._prefix, self._secret = backend, rules, prefix, secret

    @cached_property
    def bucket(self) -> Bucket:
        if not self._rules.s3_url:
            raise StoreError("This needs the object store that holds the pictures, but hq.s3_url is not set.")
        return Bucket(self._rules, self._secret)

    def object_name(self, record_id: str, kind: str) -> str:
        return f"{self._prefix}/{record_id}/{kind}"

    def keep(self, query: Query, record_id: str, attachments: Mapping[str, bytes]) -> None:
        """Those that the record lacks. The bucket has them before the transaction commits, and so before a receipt."""
        outside = {kind for kind in attachments if kind != READING} if self._rules.s3_url else set()
        added = query(
            f"INSERT INTO attachments VALUES {placeholders(len(attachments), 3)} ON CONFLICT DO NOTHING RETURNING kind",
            [
                value
                for kind, content in attachments.items()
                for value in (record_id, kind, b"" if kind in outside else content)
            ],
        )
        if 0 < len(added) < len(attachments):
            # Sent again after their retention had ended, so it must come back for them.
            query("UPDATE entries SET pictured = 1 WHERE record_id = ?", [record_id])
        for kind in outside.intersection(kind for (kind,) in added):
            self.bucket.put(self.object_name(record_id, kind), attachments[kind])

    def forget(self, query: Query, record_id: str, *, spare_reading: bool = False) -> int:
        """If the bucket cannot delete them the rows stay, so that no object is ever left behind unlisted."""
        gone = query(
            "DELETE FROM attachments WHERE record_id = ? AND kind != ? RETURNING kind, length(content)",
            [record_id, READING * spare_reading],
        )
        for kind, size in gone:
            # With a bucket, also those that are in the database: a move may have been cut short after its copy.
            if kind != READING and (self._rules.s3_url or not size):
                self.bucket.delete(self.object_name(record_id, kind))
        return len(gone)

    def kinds(self, record_id: str) -> set[str]:
        return {kind for (kind,) in self._backend.rows("SELECT kind FROM attachments WHERE record_id = ?", [record_id])}

    def get(self, record_id: str, kind: str) -> bytes:
        found = self._backend.rows(
            "SELECT content FROM attachments WHERE record_id = ? AND kind = ?", [record_id, kind]
        )
        if not found:
            raise NotFoundError("There is no such picture.")
        return bytes(found[0][0]) or self.bucket.get(self.object_name(record_id, kind))
