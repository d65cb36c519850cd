"""`add`, `export`, `backup`, `restore` and `pin`."""

import getpass
import json
import os
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, get_args

import click

from appliance.errors import BadPictureError, KioskError, UsageError
from appliance.records import Change, Guardian, open_store
from appliance.records.backup import back_up, recovery_key
from appliance.records.errors import IncompleteError, OtherPersonError
from appliance.records.export import MEDIA_TYPES, export_store
from appliance.records.flags import COPY_CAVEAT, COPY_FLAGS, FLAGS
from appliance.records.folder import RECOVERY_FILE, has_store
from appliance.records.joining import are_one_card
from appliance.records.restore import restore_backup, salvage_command, salvage_from
from appliance.schema import FIELD_KEYS, DocumentKind
from appliance.settings import load_settings

if TYPE_CHECKING:
    from appliance import Reading

OTHER_KEYS = (
    *("service_number", "iccid", "document_kind", "consent"),
    *("guardian_name", "guardian_id_number", "guardian_phone"),
)
_OR_FORCE = "Nothing was stored. If they do belong together, add --force."
_CONSENT = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False, "": False}

format_option = click.option(
    "--format", "form", type=click.Choice(list(MEDIA_TYPES), case_sensitive=False), default="jsonl", show_default=True
)


def shell_user() -> str:
    """The name under which commands appear in the audit trail."""
    try:
        return f"{getpass.getuser()} (shell)"
    except (KeyError, OSError):
        return f"user {os.getuid()} (shell)"


def say(message: str) -> None:
    click.echo(message, err=True)


def write_out(pieces: Iterable[bytes], form: str) -> None:
    if form == "xlsx" and sys.stdout.isatty():
        raise UsageError("A workbook cannot be shown on a terminal. Add: > records.xlsx")
    for piece in pieces:
        sys.stdout.buffer.write(piece)
    sys.stdout.buffer.flush()


@click.command()
@click.argument("front", type=click.Path(path_type=Path))
@click.argument("back", type=click.Path(path_type=Path), required=False)
@click.option("--set", "typed", multiple=True, metavar="KEY=VALUE", help="Type a field, or remove it with KEY=.")
@click.option("--confirm", is_flag=True, help="Confirm it, unless a field is missing or still to check.")
@click.option("--force", is_flag=True, help="Join sides that seem to be of two people's cards.")
def add(front: Path, back: Path | None, typed: tuple[str, ...], confirm: bool, force: bool) -> None:
    """Read a card, store it as a draft and print the record.

    The sides may come in either order, as the two pages of one file, or both in one picture. Beside the card's fields,
    --set takes service_number, iccid, document_kind, consent, guardian_name, guardian_id_number and guardian_phone.
    """
    change, by = _parse_change(typed), shell_user()
    with open_store() as store:
        pictures = _read_pictures(front, back)
        readings = [document for picture in pictures for document in picture.documents]
        if pictures[0].others and not (tied := are_one_card(*readings)):
            if tied is False and not force:
                raise KioskError(f"{front} shows two documents that are not of one person's card. {_OR_FORCE}")
            change = replace(change, flags=("sides_unmatched",))
        refusal = None
        try:
            record = store.create(readings, change, by=by, confirm=confirm, force=force)
        except IncompleteError as error:
            record, refusal = store.create(readings, change, by=by, force=force), error
        except OtherPersonError as error:
            raise KioskError(f"{error} {_OR_FORCE}") from error
        click.echo(json.dumps(record.to_json(), ensure_ascii=False))
        for flag in record.flags:
            say(f"Warning: {FLAGS[flag]} ({flag})." + f" {COPY_CAVEAT}" * (flag in COPY_FLAGS))
        if store.same_id(record):
            say("Warning: This ID number is already registered at this kiosk.")
        if (disk := store.disk()).level != "ok":
            say(f"Warning: the disk is nearly full. There is room for about {disk.records_left} more records.")
    if refusal:
        say(f"idkiosk: {refusal} It is kept as a draft. Give the values with --set KEY=VALUE.")
        sys.exit(1)


def _read_pictures(front: Path, back: Path | None) -> list["Reading"]:
    """A reading for each page that shows a card. They hold one or two documents in all."""
    from appliance import read_cards

    pictures: list[Reading] = []
    for path in filter(None, (front, back)):
        for reading in read_cards(path):
            if reading.status == "no_card" and reading.page_number:
                continue  # A duplex scanner also scans the blank side of a sheet.
            if reading.status != "read":
                raise BadPictureError(f"{path}: {reading.error or 'No card was found.'} Nothing was stored.")
            pictures.append(reading)
            if sum(len(picture.documents) for picture in pictures) > 2:
                raise BadPictureError(f"{path} makes more than two pages or documents, and a card has two sides.")
    if not pictures:
        raise BadPictureError(f"{front}: No card was found. Nothing was stored.")
    return pictures


