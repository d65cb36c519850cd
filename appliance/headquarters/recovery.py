"""Opens a dead kiosk's data folder, or its back-up, with the key that it sealed to headquarters."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from appliance.errors import KioskError
from appliance.headquarters.filing import check_version, file_version
from appliance.headquarters.kiosks import id_of_name, register
from appliance.headquarters.office import Office
from appliance.headquarters.receiving import note_held, unseal
from appliance.records import backup, folder, open_store
from appliance.records.database import Database
from appliance.records.outbox import Item
from appliance.records.salvage import carry_over
from appliance.settings import Settings
from appliance.sync.enrolment import Grant
from appliance.sync.envelope import Kind, digest, verify
from appliance.sync.errors import BadPacketError
from appliance.sync.packets import contents_of, version_of
from appliance.sync.stick import read_envelope


@dataclass
class Recovered:
    kiosk: str
    new: int = 0
    repeated: int = 0
    drafts: int = 0
    unreadable: int = 0
    damaged: bool = False


def recovery_key_of(office: Office, name: str, *, by: str) -> str:
    [(sealed,)] = office.rows("SELECT recovery FROM kiosks WHERE id = ?", [id_of_name(office, name)])
    if sealed is None:
        raise KioskError(f"{name} has not been heard from. `idkiosk hq recover` can still open its card or back-up.")
    office.log("show recovery key", by, detail=name)
    return backup.recovery_key(_open_key(office, bytes(sealed))[2])


def recover(office: Office, source: Path, *, by: str) -> Recovered:
    """The source is only read. It is taken even from a revoked kiosk: whoever runs this has the card in hand."""
    with tempfile.TemporaryDirectory(prefix="idkiosk-") as temporary:
        work = Path(temporary)
        copy = work / folder.DATABASE_FILE
        grant, key = _find_key(office, source, *_fetch(source, copy))
        settings = Settings(data=work / "data", keys=work / "keys")
        with closing(Database(copy, key, salvaging=True)) as card, open_store(settings) as store:
            salvage = carry_over(card, store, same_store=True)
            result = Recovered(grant.name, 0, 0, store.counts().drafts, salvage.unreadable, salvage.damaged)
            stream = store.recall("stream")
            for row in store.database.rows("SELECT sequence, record_id, version, problem FROM outbox ORDER BY 1"):
                try:
                    is_new = _take(office, grant, stream["id"] if stream else "", store.database, Item(*row))
                except BadPacketError:
                    result.unreadable += 1
                    result.damaged = True
                    continue
                result.new += is_new
                result.repeated += not is_new
    office.log("recover", by, detail=f"{result.new} new versions from {grant.name}")
    return result


def _take(office: Office, grant: Grant, stream: str, database: Database, item: Item) -> bool:
    body = version_of(database, item)
    # Shrinking pictures is slow, and most of a card's records are here already.
    known = office.rows("SELECT 1 FROM versions WHERE record_id = ? AND digest = ?", [item.record_id, digest(body)])
    version = check_version({"record": body} if known else contents_of(database, item))
    with office.writing() as query:
        register(query, grant)
        if stream:
            note_held(query, grant.kiosk, stream, item.sequence)
        return file_version(office, query, grant.kiosk, version)


def _fetch(source: Path, copy: Path) -> tuple[str, bytes]:
    """Copy the database. Returns the store's id and its sealed key, as far as they can be read."""
    if source.is_file() and source.name != folder.DATABASE_FILE:
        label = backup.read_label(source)
        backup.unpack(source, label, copy)
        return label.store, bytes.fromhex(label.recovery)
    found = (
        [source] if source.is_file() else sorted(source.rglob(folder.DATABASE_FILE), key=lambda path: len(path.parts))
    )
    # Deeper down lie only the damaged files that a restore has kept.
    found = [path for path in found if len(path.parts) == len(found[0].parts)]
    if len(found) != 1:
        raise KioskError(f"{source} holds {len(found) or 'no'} kiosk stores. Name one data folder, or a back-up file.")
    shutil.copyfile(found[0], copy)
    # After a power cut the newest records are in the log.
    with suppress(FileNotFoundError):
        shutil.copyfile(f"{found[0]}-wal", f"{copy}-wal")
    try:
        sealed = read_envelope(found[0].with_name(folder.RECOVERY_FILE))
    except BadPacketError:
        sealed = b""
    return folder.read_label(found[0].parent), sealed


def _find_key(office: Office, source: Path, store_id: str, beside: bytes) -> tuple[Grant, bytes]:
    def candidates() -> Iterator[bytes]:
        yield beside
        yield from (
            bytes(sealed) for (sealed,) in office.rows("SELECT recovery FROM kiosks WHERE recovery IS NOT NULL")
        )

    for sealed in candidates():
        with suppress(BadPacketError):
            grant, for_store, key = _open_key(office, sealed)
            if for_store == store_id or (sealed is beside and not store_id):
                return grant, key
    raise KioskError(f"This headquarters has no key to {source}: that kiosk was never enrolled here.")


def _open_key(office: Office, sealed: bytes) -> tuple[Grant, str, bytes]:
    envelope = verify(sealed)
    if envelope.kind != Kind.KEY:
        raise BadPacketError("It is not a sealed key.")
    grant, document = unseal(office, envelope)
    return grant, document.word("store"), document.file("key")
