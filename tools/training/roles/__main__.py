"""tools/train roles: trains the role model, fits the confidence, and prints the score on documents kept apart."""

import os

import click

os.environ.setdefault("OMP_NUM_THREADS", "1")

from appliance.cards.locate.model import WEIGHTS
from tools.layouts import drawn
from tools.layouts.measure import measure
from tools.replay import STORE
from tools.specimens import sets
from tools.training.roles.calibrate import calibrate
from tools.training.roles.examples import example
from tools.training.roles.train import train


@click.command(help=__doc__)
@click.option("--pages", default=50_000, show_default=True, help="How many documents to invent.")
@click.option("--steps", default=7000, show_default=True, help="How many batches to train on; 0 keeps the model.")
@click.option("--pictures", default=240, show_default=True, help="How many to fit the confidence on; 0 keeps it.")
def main(pages: int, steps: int, pictures: int) -> None:
    if steps:
        examples = list(filter(None, (example(seed, "train") for seed in range(pages))))
        train(examples, list(filter(None, (example(seed, "tune") for seed in range(500)))), steps, WEIGHTS)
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
