"""`hq`: headquarters' commands."""

import json
import sys
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path

import click

from appliance.cli import hq_admin
from appliance.cli.records import format_option, say, shell_user, write_out
from appliance.cli.sync import count, progress_bar
from appliance.errors import KioskError
from appliance.headquarters import card_types, fleet, kiosks, recovery, regions, users
from appliance.headquarters.export import export_office
from appliance.headquarters.importing import import_stick
from appliance.headquarters.indexing import catch_up, index_lock
from appliance.headquarters.office import open_office
from appliance.records.record import write_time
from appliance.sync.stick import refuse_empty_mount_point

PATH = click.Path(path_type=Path)


@click.group(commands=hq_admin.commands.commands)
def hq() -> None:
    """Run headquarters: on SQLite in the data folder, or on the PostgreSQL at IDKIOSK_DATABASE_URL."""


@hq.command()
def init() -> None:
    """Make headquarters' keys and tables. It is safe to run again."""
    with open_office(create=True) as office:
        say("Headquarters is ready." if office.is_new else "Headquarters was set up already, and is unchanged.")
        say(f"Keep a copy of {office.key_file} in a safe place: nothing can be read or restored without it.")
        say("Next: `idkiosk hq add-kiosk NAME --url URL`, `idkiosk hq add-user NAME`, `idkiosk hq serve`.")


@hq.command("add-kiosk")
@click.argument("name")
@click.option("--url", default="", help="Where the kiosk reaches headquarters. Not needed if it only uses a stick.")
@click.option("--replace", is_flag=True, help="Enrol a new device under this name, and shut the former one out.")
@click.option("--region", default="", help="The region whose users see it and its records.")
def add_kiosk(name: str, url: str, replace: bool, region: str) -> None:
    """Print the enrolment file for a new kiosk. It is good once; until then, keep it secret."""
    with open_office() as office, index_lock(office) as query:
        kiosk_id, content = kiosks.grant_in(office, query, name, url, by=shell_user(), replace=replace)
        fleet.remember_url(query, url)
        known = regions.all_regions(query)
        if region := regions.spelt(region, known):
            regions.place_kiosk(query, kiosk_id, region)
    click.echo(content)
    if region and region not in known:
        say(fleet.Done(new_regions=[region]).caution)
    if not url:
        say("The file has no address (--url), so a new device will sync only by stick.")


@hq.command("kiosks")
def list_kiosks() -> None:
    """Print a JSON line for each kiosk: its last contact, its backlog and the gaps in its sequence."""
    with open_office() as office:
        for kiosk in kiosks.list_kiosks(office):
            line = asdict(kiosk)
            times = {
                key: write_time(datetime.fromtimestamp(line[key], UTC))
                for key in line
                if key.endswith("_at") and line[key]
            }
            click.echo(json.dumps(line | times, ensure_ascii=False))


@hq.command()
@click.argument("name")
def revoke(name: str) -> None:
    """Take nothing more from a kiosk. Its records stay."""
    with open_office() as office:
        kiosks.revoke(office, kiosks.id_of_name(office, name), by=shell_user())
    say(f"{name} is revoked.")


@hq.command()
@click.option("--host", help="The address to listen on.  [default: 127.0.0.1]")
@click.option("--port", type=click.IntRange(0, 65535), help="[default: 8700]")
def serve(host: str | None, port: int | None) -> None:
    """Take the kiosks' packets, and serve the pages and the API."""
    from appliance.headquarters.server import serve as run

    with open_office() as office:
        if not users.has_users(office):
            say("Nobody can sign in to the pages yet: `idkiosk hq add-user NAME`.")
        port = office.rules.port if port is None else port
        run(office, host or office.rules.host, port, lambda url: say(f"Headquarters is at {url}"))


@hq.command("import")
@click.argument("folder", metavar="DIR", type=PATH)
def import_(folder: Path) -> None:
    """Take the packets on a stick, and leave receipts on it."""
    with open_office() as office, progress_bar("Importing") as progress:
        done = import_stick(office, folder, progress)
        catch_up(office)
    say(f"From {count(len(done.kiosks), 'kiosk')}: {count(done.new, 'new version')}, {done.repeated} here already.")
    for fault in done.faults:
        say(f"idkiosk: {fault}")
    sys.exit(1 if done.faults else 0)


@hq.command()
@format_option
@click.option("--after", "--cursor", "after", default="", metavar="CURSOR", help="Only what changed since this cursor.")
def export(form: str, after: str) -> None:
    """Print the records. Each has a `cursor` from which a later export can go on."""
    with open_office() as office:
        write_out(export_office(office, form, by=shell_user(), after=after), form)


