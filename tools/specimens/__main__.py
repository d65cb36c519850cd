"""python -m tools.specimens: writes pictures of specimen cards."""

from pathlib import Path

import click
from rich.console import Console
from rich.progress import track

from appliance.paths import SPECIMENS
from tools.specimens import KINDS, SPLITS, Split
from tools.specimens.demo import write_demo
from tools.specimens.sets import MIX, write_set


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command("set")
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option("--count", default=310, show_default=True, type=click.IntRange(1))
@click.option("--first", default=0, show_default=True, type=click.IntRange(0), help="The first card's seed.")
@click.option("--split", type=click.Choice(SPLITS), default="tune", show_default=True)
@click.option("--kind", "kinds", type=click.Choice(KINDS), multiple=True, help="Only this kind; may be repeated.")
@click.option("--layout", type=int, help="One design for all the cards of a kind.")
def photographs(folder: Path, count: int, first: int, split: Split, kinds: tuple[str, ...], layout: int | None) -> None:
    """Write photographs and truth.jsonl into FOLDER."""
    seeds = track(range(first, first + count), "Drawing", console=Console(stderr=True), transient=True)
    write_set(folder, seeds, split, list(kinds) or MIX, layout)


@main.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), default=SPECIMENS)
def demo(folder: Path) -> None:
    """Redraw the pictures that ship with the kiosk."""
    write_demo(folder)


if __name__ == "__main__":
    main()
