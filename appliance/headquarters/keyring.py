"""Headquarters' key files: the first, and one more for each rotation. None is ever deleted.

The files say which keys there are, so that a restored database loses none. The database adds which are retired, and
lets a server notice that it lacks one.
"""

import json
import secrets
import time
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pyrage
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from appliance.headquarters.backends import Query
from appliance.records.errors import MissingKeyError
from appliance.records.keys import KeyFolder
from appliance.sync.enrolment import short_name
from appliance.sync.envelope import public_key

KEY_PREFIX = "headquarters-"
# Another server's rotation or retirement is noticed within this time.
FRESH_SECONDS = 2.0


@dataclass(frozen=True)
class Keys:
    signing: Ed25519PrivateKey
    age: Any
    database: bytes
    sessions: bytes

    @cached_property
    def id(self) -> str:
        return short_name(public_key(self.signing))

    @classmethod
    def make(cls, folder: KeyFolder, prefix: str = KEY_PREFIX) -> "Keys":
        """Three random keys of 32 bytes, then an age identity as text."""
        content = secrets.token_bytes(96) + str(pyrage.x25519.Identity.generate()).encode()
        keys = cls.parse(content)
        folder.save(prefix + keys.id, content)
        return keys

    @classmethod
    def parse(cls, content: bytes) -> "Keys":
        age = pyrage.x25519.Identity.from_str(content[96:].decode())
        return cls(Ed25519PrivateKey.from_private_bytes(content[:32]), age, content[32:64], content[64:96])


@dataclass(frozen=True)
class Generation:
    name: str  # of its file
    keys: Keys | None  # None if this server lacks the file
    is_retired: bool

    @property
    def id(self) -> str:
        return self.name.rpartition("-")[2]


class Keyring:
    def __init__(self, folder: KeyFolder, first: Keys, rows: Query) -> None:
        self.folder, self._rows, self._first = folder, rows, KEY_PREFIX + first.id
        self._loaded = {self._first: first}
        self._seen: tuple[float, int, list[Generation]] | None = None

    def generations(self) -> list[Generation]:
        """Oldest first."""
        seen, changed = self._seen, self.folder.folder.stat().st_mtime_ns
        if seen is None or seen[1] != changed or time.monotonic() - seen[0] > FRESH_SECONDS:
            retired = self._noted(self._rows)
            for name in set(self.folder.names(f"{self._first}-")) - self._loaded.keys():
                self._loaded[name] = Keys.parse(self.folder.load(name))
            names = sorted({*self._loaded, *retired})
            found = [Generation(name, self._loaded.get(name), retired.get(name, False)) for name in names]
            seen = self._seen = time.monotonic(), changed, found
        return seen[2]

    def in_use(self) -> list[Keys]:
        """A server that lacks one answers nobody: it would turn away the kiosks that have gone over to that key."""
        wanted = [one for one in self.generations() if not one.is_retired]
        for one in wanted:
            if one.keys is None:
                raise MissingKeyError(
                    f"This server lacks {self.folder.path(one.name)}. Copy it from the server that rotated the key. "
                    f"If it is lost: `idkiosk hq retire-key {one.id} --force`."
                )
        return [one.keys for one in wanted if one.keys]

    def add(self, query: Query) -> str:
        """The new file's name."""
        self._seen = None
        prefix = f"{self._first}-{len(self.generations()) + 1:04}-"
        name = prefix + Keys.make(self.folder, prefix).id
        self.note(query, name, is_retired=False)
        return name

    def note(self, query: Query, name: str, *, is_retired: bool) -> None:
        query(
            "INSERT INTO meta VALUES ('keys', ?) ON CONFLICT (key) DO UPDATE SET value = excluded.value",
            [json.dumps(self._noted(query) | {name: is_retired})],
        )

    def forget(self) -> None:
        self._seen = None

    @staticmethod
    def _noted(query: Query) -> dict[str, bool]:
        return next((json.loads(value) for (value,) in query("SELECT value FROM meta WHERE key = 'keys'")), {})
