"""Bearer tokens for the API. Only a token's SHA-256 is stored: it is random, so a slow hash would add nothing."""

import secrets
import time
from collections.abc import Collection
from dataclasses import dataclass

from appliance.errors import KioskError, UsageError
from appliance.headquarters.names import checked_name, name_key
from appliance.headquarters.office import Office
from appliance.headquarters.regions import known_region
from appliance.records.errors import NotFoundError
from appliance.sync.envelope import digest

SCOPES = {
    "records": "Read records",
    "pictures": "Read pictures",
    "billing": "Report numbers as activated, refused or deactivated",
}
USUAL_SCOPES = ("records", "pictures")
USUAL_RATE, HIGHEST_RATE = 3000, 1_000_000
LONGEST_NAME = 40
# Lets a scanner for leaked secrets know one.
PREFIX = "idk_"


@dataclass(frozen=True)
class Token:
    name: str
    scopes: tuple[str, ...]
    region: str
    a_minute: int
    made_at: float

    @property
    def actor(self) -> str:
        return f"{self.name} (API)"


def add_token(
    office: Office,
    name: str,
    *,
    by: str,
    scopes: Collection[str] = USUAL_SCOPES,
    region: str = "",
    a_minute: int = USUAL_RATE,
) -> str:
    """The token itself, which cannot be had again."""
    name, region = checked_name(name, "A token's name", LONGEST_NAME), known_region(office, region)
    if not scopes or not set(scopes) <= SCOPES.keys():
        raise UsageError(f"Give a token one or more of the scopes {', '.join(SCOPES)}.")
    if not 1 <= a_minute <= HIGHEST_RATE:
        raise UsageError(f"A token's rate is from 1 to {HIGHEST_RATE:,} calls a minute.")
    secret, granted = PREFIX + secrets.token_urlsafe(32), " ".join(scope for scope in SCOPES if scope in scopes)
    with office.writing() as query:
        row = [name_key(name), name, digest(secret.encode()), granted, region, a_minute, time.time()]
        if not query("INSERT INTO tokens VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING RETURNING 1", row):
            raise KioskError(f"There is a token called {name} already. Revoke it first, or choose another name.")
        office.log("add token", by, detail=f"{name}: {granted}, {region or 'all regions'}", query=query)
    return secret


def revoke_token(office: Office, name: str, *, by: str) -> None:
    with office.writing() as query:
        if not query("DELETE FROM tokens WHERE name_key = ? RETURNING 1", [name_key(name)]):
            raise NotFoundError(f"There is no token called {name}. `idkiosk hq tokens` lists them.")
        office.log("revoke token", by, detail=name, query=query)


def find_token(office: Office, secret: str) -> Token | None:
    return next(iter(_tokens(office, "WHERE digest = ?", [digest(secret.encode())])), None)


def list_tokens(office: Office) -> list[Token]:
    return _tokens(office, "ORDER BY name_key", [])


def _tokens(office: Office, which: str, parameters: list[str]) -> list[Token]:
    rows = office.rows(f"SELECT name, scopes, region, a_minute, made_at FROM tokens {which}", parameters)
    return [Token(name, tuple(scopes.split()), *rest) for name, scopes, *rest in rows]