@hq.command("add-user")
@click.argument("name")
@click.option("--role", type=click.Choice(list(users.ROLES)), help="[default: as before, or admin for a new user]")
@click.option("--region", help='Show them only this region, or all with "".  [default: as before, or all]')
def add_user(name: str, role: str | None, region: str | None) -> None:
    """Let somebody sign in, or give them a new password. It is asked for, or read from standard input."""
    with open_office() as office:
        former = users.find_user(office, name) or users.User(name, "admin", "", "")
        role, region = role or former.role, regions.known_region(office, former.region if region is None else region)
        if sys.stdin.isatty():
            password = click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
        else:
            password = sys.stdin.readline().rstrip("\r\n")
        users.set_user(office, name, password, role, by=shell_user(), region=region)
    say(f"{name} can sign in as {role}, for {region or 'all regions'}.")


@hq.command("remove-user")
@click.argument("name")
def remove_user(name: str) -> None:
    """End somebody's access at once."""
    with open_office() as office:
        users.remove_user(office, name, by=shell_user())
    say(f"{name} can no longer sign in.")


@hq.command()
@click.argument("source", type=PATH)
@click.option("--kiosk", default="", metavar="NAME", help="Take only this kiosk's packets from a stick.")
def recover(source: Path, kiosk: str) -> None:
    """Take a dead or revoked kiosk's records: from its data folder, mounted SD card, back-ups or stick."""
    with open_office() as office:
        done = recovery.recover(office, source, by=shell_user(), kiosk=kiosk)
        catch_up(office)
    say(f"From {done.kiosk or source}: {count(done.new, 'new version')}, {done.repeated} here already.")
    if done.drafts:
        say(f"Never confirmed, and so not taken: {count(done.drafts, 'draft')}.")
    for fault in done.faults:
        say(f"idkiosk: {fault}")
    if done.damaged:
        raise KioskError(f"{source} is damaged, so some may be missing (records seen but lost: {done.unreadable}).")
    sys.exit(1 if done.faults else 0)


@hq.command("recovery-key")
@click.argument("name")
def recovery_key(name: str) -> None:
    """Print the key with which a replacement device restores this kiosk's back-up."""
    with open_office() as office:
        click.echo(recovery.recovery_key_of(office, name, by=shell_user()))


@hq.command()
@click.argument("folder", metavar="DIR", type=PATH)
def backup(folder: Path) -> None:
    """Copy the SQLite database into a new folder, while headquarters runs."""
    refuse_empty_mount_point(folder)
    with open_office() as office:
        office.back_up(folder)
        say(f"{folder} can serve as a data folder. It opens only with {office.key_file}.")


@hq.command()
def types() -> None:
    """List the taught card types that are published, and those that kiosks offer."""
    with open_office() as office:
        for name in card_types.published(office):
            click.echo(f"{name}\tpublished")
        for offer in card_types.offers(office):
            click.echo(f"{offer.name}\toffered by {offer.kiosk}")


@hq.command("publish-type")
@click.argument("name", metavar="NAME|FILE")
@click.option("--kiosk", default="", help="Whose offer to take, if several differ.")
def publish_type(name: str, kiosk: str) -> None:
    """Send a card type to every kiosk: one that a kiosk offers, or a type's file."""
    with open_office() as office:
        whose = kiosks.id_of_name(office, kiosk) if kiosk else ""
        offers = {
            offer.digest for offer in card_types.offers(office) if offer.name == name and whose in ("", offer.kiosk_id)
        }
        if len(offers) > 1:
            raise KioskError(f"Several kiosks offer a {name}. Choose one with --kiosk; `idkiosk hq types` lists them.")
        if offers:
            name = card_types.publish_offer(office, offers.pop(), by=shell_user())
        elif Path(name).is_file():
            name = card_types.publish(office, Path(name).read_bytes(), by=shell_user())
        else:
            raise KioskError(f"{name} is neither a file nor a type on offer. `idkiosk hq types` lists those.")
    say(f"Each kiosk gets {name} at its next sync.")


@hq.command("withdraw-type")
@click.argument("name")
def withdraw_type(name: str) -> None:
    """Remove a published card type from every kiosk."""
    with open_office() as office:
        card_types.withdraw(office, name, by=shell_user())
    say(f"Each kiosk removes {name} at its next sync.")
