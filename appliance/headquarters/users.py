"""The people who may sign in to headquarters' pages. There is none until one is added."""

import secrets
import time
from dataclasses import dataclass

from appliance.errors import KioskError
from appliance.headquarters.kiosks import name_key
from appliance.headquarters.office import Office
from appliance.records.errors import NotFoundError
from appliance.records.passwords import hash_password, locked_seconds, matches

ROLES = ("admin", "viewer")
SHORTEST_PASSWORD = 10
LONGEST_NAME = 40


class SignInError(KioskError):
    """Its text may be shown to whoever tried."""


@dataclass(frozen=True)
class User:
    name: str
    role: str
    token: str  # in the session's cookie; a new one ends every session

    @property
    def is_admin(self) -> bool:
        return self.role == "admin"


def set_user(office: Office, name: str, password: str, role: str, *, by: str) -> None:
    """Add a user, or give one a new password and role."""
    name = " ".join(name.split())
    if not 0 < len(name) <= LONGEST_NAME or not name.isprintable():
        raise KioskError(f"A name is 1 to {LONGEST_NAME} printable characters.")
    if len(password) < SHORTEST_PASSWORD:
        raise KioskError(f"A password has at least {SHORTEST_PASSWORD} characters.")
    row = [name_key(name), name, role, hash_password(password), secrets.token_hex(16)]
    with office.writing() as query:
        query("DELETE FROM users WHERE name_key = ?", row[:1])
        query("INSERT INTO users VALUES (?, ?, ?, ?, ?, 0, 0, '')", row)
        office.log("set user", by, detail=f"{name}, {role}", query=query)


def remove_user(office: Office, name: str, *, by: str) -> None:
    if not office.rows("DELETE FROM users WHERE name_key = ? RETURNING 1", [name_key(name)]):
        raise NotFoundError(f"There is no user called {name}.")
    office.log("remove user", by, detail=name)


def has_users(office: Office) -> bool:
    return bool(office.rows("SELECT 1 FROM users LIMIT 1"))


def find_user(office: Office, name: str) -> User | None:
    found = office.rows("SELECT name, role, token FROM users WHERE name_key = ?", [name_key(name)])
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