def _parse_change(pairs: Iterable[str]) -> Change:
    typed = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals:
            raise UsageError(f"--set takes KEY=VALUE, not {pair!r}.")
        if key.strip() not in FIELD_KEYS + OTHER_KEYS:
            raise UsageError(f"There is no field {key!r}. The fields are {', '.join(FIELD_KEYS + OTHER_KEYS)}.")
        typed[key.strip()] = value
    consent = typed.pop("consent", "").strip().lower()
    if consent not in _CONSENT:
        raise UsageError(f"consent is yes or no, not {consent!r}.")
    guardian = Guardian(*(typed.pop(f"guardian_{key}", "") for key in ("name", "id_number", "phone")))
    service_number, iccid = typed.pop("service_number", None), typed.pop("iccid", None)
    kinds, named = {kind: kind for kind in get_args(DocumentKind)}, typed.pop("document_kind", None)
    if named is not None and named not in kinds:
        raise UsageError(f"document_kind is one of {', '.join(kinds)}, not {named!r}.")
    return Change(typed, (), service_number, _CONSENT[consent], guardian, iccid, kinds.get(named))


@click.command()
@format_option
@click.option("--drafts", is_flag=True, help="The drafts, in place of the confirmed records.")
def export(form: str, drafts: bool) -> None:
    """Print the confirmed records."""
    with open_store() as store:
        write_out(export_store(store, form, by=shell_user(), drafts=drafts), form)


@click.command()
@click.argument("target", type=click.Path())
@click.option("--show-key", is_flag=True, help="Also show the recovery key, which opens the back-up on another device.")
def backup(target: str, show_key: bool) -> None:
    """Write an encrypted back-up into the folder, or as the file, TARGET."""
    from appliance.sync.stick import refuse_empty_mount_point

    if target.endswith("/") and not Path(target).is_dir():
        raise KioskError(f"There is no folder {target}. Is the stick plugged in?")
    refuse_empty_mount_point(Path(target))
    data = load_settings().data
    # Opening a store would make an empty one, and its back-up would pass for that of the records.
    if not has_store(data):
        raise KioskError(
            f"There is no kiosk's store in {data}, so nothing was backed up. Check the user and IDKIOSK_DATA. "
            "At headquarters, run `idkiosk hq backup DIR`. If the store is lost, run `idkiosk restore DIR`."
        )
    with open_store() as store:
        click.echo(back_up(store, Path(target), by=shell_user()))
        if show_key:
            store.audit.log("backup", by=shell_user(), detail="recovery key shown")
            say(f"Recovery key (keep it apart from the back-up): {recovery_key(store.database.key)}")
        elif not (store.settings.data / RECOVERY_FILE).exists():
            say("This kiosk is not enrolled, so only this device can open the back-up. See --show-key.")


@click.command()
@click.argument("source", type=click.Path(path_type=Path), required=False)
@click.option(
    "--key", default="", metavar="KEY", help="The recovery key, if this device does not have the store's key."
)
@click.option(
    "--salvage", is_flag=True, help="Only add the records that can be read in SOURCE, a back-up or data folder."
)
def restore(source: Path | None, key: str, salvage: bool) -> None:
    """Restore a back-up: the file SOURCE, or the newest good one in that folder.

    Newer records that can still be read from the present store are kept. With no SOURCE, the store is rebuilt from
    those alone: that mends a damaged one, and with --key opens one whose key was lost.
    """
    if not salvage:
        done = restore_backup(source, key=key, by=shell_user())
    elif source:
        done = salvage_from(source, key=key, by=shell_user())
    else:
        raise UsageError("--salvage needs a back-up file or a data folder.")
    if done.made_at:
        say(f"Restored the back-up of {done.made_at}.")
    origin = source if salvage else "the former store"
    say(f"Brought over from {origin}: {done.salvage.records}. Confirmed records now: {done.records}.")
    for note in done.notes:
        say(note)
    if not salvage:
        say("Headquarters may hold later versions. The next `idkiosk sync`, by link or stick, asks for them.")
    if done.kept and done.is_locked:
        raise KioskError(
            f"No key here opens the former store, so its newer records are not in this one. It is kept in {done.kept}. "
            f"With the key from `idkiosk hq recovery-key NAME`, run `{salvage_command(done.kept)} --key KEY`."
        )
    if done.salvage.damaged:
        say(f"Not all of {origin} could be read (records seen but lost: {done.salvage.unreadable}).")
    if done.kept:
        say(f"It is kept in {done.kept}.")
    if done.salvage.conflicts:
        say(f"Records with conflicting edits, now flagged: {done.salvage.conflicts}.")
    sys.exit(1 if done.salvage.unreadable or done.salvage.conflicts else 0)


@click.command()
@click.argument("name")
@click.password_option("--pin", "digits", prompt="New PIN", help="Asked for if not given.")
def pin(name: str, digits: str) -> None:
    """Give an operator a new PIN, and end a lock-out."""
    with open_store() as store:
        store.operators.set_pin(name, digits, by=shell_user())
    say(f"{name} has a new PIN.")
