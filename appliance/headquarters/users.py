"""The people who may sign in to headquarters' pages. There is none until one is added."""

import secrets
import time
from dataclasses import dataclass

from appliance.errors import KioskError, UsageError
from appliance.headquarters.names import checked_name, name_key
from appliance.headquarters.office import Office
from appliance.headquarters.regions import known_region
from appliance.records.errors import NotFoundError
from appliance.records.passwords import hash_password, locked_seconds, matches

ROLES = {
    "viewer": "Looks at records and figures",
    "reviewer": "Also gives verdicts and corrects records",
    "admin": "Also exports, erases and manages kiosks",
}
SHORTEST_PASSWORD = 10
LONGEST_NAME = 40


class SignInError(KioskError):
    """Its text may be shown to whoever tried."""


@dataclass(frozen=True)
class User:
    name: str
    role: str
    token: str  # in the session's cookie; a new one ends every session
    region: str  # the only one whose kiosks and records they see; empty for all

    @property
    def may_review(self) -> bool:
        return self.role in ("reviewer", "admin")

    @property
    def is_national_admin(self) -> bool:
        """Users, tokens, settings, card types and the audit trail belong to no one region."""
        return self.is_admin and not self.region

    @property
    def is_admin(self) -> bool:
        return self.role == "admin"


def set_user(office: Office, name: str, password: str | None, role: str, *, by: str, region: str = "") -> None:
    """Add a user, or give one a new role and region, and a new password unless it is None. Their sessions end."""
    name, region = checked_name(name, "A name", LONGEST_NAME), known_region(office, region)
    if role not in ROLES:
        raise UsageError(f"A role is one of {', '.join(ROLES)}.")
    if password is not None and len(password) < SHORTEST_PASSWORD:
        raise KioskError(f"A password has at least {SHORTEST_PASSWORD} characters.")
    hashed = None if password is None else hash_password(password)
    with office.writing() as query:
        former = query("DELETE FROM users WHERE name_key = ? RETURNING password", [name_key(name)])
        if not (hashed or former):
            raise NotFoundError(f"There is no user called {name}.")
        query(
            "INSERT INTO users VALUES (?, ?, ?, ?, ?, 0, 0, ?)",
            [name_key(name), name, role, hashed or former[0][0], secrets.token_hex(16), region],
        )
        office.log("set user", by, detail=f"{name}, {role}, {region or 'all regions'}", query=query)


def remove_user(office: Office, name: str, *, by: str) -> None:
    if not office.rows("DELETE FROM users WHERE name_key = ? RETURNING 1", [name_key(name)]):
        raise NotFoundError(f"There is no user called {name}.")
    office.log("remove user", by, detail=name)


def list_users(office: Office) -> list[User]:
    return [User(*row) for row in office.rows("SELECT name, role, '', region FROM users ORDER BY name_key")]


def has_users(office: Office) -> bool:
    return bool(office.rows("SELECT 1 FROM users LIMIT 1"))


def find_user(office: Office, name: str) -> User | None:
    found = office.rows("SELECT name, role, token, region FROM users WHERE name_key = ?", [name_key(name)])
    return User(*found[0]) if found else None


def sign_in(office: Office, name: str, password: str) -> User:
    key, now = name_key(name), time.time()
    # The try is counted before it is judged, so that guesses made side by side on several servers are all counted.
    with office.writing() as query:
        found = query("UPDATE users SET role = role WHERE name_key = ? RETURNING password, failures, failed_at", [key])
        hashed, failures, failed_at = found[0] if found else (None, 0, 0)
        if wait := locked_seconds(failures, failed_at, now):
            raise SignInError(f"Too many wrong passwords. Try again in {wait} seconds.")
        query("UPDATE users SET failures = failures + 1, failed_at = ? WHERE name_key = ?", [now, key])
    user = find_user(office, name)
    if not matches(password, hashed) or user is None:
        if user:
            office.log("wrong password", user.name)
        raise SignInError("The name or the password is wrong.")
    office.rows("UPDATE users SET failures = 0 WHERE name_key = ?", [key])
    office.log("sign in", user.name)
    return user


def sign_out(office: Office, user: User) -> None:
    office.rows("UPDATE users SET token = ? WHERE name_key = ?", [secrets.token_hex(16), name_key(user.name)])
