"""tools/train outline: trains the outline network, or goes on from its checkpoints, and ships it if as good."""

from pathlib import Path

import click
import cv2
import torch

from appliance.vision.outline.masks import VIEW_SIZE
from tools.training.outline.network import OutlineNetwork
from tools.training.outline.train import FIRST, SECOND, train
from tools.training.ship import ship


def write_onnx(network: OutlineNetwork, output: Path) -> None:
    torch.onnx.export(network, (torch.zeros(1, 4, VIEW_SIZE, VIEW_SIZE),), output, opset_version=13, dynamo=False)


@click.command(help=__doc__)
@click.option("--start", type=click.Path(exists=True, path_type=Path), help="A model to take for the first stage's.")
@click.option("--seed", default=1, show_default=True)
@click.option("--work", type=click.Path(path_type=Path), default="build", show_default=True)
def main(start: Path | None, seed: int, work: Path) -> None:
    # One thread makes the run repeatable.
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    if start is None:
        start = work / "outline-first" / "outline.onnx"
        write_onnx(train(start.parent, FIRST, seed, None), start)
    model = work / "outline" / "outline.onnx"
    write_onnx(train(model.parent, SECOND, seed, start), model)
    ship(model)


if __name__ == "__main__":
    main()
