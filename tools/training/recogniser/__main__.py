"""tools/train recogniser: trains the line model, or goes on from its checkpoints, and ships it if as good."""

from pathlib import Path

import click
import cv2
import torch

from tools.training.recogniser.blend import blend
from tools.training.recogniser.export import write_traineddata
from tools.training.recogniser.train import FIRST, SECOND, train
from tools.training.ship import ship


@click.command(help=__doc__)
@click.option("--start", type=click.Path(exists=True, path_type=Path), help="A model to take for the first stage's.")
@click.option("--blend", "earlier", type=click.Path(exists=True, path_type=Path), help="An ancestor to average with.")
@click.option("--seed", default=1, show_default=True)
@click.option("--work", type=click.Path(path_type=Path), default="build", show_default=True)
def main(start: Path | None, earlier: Path | None, seed: int, work: Path) -> None:
    # One thread makes the run repeatable, and leaves the other core free.
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    if start is None:
        start = work / "recogniser-first" / "idcard.traineddata"
        write_traineddata(train(start.parent, FIRST, seed, None), start)
    model = work / "recogniser" / "idcard.traineddata"
    write_traineddata(train(model.parent, SECOND, seed, start), model)
    if earlier:
        blend(earlier, model, model)
    ship(model)


if __name__ == "__main__":
    main()
