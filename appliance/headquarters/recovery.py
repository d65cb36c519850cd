"""Takes records at an administrator's word: from a dead kiosk's data folder, its back-ups, or a stick."""

import os
import tempfile
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path

from appliance.errors import KioskError
from appliance.headquarters.admission import unseal
from appliance.headquarters.filing import Checked, check_version, file_version, is_filed
from appliance.headquarters.importing import find_packets, records_in
from appliance.headquarters.kiosks import id_of_name, register
from appliance.headquarters.names import name_key
from appliance.headquarters.office import Office
from appliance.headquarters.sequences import note_held
from appliance.records import backup, folder, open_store
from appliance.records.database import Database
from appliance.records.errors import StoreError
from appliance.records.files import in_any_case
from appliance.records.outbox import Item
from appliance.records.salvage import carry_over
from appliance.settings import Settings
from appliance.sync.enrolment import Grant
from appliance.sync.envelope import Kind, digest, verify
from appliance.sync.errors import BadPacketError
from appliance.sync.packets import contents_of, version_of
from appliance.sync.stick import HELLO, PACKET, read_envelope


@dataclass
class Recovered:
    kiosks: list[str] = field(default_factory=list)
    new: int = 0
    repeated: int = 0
    drafts: int = 0
    unreadable: int = 0
    damaged: bool = False
    faults: list[str] = field(default_factory=list)

    @property
    def kiosk(self) -> str:
        return ", ".join(dict.fromkeys(self.kiosks))


@dataclass(frozen=True)
class _StoreKey:
    grant: Grant
    store: str
    key: bytes
    sealed: bytes


def recovery_key_of(office: Office, name: str, *, by: str) -> str:
    """The key of each store that the kiosk has had, newest first. `restore` takes them all, and finds the right one."""
    find = "SELECT sealed FROM sealed_keys WHERE kiosk_id = ? ORDER BY at DESC"
    keys = _opened(office, [bytes(sealed) for (sealed,) in office.rows(find, [id_of_name(office, name)])])
    if not keys:
        raise KioskError(
            f"{name} has not been heard from. Run `idkiosk hq recover DIR` on its data folder or back-up: "
            "that takes its records, and this command then has its key."
        )
    office.log("show recovery key", by, detail=name)
    return ",".join(dict.fromkeys(backup.recovery_key(one.key) for one in keys))


def recover(office: Office, source: Path, *, by: str, kiosk: str = "") -> Recovered:
    """The source is only read. It is taken even from a revoked kiosk: whoever runs this has it in hand.

    With `kiosk`, a name or an id, only that kiosk's packets are taken.
    """
    result, packets = Recovered(), find_packets(source, set_aside_too=True)
    if kiosk and source.is_file():
        raise KioskError(f"--kiosk chooses among the packets on a stick, and {source} is a file.")
    for _, sender, packet, version in records_in(office, packets):
        if not kiosk or kiosk == sender.grant.kiosk or name_key(kiosk) == name_key(sender.grant.name):
            _file(office, sender.grant, version, (packet.word("stream"), packet.take("sequence", int)), result)
    result.faults += _damaged_among(packets)
    stores = [] if kiosk else _stores_in(source)
    for store in stores:
        try:
            _recover_store(office, store, result)
        except (KioskError, OSError) as error:
            if len(stores) == 1 and not result.kiosks:
                raise
            result.faults.append(f"{store} is skipped: {error.strerror}." if isinstance(error, OSError) else str(error))
    if not result.kiosks and not result.faults:
        wanted = f"packets of {kiosk}" if kiosk else "kiosk's store, back-up or packets for this headquarters"
        raise KioskError(f"{source} holds no {wanted}.")
    office.log("recover", by, detail=f"{result.new} new versions from {result.kiosk}")
    return result


def _stores_in(source: Path) -> list[Path]:
    """Also the damaged stores that a restore has kept: they may hold what it could not open."""
    if not source.is_dir():
        return [source]
    found = set(backup.backups_in(source))
    for place, _, names in os.walk(source):
        wanted = (
            name for name in names if name.lower() == folder.DATABASE_FILE or name.lower().endswith(backup.SUFFIX)
        )
        found.update(Path(place, name) for name in wanted if not name.startswith("."))
    return sorted(filter(Path.is_file, found), key=lambda path: (len(path.parts), path))


