"""tools/train roles: trains the role model, fits the confidence, and prints the score on documents kept apart."""

import os

import click

os.environ.setdefault("OMP_NUM_THREADS", "1")

from appliance.cards.locate.model import WEIGHTS
from tools.layouts import drawn
from tools.layouts.measure import measure
from tools.replay import STORE
from tools.specimens import sets
from tools.specimens.truth import Split
from tools.training.roles.calibrate import calibrate
from tools.training.roles.examples import Example, example
from tools.training.roles.train import train


def _examples(seeds: range, split: Split, awkward: bool = False) -> list[Example]:
    """Every third document stays ordinary."""
    return list(filter(None, (example(seed, split, awkward and seed % 3 > 0) for seed in seeds)))


@click.command(help=__doc__)
@click.option("--pages", default=50_000, show_default=True, help="How many documents to invent.")
@click.option("--steps", default=7000, show_default=True, help="How many batches to train on; 0 starts from the model.")
@click.option("--awkward-steps", default=1600, show_default=True, help="How many more on awkward documents.")
@click.option("--pictures", default=160, show_default=True, help="How many to fit the confidence on; 0 keeps it.")
def main(pages: int, steps: int, awkward_steps: int, pictures: int) -> None:
    if steps:
        train(_examples(range(pages), "train"), _examples(range(500), "tune"), steps, WEIGHTS)
    if awkward_steps:
        fresh = _examples(range(pages, pages + pages // 2), "train", awkward=True)
        train(fresh, _examples(range(500), "tune", awkward=True), awkward_steps, WEIGHTS, goes_on=True)
    if pictures:
        # Half come from another renderer, whose layouts the model has never seen.
        layouts, specimens = (STORE.parent / f"{name}-tune-{pictures}" for name in ("layouts", "specimens"))
        if not specimens.exists():
            drawn.write_set(layouts, range(pictures // 2), "tune")
            sets.write_set(specimens, range(pictures // 2), "tune", sets.MIX)
        calibrate([layouts, specimens])
    click.echo(measure(range(1000)))


if __name__ == "__main__":
    main()
