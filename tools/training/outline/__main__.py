"""tools/train outline: trains the outline network, or goes on from its checkpoint, and writes it into the package."""

from pathlib import Path

import click
import cv2
import torch

from appliance.paths import MODELS
from appliance.vision.outline.masks import VIEW_SIZE
from tools.training.outline.train import train


@click.command(help=__doc__)
@click.option("--steps", default=12000, show_default=True)
@click.option("--seed", default=1, show_default=True)
@click.option("--work", type=click.Path(path_type=Path), default="build/outline", show_default=True)
@click.option("--output", type=click.Path(path_type=Path), default=MODELS / "outline.onnx")
def main(steps: int, seed: int, work: Path, output: Path) -> None:
    # One thread makes the run repeatable.
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    work.mkdir(parents=True, exist_ok=True)
    example = torch.zeros(1, 4, VIEW_SIZE, VIEW_SIZE)
    torch.onnx.export(train(work, steps, seed), (example,), output, opset_version=13, dynamo=False)


if __name__ == "__main__":
    main()