def _damaged_among(packets: list[Path]) -> list[str]:
    """Those that an import has set aside were named then, and a hello holds no record."""
    faults = []
    for path in (path for path in packets if path.suffix.lower() == PACKET and path.stem.lower() != HELLO):
        try:
            verify(read_envelope(path))
        except BadPacketError as error:
            faults.append(f"{path} is skipped. {error}")
    return faults


def _recover_store(office: Office, source: Path, result: Recovered) -> None:
    with tempfile.TemporaryDirectory(prefix="idkiosk-") as temporary:
        work, last = Path(temporary), 0
        copy, found = _fetch(office, source, work)
        with (
            closing(Database(copy, found.key, salvaging=True)) as former,
            open_store(Settings(data=work / "data", keys=work / "keys")) as store,
        ):
            salvage = carry_over(former, store, same_store=True)
            with suppress(StoreError):
                last = former.recall("sequence") or 0
            result.kiosks.append(found.grant.name)
            result.drafts += store.counts().drafts
            result.unreadable += salvage.unreadable
            result.damaged |= salvage.damaged
            for row in store.database.rows("SELECT sequence, record_id, version, problem FROM outbox ORDER BY 1"):
                item = Item(*row)
                is_numbered = item.sequence <= last and store.streams.all()
                place = (store.streams.of(item.sequence).id, item.sequence) if is_numbered else None
                try:
                    _file(office, found.grant, _checked(office, store.database, item), place, result)
                except BadPacketError:
                    result.unreadable += 1
                    result.damaged = True
    with office.writing() as query:
        if not query("SELECT 1 FROM kiosks WHERE id = ?", [found.grant.kiosk]):
            register(query, found.grant)
        query(
            "INSERT INTO sealed_keys VALUES (?, ?, ?, ?) ON CONFLICT DO NOTHING",
            [found.grant.kiosk, digest(found.sealed), office.now(), found.sealed],
        )


def _checked(office: Office, database: Database, item: Item) -> Checked:
    version = version_of(database, item)
    # Shrinking pictures is slow, and most of a store's records are here already.
    return check_version(
        {"record": version.body.encode()} if is_filed(office.rows, version) else contents_of(database, item)
    )


def _file(office: Office, grant: Grant, version: Checked, place: tuple[str, int] | None, result: Recovered) -> None:
    with office.writing() as query:
        # An update, so as to lock the kiosk's row, as intake does.
        if not query("UPDATE kiosks SET news = news WHERE id = ? RETURNING 1", [grant.kiosk]):
            register(query, grant)
        if place:
            note_held(query, grant.kiosk, *place)
        is_new = file_version(office, query, grant.kiosk, version, vouched=True).is_new
    result.kiosks += [grant.name] * (grant.name not in result.kiosks)
    result.new += is_new
    result.repeated += not is_new


def _fetch(office: Office, source: Path, work: Path) -> tuple[Path, _StoreKey]:
    """A copy of the database, and its key: the one sealed beside it, or one that a hello brought."""
    copy, store_id, beside = folder.copy_database(source, work), "", b""
    if source.name.lower() == folder.DATABASE_FILE:
        store_id = folder.read_label(source.parent)
        with suppress(BadPacketError):
            beside = read_envelope(in_any_case(source.with_name(folder.RECOVERY_FILE)))
    else:
        # A back-up that has been cut short has lost its label, but not its first pages.
        with suppress(backup.BadBackupError):
            label = backup.read_label(source)
            store_id, beside = label.store, bytes.fromhex(label.recovery)
            with copy.open("r+b") as file:
                file.truncate(label.size)
    for sealed in (
        beside,
        *(bytes(sealed) for (sealed,) in office.rows("SELECT sealed FROM sealed_keys ORDER BY at DESC")),
    ):
        for found in _opened(office, [sealed]):
            if store_id in ("", found.store) and folder.opens(copy, found.key):
                return copy, found
    raise KioskError(
        f"This headquarters has no key to {source}: it is no kiosk's store, or that kiosk was never enrolled here."
    )


def _opened(office: Office, sealed_keys: list[bytes]) -> list[_StoreKey]:
    opened = []
    for sealed in sealed_keys:
        with suppress(BadPacketError):
            if (envelope := verify(sealed)).kind == Kind.KEY:
                sender, document = unseal(office, envelope)
                opened.append(_StoreKey(sender.grant, document.word("store"), document.file("key"), sealed))
    return opened
