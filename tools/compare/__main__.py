"""python -m tools.compare: the papers' methods and the kiosk's own, on the same pictures, as Markdown tables."""

from collections.abc import Callable, Sequence
from functools import cache

import click
import cv2

from tools.compare import layout_trials, reading_trials
from tools.compare.pictures import MIXED, Picture, draw_pictures
from tools.compare.table import Table
from tools.specimens import SPLITS, Split

# Each trial with its kinds of card, and its share of --cards: those that read every line many times take fewer.
TRIALS: dict[str, tuple[Callable[[Sequence[Picture]], Table], tuple[str, ...], float]] = {
    "thresholds": (reading_trials.thresholds, MIXED, 0.5),
    "skew": (reading_trials.deskewing, MIXED, 0.34),
    "rules": (reading_trials.rule_removal, MIXED, 0.5),
    "text": (layout_trials.text_or_not, MIXED, 1),
    "lines": (layout_trials.lines, MIXED, 1),
    "arabic": (layout_trials.right_to_left_lines, ("arabic", "urdu"), 0.8),
    "vietnamese": (layout_trials.vietnamese, ("viet_front", "viet_back"), 0.6),
}


@click.command(help=__doc__)
@click.option("--cards", default=68, show_default=True, type=click.IntRange(3))
@click.option("--only", type=click.Choice(list(TRIALS)), multiple=True, default=list(TRIALS), help="Only this table.")
@click.option("--split", default="held-out", show_default=True, type=click.Choice(SPLITS))
def main(cards: int, only: tuple[str, ...], split: Split) -> None:
    cv2.setNumThreads(1)

    @cache
    def picture(seed: int, kinds: tuple[str, ...]) -> Picture:
        return next(draw_pictures(1, split, kinds, seed))

    for trial, kinds, share in map(TRIALS.__getitem__, only):
        pictures = [picture(seed, kinds) for seed in range(int(share * cards))]
        click.echo(f"{trial(pictures)}\n{len(pictures)} cards.\n")


if __name__ == "__main__":
    main()
