"""Clerks and supervisors, their PINs and their lock-outs."""

import re
import secrets
import unicodedata
from dataclasses import dataclass

from appliance.records.audit import Audit
from appliance.records.clock import Clock
from appliance.records.database import Database
from appliance.records.errors import BadValueError, LockedOutError, NotFoundError, WrongPinError, WrongStateError
from appliance.records.passwords import hash_password, locked_seconds, matches

ROLES = ("clerk", "supervisor")
LONGEST_NAME = 40
# Digits, since the kiosk's own screen has a pad for them. Sixteen cannot be guessed, so no lock-out is needed.
RECOVERY_DIGITS = 16

BAD_PIN = "A PIN has 4 to 12 digits."
BAD_NAME = "A name has 1 to 40 letters."
NAME_TAKEN = "Somebody already has that name."
BAD_ROLE = "An operator is a clerk or a supervisor."
LAST_SUPERVISOR = "The last supervisor cannot be disabled."
REASONS = (BAD_PIN, BAD_NAME, NAME_TAKEN, BAD_ROLE, LAST_SUPERVISOR)


@dataclass(frozen=True)
class Operator:
    name: str
    role: str
    active: bool


class Operators:
    def __init__(self, database: Database, clock: Clock, audit: Audit) -> None:
        self._database, self._clock, self._audit = database, clock, audit

    def all(self) -> list[Operator]:
        rows = self._database.rows("SELECT name, role, active FROM operators ORDER BY key")
        return [Operator(name, role, bool(active)) for name, role, active in rows]

    def get(self, name: str) -> Operator | None:
        return next((operator for operator in self.all() if _key(operator.name) == _key(name)), None)

    def add(self, name: str, pin: str, role: str = "clerk", *, by: str) -> Operator:
        name = _tidy(name)
        if not 0 < len(name) <= LONGEST_NAME or not name.isprintable():
            raise BadValueError("name", BAD_NAME)
        if role not in ROLES:
            raise BadValueError("role", BAD_ROLE)
        hashed = _hash_pin(pin)
        with self._database.writing() as db:
            if self.get(name):
                raise BadValueError("name", NAME_TAKEN)
            db.execute("INSERT INTO operators VALUES (?, ?, ?, 1, ?, 0, 0)", [_key(name), name, role, hashed])
            self._audit.log("operator", by=by, detail=f"added {role} {name}")
        return Operator(name, role, True)

    def add_first(self, name: str, pin: str) -> Operator:
        with self._database.writing():
            if self.all():
                raise WrongStateError("This kiosk already has a supervisor.")
            return self.add(name, pin, "supervisor", by=_tidy(name))

    def sign_in(self, name: str, pin: str) -> Operator:
        # One transaction, so that guesses made side by side are all counted.
        with self._database.writing() as db:
            now = self._clock.stamp().now.timestamp()
            operator = self.get(name)
            if operator is None or not operator.active:
                matches(pin, None)
                raise WrongPinError
            key = _key(name)
            [(hashed, failures, failed_at)] = self._database.rows(
                "SELECT pin, failures, failed_at FROM operators WHERE key = ?", [key]
            )
            if wait := locked_seconds(failures, failed_at, now):
                raise LockedOutError(wait)
            failures = 0 if matches(pin.strip(), hashed) else failures + 1
            db.execute("UPDATE operators SET failures = ?, failed_at = ? WHERE key = ?", [failures, now, key])
            self._audit.log("sign_in_failed" if failures else "sign_in", by=operator.name)
        if wait := locked_seconds(failures, now, now):
            raise LockedOutError(wait)
        if failures:
            raise WrongPinError
        return operator

    def set_pin(self, name: str, pin: str, *, by: str) -> None:
        """Also ends a lock-out."""
        hashed = _hash_pin(pin)
        with self._database.writing() as db:
            operator = self._existing(name)
            db.execute("UPDATE operators SET pin = ?, failures = 0 WHERE key = ?", [hashed, _key(name)])
            self._audit.log("operator", by=by, detail=f"new PIN for {operator.name}")

    def has_recovery_code(self, name: str) -> bool:
        return self._database.recall(_recovery_key(name)) is not None

    def new_recovery_code(self, name: str) -> str:
        """A code, to be kept on paper, that lets this supervisor set a new PIN. Any earlier one stops working."""
        digits = f"{secrets.randbelow(10**RECOVERY_DIGITS):0{RECOVERY_DIGITS}}"
        with self._database.writing():
            operator = self._existing(name)
            self._database.remember(_recovery_key(name), hash_password(digits))
            self._audit.log("operator", by=operator.name, detail="new recovery code")
        return " ".join(re.findall("....", digits))

    def recover(self, name: str, code: str, pin: str) -> Operator:
        """Sets a supervisor's PIN, and uses the code up."""
        _hash_pin(pin)
        with self._database.writing():
            operator = self.get(name)
            is_right = matches(re.sub(r"[\s.-]", "", code), self._database.recall(_recovery_key(name)))
            if is_right and operator and operator.active and operator.role == "supervisor":
                self._database.remember(_recovery_key(name), None)
                self.set_pin(name, pin, by=f"{operator.name} (recovery code)")
                return operator
            if operator:
                self._audit.log("sign_in_failed", by=operator.name, detail="recovery code")
        raise WrongPinError

    def set_active(self, name: str, active: bool, *, by: str) -> None:
        with self._database.writing() as db:
            operator = self._existing(name)
            if not active and [one for one in self.all() if one.active and one.role == "supervisor"] == [operator]:
                raise BadValueError("name", LAST_SUPERVISOR)
            db.execute("UPDATE operators SET active = ? WHERE key = ?", [active, _key(name)])
            self._audit.log("operator", by=by, detail=f"{'enabled' if active else 'disabled'} {operator.name}")

    def _existing(self, name: str) -> Operator:
        operator = self.get(name)
        if operator is None:
            raise NotFoundError(f"There is no operator called {name}.")
        return operator


def _tidy(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).split())


def _key(name: str) -> str:
    return _tidy(name).casefold()


def _recovery_key(name: str) -> str:
    return f"recovery_code:{_key(name)}"


def _hash_pin(pin: str) -> str:
    if not re.fullmatch("[0-9]{4,12}", pin.strip()):
        raise BadValueError("pin", BAD_PIN)
    return hash_password(pin.strip())
