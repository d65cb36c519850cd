"""python -m tools.layouts FOLDER: writes photographs of invented documents, and their truth.jsonl."""

from pathlib import Path

import click

from tools.layouts.drawn import write_set
from tools.specimens.truth import SPLITS, Split


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option("--count", default=300, show_default=True, type=click.IntRange(1))
@click.option("--split", type=click.Choice(SPLITS), default="held-out", show_default=True)
def main(folder: Path, count: int, split: Split) -> None:
    write_set(folder, range(count), split)


if __name__ == "__main__":
    main()
