"""The register of kiosks: enrolling, revoking, and how each is doing."""

import json
import secrets
import time
from dataclasses import dataclass, field

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from appliance.errors import KioskError
from appliance.headquarters.backends import Query
from appliance.headquarters.entries import LATE_HOURS
from appliance.headquarters.health import Health
from appliance.headquarters.names import checked_name, name_key
from appliance.headquarters.office import Office
from appliance.headquarters.sequences import Ranges, absent, size, stop_waiting
from appliance.records.errors import NotFoundError
from appliance.sync.enrolment import Grant, check_url, write_enrolment_file
from appliance.sync.envelope import public_key

LONGEST_NAME = 60


@dataclass
class Kiosk:
    id: str
    name: str
    enrolled: bool
    revoked_at: float | None
    heard_at: float | None
    heard_by: str
    software: str
    disk: str
    silent: bool
    region: str
    key_id: str  # of the key of headquarters' that it uses
    health: Health
    received: int = 0
    waiting: int = 0
    gaps: Ranges = field(default_factory=list)

    @property
    def missing(self) -> int:
        return size(self.gaps)

    @property
    def overdue(self) -> int:
        """The packets that it has announced, and that are late already."""
        absent = self.waiting + self.missing
        is_all = self.heard_at is not None and self.heard_at < time.time() - LATE_HOURS * 3600
        return absent if is_all else min(max(int(self.health.overdue or 0), 0), absent)

    @property
    def needs_attention(self) -> bool:
        troubles = (self.silent, self.gaps, self.disk in ("low", "full"), self.health.troubles)
        return not self.revoked_at and any(troubles)


def add_kiosk(office: Office, name: str, url: str, *, by: str, replace: bool = False) -> str:
    """The text of the enrolment file. Replacing a kiosk shuts out its former key at once, and keeps its records."""
    with office.writing() as query:
        return grant_in(office, query, name, url, by=by, replace=replace)[1]


def grant_in(office: Office, query: Query, name: str, url: str, *, by: str, replace: bool) -> tuple[str, str]:
    """The kiosk's id, and its enrolment file."""
    name, url = checked_name(name, "A kiosk's name", LONGEST_NAME), check_url(url) if url else ""
    ticket, keys = Ed25519PrivateKey.generate(), office.newest
    found = query("SELECT id, name, serial FROM kiosks WHERE name_key = ?", [stored_key(query, name)])
    if found and not replace:
        raise KioskError(f"There is a kiosk called {name} already. For a new device or a lost file, add --replace.")
    if replace and not found:
        raise NotFoundError(f"There is no kiosk called {name} to replace.")
    kiosk_id, name, serial = found[0] if found else (secrets.token_hex(8), name, 0)
    grant = Grant(kiosk_id, name, serial + 1, public_key(ticket).hex(), str(keys.age.to_public()))
    register(query, grant)
    query("UPDATE kiosks SET key_id = ?, health = '' WHERE id = ?", [keys.id, kiosk_id])
    stop_waiting(query, kiosk_id)
    office.log("replace kiosk" if replace else "add kiosk", by, detail=name, query=query)
    return kiosk_id, write_enrolment_file(name, url, grant.signed(keys.signing), ticket)


def register(query: Query, grant: Grant) -> None:
    """Enter a grant that is newer than any known. Since headquarters signed it, this also mends a restored register."""
    name = grant.name
    if query("SELECT 1 FROM kiosks WHERE name_key = ? AND id != ?", [name_key(name), grant.kiosk]):
        name = f"{name} ({grant.kiosk[:6]})"
    query(
        """INSERT INTO kiosks (id, name, name_key, serial, ticket) VALUES (?, ?, ?, ?, ?) ON CONFLICT (id) DO UPDATE
        SET serial = excluded.serial, ticket = excluded.ticket, public_key = NULL, revoked_at = NULL
        WHERE kiosks.serial < excluded.serial""",
        [grant.kiosk, name, name_key(name), grant.serial, grant.ticket],
    )


def stored_key(query: Query, name: str) -> str:
    """A spreadsheet curls apostrophes unasked, and Mek’ele is still the kiosk Mek'ele."""
    key = name_key(name)
    forms = (key, key.replace("’", "'"), key.replace("'", "’"))
    stored = {one for (one,) in query("SELECT name_key FROM kiosks WHERE name_key IN (?, ?, ?)", forms)}
    return next((form for form in forms if form in stored), key)


def id_of_key(office: Office, signer: bytes) -> str | None:
    found = office.rows("SELECT id FROM kiosks WHERE public_key = ? AND revoked_at IS NULL", [signer.hex()])
    return found[0][0] if found else None


def id_of_name(office: Office, name: str) -> str:
    found = office.rows("SELECT id FROM kiosks WHERE name_key = ?", [stored_key(office.rows, name)])
    if not found:
        raise NotFoundError(f"There is no kiosk called {name}. `idkiosk hq kiosks` lists them.")
    return str(found[0][0])


def revoke(office: Office, kiosk_id: str, *, by: str) -> None:
    with office.writing() as query:
        revoke_in(office, query, kiosk_id, by=by)


def revoke_in(office: Office, query: Query, kiosk_id: str, *, by: str) -> None:
    change = "UPDATE kiosks SET revoked_at = ? WHERE id = ? AND revoked_at IS NULL RETURNING name"
    for (name,) in query(change, [time.time(), kiosk_id]):
        query("DELETE FROM offered_types WHERE kiosk_id = ?", [kiosk_id])
        stop_waiting(query, kiosk_id)
        office.log("revoke kiosk", by, detail=name, query=query)


def list_kiosks(office: Office, only: str = "") -> list[Kiosk]:
    silent_since = time.time() - office.rules.silent_days * 86400
    kiosks: dict[str, Kiosk] = {}
    for *own, region, key_id, health, first, last, gone, held in office.rows(
        f"""SELECT kiosks.id, name, public_key, revoked_at, heard_at, heard_by, software, disk, region, key_id, health,
        first, last, gone, held FROM kiosks LEFT JOIN streams ON kiosk_id = kiosks.id
        {"WHERE kiosks.id = ?" if only else ""} ORDER BY name_key""",
        [only] * bool(only),
    ):
        kiosk_id, name, key, revoked_at, heard_at, heard_by, software, disk = own
        silent = heard_at is not None and heard_at < silent_since
        contact = (revoked_at, heard_at, heard_by, software, disk, silent)
        entry = Kiosk(kiosk_id, name, key is not None, *contact, region, key_id, Health.from_text(health))
        kiosk = kiosks.setdefault(kiosk_id, entry)
        if held is not None:
            gaps, waiting = absent(json.loads(held), first, last, gone)
            kiosk.gaps += gaps
            kiosk.waiting += waiting
            kiosk.received += size(json.loads(held))
    return list(kiosks.values())
