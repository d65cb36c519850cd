"""tools/train forest: trains the forests that tell text from other ink, and writes them into tools/compare."""

from pathlib import Path

import click
import cv2
import numpy as np
from sklearn.ensemble import RandomForestClassifier

from tools.compare.components import Array, Components, components_of, features_of, with_votes
from tools.compare.forest import FORESTS, Forest, save_forests, text_chances
from tools.compare.pictures import draw_pictures
from tools.compare.text_or_not import truly_text
from tools.compare.thresholds import ink_of
from tools.specimens import Split

Card = tuple[Components, Array, Array]

TREES = 24
# Each tree sees so many components, which keeps training to a minute.
ROWS_A_TREE = 45_000


def draw_cards(count: int, split: Split, first: int) -> list[Card]:
    cards = []
    for picture in draw_pictures(count, split, first=first):
        parts = components_of(ink_of(picture.grey))
        cards.append((parts, features_of(parts, picture.image), truly_text(parts, picture)))
        parts.labels = parts.labels.astype(np.uint16)
    return cards


def fit(tables: list[Array], truths: list[Array], seed: int) -> Forest:
    table = np.vstack(tables)
    trained = RandomForestClassifier(
        TREES, min_samples_leaf=2, max_samples=min(ROWS_A_TREE, len(table)), random_state=seed
    ).fit(table, np.concatenate(truths))
    # scikit-learn numbers nodes depth first, so a node's first child follows it.
    trees = [estimator.tree_ for estimator in trained.estimators_]
    skips = np.concatenate([np.maximum(tree.children_right - np.arange(tree.node_count), 0) for tree in trees])
    thresholds = np.concatenate([tree.threshold for tree in trees])
    chances = np.concatenate([tree.value[:, 0, 1] for tree in trees])
    return Forest(
        np.cumsum([0, *(tree.node_count for tree in trees[:-1])]),
        np.concatenate([np.maximum(tree.feature, 0) for tree in trees]).astype(np.uint8),
        np.where(skips, thresholds, chances).astype(np.float32),
        skips.astype(np.uint16),
    )


def train(cards: list[Card], seed: int) -> tuple[Forest, Forest]:
    """The second forest must learn from votes on cards that the voter never saw, so two halves vote on each other."""
    halves = cards[::2], cards[1::2]
    voters = [fit([card[1] for card in half], [card[2] for card in half], seed) for half in halves]
    tables = [
        with_votes(parts, features, voter.chances(features))
        for half, voter in zip(halves, voters[::-1], strict=True)
        for parts, features, _ in half
    ]
    return voters[0], fit(tables, [card[2] for half in halves for card in half], seed)


@click.command(help=__doc__)
@click.option("--cards", default=272, show_default=True, type=click.IntRange(4))
@click.option("--seed", default=1, show_default=True, type=click.IntRange(0))
@click.option("--output", type=click.Path(path_type=Path), default=FORESTS)
def main(cards: int, seed: int, output: Path) -> None:
    cv2.setNumThreads(1)
    forests = train(draw_cards(cards, "train", seed * cards), seed)
    save_forests(output, forests)
    trial = draw_cards(cards // 10 + 1, "tune", 0)
    right = np.concatenate([(text_chances(parts, table, forests) > 0.5) == truth for parts, table, truth in trial])
    click.echo(f"{right.mean():.4f} of {len(right)} components of the tune split are classed rightly.")


if __name__ == "__main__":
    main()
