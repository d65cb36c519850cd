"""`idkiosk teach` and `idkiosk types`."""

from pathlib import Path

import click

from appliance.cards import catalog
from appliance.cards.catalog import LARGEST_FILE, checked_name
from appliance.errors import UsageError
from appliance.schema import Side
from appliance.settings import load_settings


@click.command()
@click.argument("name")
@click.argument("image")
@click.option(
    "--field",
    "pairs",
    multiple=True,
    required=True,
    metavar="KEY=VALUE",
    help="A value that is printed on the card. Give one for each field to read.",
)
@click.option("--side", type=click.Choice(["front", "back"]), help="By default, the side with a portrait is the front.")
def teach(name: str, image: str, pairs: tuple[str, ...], side: Side | None) -> None:
    """Learn a card type from one example and the values printed on it."""
    from appliance.api import read_card
    from appliance.cards.teach import teach as teach_type

    values: dict[str, str] = {}
    for pair in pairs:
        key, _, value = (part.strip() for part in pair.partition("="))
        if not key or not value:
            raise UsageError(f"--field takes KEY=VALUE, such as full_name='Abebe Kebede', not {pair[:60]!r}.")
        if values.setdefault(key, value) != value:
            raise UsageError(f"--field {key} is given twice.")
    name, settings = checked_name(name), load_settings()
    reading = read_card(image, settings=settings)
    if reading.status == "error":
        raise catalog.TeachingError(f"{image}: {reading.error}")
    known = {other.name for other in catalog.list_types(settings.taught_types)}
    path = teach_type(name, reading.page, values, settings.taught_types, side=side)
    click.echo(f"{'Replaced' if name in known else 'Learnt'} {name}, in {path}.", err=True)
    if (like := reading.findings.card_type) != name and like in known:
        click.echo(f"This card is also of the type {like}. Remove one of the two with `idkiosk types`.", err=True)


@click.command()
@click.option("--remove", "removed", multiple=True, metavar="NAME", help="Forget this type.")
@click.option(
    "--add",
    "added",
    multiple=True,
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Install a type that was taught on another kiosk.",
)
def types(removed: tuple[str, ...], added: tuple[Path, ...]) -> None:
    """List the taught card types, each with its side and fields; or remove or add one."""
    folder = load_settings().taught_types
    for name in removed:
        catalog.remove_type(name, folder)
        click.echo(f"Removed {name}.", err=True)
    for path in added:
        with path.open("rb") as file:
            click.echo(f"Added {catalog.install_type(file.read(LARGEST_FILE + 1), folder).stem}.", err=True)
    if not removed and not added:
        known = catalog.list_types(folder)
        for each in known:
            click.echo(f"{each.name}\t{each.side}\t{', '.join(each.keys)}")
        if not known:
            click.echo("No card type has been taught. `idkiosk teach --help` says how.", err=True)
