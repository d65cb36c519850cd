"""tools/train recogniser: trains the line model, or goes on from its checkpoint, and writes it into the package."""

from pathlib import Path

import click
import cv2
import torch

from appliance.paths import MODELS
from tools.training.recogniser.export import write_traineddata
from tools.training.recogniser.train import train


@click.command(help=__doc__)
@click.option("--steps", default=24000, show_default=True)
@click.option("--seed", default=1, show_default=True)
@click.option("--width", default=1.0, show_default=True, help="Scales every layer.")
@click.option("--work", type=click.Path(path_type=Path), default="build/recogniser", show_default=True)
@click.option("--output", type=click.Path(path_type=Path), default=MODELS / "idcard.traineddata")
def main(steps: int, seed: int, width: float, work: Path, output: Path) -> None:
    # One thread makes the run repeatable, and leaves the other core free.
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    work.mkdir(parents=True, exist_ok=True)
    write_traineddata(train(work, steps, seed, width), output)


if __name__ == "__main__":
    main()
