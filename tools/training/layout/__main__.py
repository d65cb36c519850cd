"""tools/train layout: trains the layout network, or goes on from its checkpoint, and ships it if as good."""

from pathlib import Path

import click
import cv2
import torch

from tools.training.layout.network import export
from tools.training.layout.pool import load_pool
from tools.training.layout.train import train
from tools.training.ship import ship


@click.command(help=__doc__)
@click.option("--steps", default=5200, show_default=True)
@click.option(
    "--cards", default=1600, show_default=True, help="How many to draw; each takes 0.8 MB of disk and memory."
)
@click.option("--seed", default=1, show_default=True)
@click.option("--work", type=click.Path(path_type=Path), default="build/layout", show_default=True)
def main(steps: int, cards: int, seed: int, work: Path) -> None:
    # One thread makes the run repeatable.
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    work.mkdir(parents=True, exist_ok=True)
    export(train(work, load_pool(work, cards), steps, seed), work / "layout.onnx")
    ship(work / "layout.onnx")


if __name__ == "__main__":
    main()
