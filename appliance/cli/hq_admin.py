"""`hq`'s commands for tokens, reports, the fleet, the key and the pictures."""

import json
from dataclasses import asdict
from datetime import date, datetime, time
from pathlib import Path

import click

from appliance.cli.records import say, shell_user, write_out
from appliance.cli.sync import count
from appliance.errors import KioskError, UsageError
from appliance.headquarters import fleet, moving, regions, reports, retention, rotation, tokens
from appliance.headquarters.indexing import catch_up, index_lock
from appliance.headquarters.lookup import Selection
from appliance.headquarters.office import open_office
from appliance.records.clock import LOCAL
from appliance.records.export import MEDIA_TYPES
from appliance.records.files import write_atomically
from appliance.tables import LARGEST_FILE

commands = click.Group()
PATH = click.Path(path_type=Path)


@commands.command("add-token")
@click.argument("name")
@click.option(
    "--scope",
    "scopes",
    type=click.Choice(list(tokens.SCOPES)),
    multiple=True,
    help=f"What it may do; give it once for each.  [default: {', '.join(tokens.USUAL_SCOPES)}]",
)
@click.option("--region", default="", help="Confine it to one region's records.")
@click.option("--rate", default=tokens.USUAL_RATE, show_default=True, help="Calls a minute, to each server.")
def add_token(name: str, scopes: tuple[str, ...], region: str, rate: int) -> None:
    """Print a bearer token for the API. It cannot be shown again."""
    with open_office() as office:
        scopes = scopes or tokens.USUAL_SCOPES
        click.echo(tokens.add_token(office, name, by=shell_user(), scopes=scopes, region=region, a_minute=rate))


@commands.command("tokens")
def list_tokens() -> None:
    """List the API's tokens, with their scopes and regions."""
    with open_office() as office:
        for token in tokens.list_tokens(office):
            click.echo(f"{token.name}\t{' '.join(token.scopes)}\t{token.region or 'all regions'}")


@commands.command("revoke-token")
@click.argument("name")
def revoke_token(name: str) -> None:
    """End a token's access at once."""
    with open_office() as office:
        tokens.revoke_token(office, name, by=shell_user())
    say(f"The token {name} no longer works.")


@commands.command()
@click.option("--from", "first", required=True, metavar="DATE", help="The first day, as 2025-09-01.")
@click.option("--to", "last", required=True, metavar="DATE", help="The last day.")
@click.option("--format", "form", type=click.Choice(list(MEDIA_TYPES)), default="csv", show_default=True)
@click.option("--region", default="", help="Only the shops of this region.")
@click.option("--shop", default="", help="Only this kiosk.")
@click.option("--flag", default="", help="Only records with this flag; or any, late, returned or rejected.")
@click.option("--accuracy", is_flag=True, help="Instead, how often each field was corrected in those months.")
def report(first: str, last: str, form: str, region: str, shop: str, flag: str, accuracy: bool) -> None:
    """Print the regulator's list: each registration confirmed on those days, in Ethiopian local time."""
    days, mark = (reports.read_day(first), reports.read_day(last)), reports.mark_for(flag)
    reports.check_days(*days)
    if accuracy and (shop or flag):
        raise UsageError("--accuracy can be narrowed by --region, but not by --shop or --flag.")
    with open_office() as office:
        region = regions.known_region(office, region)
        if accuracy:
            catch_up(office)
            write_out(reports.accuracy_table(office, *days, region, form), form)
        else:
            chosen = Selection(*days, region, fleet.kiosk_named(office, shop, region).id if shop else "", mark)
            write_out(reports.registrations(office, chosen, form, by=shell_user()), form)


@commands.command("add-kiosks")
@click.argument("sheet", metavar="SPREADSHEET", type=PATH)
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--url", default="", help="Where the kiosks reach headquarters.")
def add_kiosks(sheet: Path, folder: Path, url: str) -> None:
    """Add, move, replace or revoke the kiosks in an xlsx or CSV file, and write their enrolment files into DIR."""
    with sheet.open("rb") as file:
        orders = fleet.read_orders(file.read(LARGEST_FILE + 1), url)
    with open_office() as office, index_lock(office) as query:
        done = fleet.carry_out_in(office, query, orders, by=shell_user())
        # Before the change is committed: a kiosk must not be added whose file could not be written.
        if taken := [name for name in done.files if (folder / name).exists()]:
            raise KioskError(f"{folder / taken[0]} is there already. Name a new folder. Nothing was done.")
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for name, content in done.files.items():
            write_atomically(folder / name, content.encode())
    say(f"{done.summary}." + f" Keep the files in {folder} secret until they are used." * bool(done.files))
    if done.caution:
        say(done.caution)


@commands.command("keys")
def list_keys() -> None:
    """Print a JSON line for each of headquarters' keys, with the kiosks that use it."""
    with open_office() as office:
        for use in rotation.key_uses(office):
            click.echo(json.dumps(asdict(use), ensure_ascii=False))


@commands.command("rotate-key")
def rotate_key() -> None:
    """Make a new key for headquarters. Each kiosk goes over to it at its next sync, however late that is."""
    with open_office() as office:
        say(f"The new key is {rotation.rotate(office, by=shell_user())}. Back it up, and copy it to every server.")
    say("Keep the earlier files too. `idkiosk hq keys` shows which kiosks still use them.")


@commands.command("retire-key")
@click.argument("key_id", metavar="ID")
@click.option("--force", is_flag=True, help="Even if kiosks still use it. They must then be enrolled anew.")
def retire_key(key_id: str, force: bool) -> None:
    """Take nothing more under an earlier key. Keep its file: old back-ups need it."""
    with open_office() as office:
        shut_out = rotation.retire(office, key_id, by=shell_user(), force=force)
    say(f"The key {key_id} is retired.")
    for name in shut_out:
        say(f"{name} needs a new enrolment file, from `idkiosk hq add-kiosk` with --replace.")


@commands.command("move-pictures")
def move_pictures() -> None:
    """Move the pictures in the database to the store at hq.s3_url. It can be stopped and run again."""
    with open_office() as office:
        moved = moving.move_pictures(office, by=shell_user(), progress=lambda so_far: say(f"{so_far:,} moved so far."))
    say(f"Moved {count(moved, 'picture')}. None is left in the database.")


@commands.command("delete-pictures")
@click.option("--before", required=True, metavar="DATE", help="Of the records that arrived before this day.")
@click.confirmation_option(prompt="The pictures cannot be brought back. Go on?")
def delete_pictures(before: str) -> None:
    """Delete old pictures now, without waiting for hq.keep_pictures_days. The records stay."""
    day: date = reports.read_day(before)
    if day > datetime.now(LOCAL).date():
        raise UsageError(f"{day} has not come yet.")
    with open_office() as office:
        catch_up(office)
        done = retention.delete_pictures(office, datetime.combine(day, time(), LOCAL).timestamp(), by=shell_user())
    say(f"Deleted the pictures of {count(done, 'record')}.")
