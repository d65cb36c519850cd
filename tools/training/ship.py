"""tools/train ship MODEL: scores a trained model beside the shipped one, and takes its place if it is as good."""

import multiprocessing
import shutil
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest.mock import patch

import click
import cv2

from appliance.paths import MODELS
from appliance.vision import engines, network
from tools.training.scores import Figure, score


def _score_of(model: Path, size: float) -> dict[str, Figure]:
    cv2.setNumThreads(1)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(shutil.copytree(MODELS, name, dirs_exist_ok=True))
        shutil.copy(model, folder)
        with patch.object(engines, "MODELS", folder), patch.object(network, "MODELS", folder):
            return score(model.stem, size)


def ship(model: Path, size: float = 1, shipped_folder: Path = MODELS) -> None:
    """`model` has the shipped file's name."""
    shipped = shipped_folder / model.name
    if not shipped.is_file():
        raise click.ClickException(f"No shipped model is called {model.name}.")
    # A process loads each model once, so each gets its own.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as processes:
        old, new = processes.map(_score_of, (shipped, model), (size, size))
    click.echo(f"{'':44}{'shipped':>18}{'trained':>18}")
    for name in old:
        click.echo(f"{name:44}{old[name]!s:>18}{new.get(name, 'not reached')!s:>18}")
    if worse := [name for name in old if name not in new or new[name].is_worse_than(old[name])]:
        raise click.ClickException(f"{model} was not shipped. It is worse in: {', '.join(worse)}.")
    # A running kiosk must never load half a file.
    Path(shutil.copy(model, shipped.with_suffix(".new"))).replace(shipped)
    click.echo(f"{model} is as good, and is now {shipped}.")


@click.command(help=__doc__)
@click.argument("model", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--size", default=1.0, show_default=True, help="Scales the number of pictures.")
def main(model: Path, size: float) -> None:
    ship(model, size)


if __name__ == "__main__":
    main()
