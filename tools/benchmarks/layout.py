"""python -m tools.benchmarks.layout: how well lines, pictures and the upright turn are found on held-out specimens."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import click
import cv2
import numpy as np

from appliance.vision.layout import find_layout
from appliance.vision.layout_order import in_reading_order
from appliance.vision.types import Box, FlatCard, Region
from tools.specimens import KINDS, Mark, draw_card
from tools.specimens.scenes import LEVELS, degrade

RIGHT_TO_LEFT = ("arabic", "urdu")
LEAST_OVERLAP = {"portrait": 0.7, "logo": 0.4, "signature": 0.4, "barcode": 0.4, "stamp": 0.4, "fingerprint": 0.4}


def overlap(one: Box, other: Box) -> float:
    both = one.meet(other).area
    return both / (one.area + other.area - both)


def covered(box: Box, others: Sequence[Region | Mark]) -> float:
    return sum(box.meet(other.box).area for other in others) / box.area


def holder_of(line: Mark, found: Sequence[Region]) -> Region | None:
    """The one region that holds the whole line, with the margin that reading adds."""
    for region in found:
        margin = 0.2 * (region.box.width if region.turn else region.box.height)
        if region.turn == line.turn and region.box.grown(margin, margin).meet(line.box).area >= 0.9 * line.box.area:
            return region
    return None


def judge(marks: list[Mark], regions: Sequence[Region], kind: str) -> Iterator[tuple[str, bool]]:
    lines, found = [mark for mark in marks if mark.kind == "text"], [r for r in regions if r.kind == "text"]
    yield from (("text recall", covered(line.box, found) >= 0.7) for line in lines)
    yield from (("text precision", covered(region.box, lines) >= 1 / 3) for region in found)
    holders = [holder_of(line, found) for line in lines]
    yield from (("line whole", holder is not None) for holder in holders)
    yield from (("line whole and alone", holder is not None and holders.count(holder) == 1) for holder in holders)
    if kind in RIGHT_TO_LEFT:  # these kinds are printed in their reading order
        order = in_reading_order(found, right_to_left=True)
        places = [order.index(holder) for holder in holders if holder]
        yield f"{kind}: card in order", places == sorted(places)
        yield from ((f"{kind}: line whole", holder is not None) for holder in holders)
    for mark in marks:
        if mark.kind in LEAST_OVERLAP:
            best = max((overlap(mark.box, r.box) for r in regions if r.kind == mark.kind), default=0)
            yield f"{mark.kind} found", best >= LEAST_OVERLAP[mark.kind]


def judged_cards(cards: int, kinds: Sequence[str]) -> Iterator[tuple[str, bool]]:
    """Each is damaged, and turned at random."""
    for seed in range(cards):
        kind, rng = kinds[seed % len(kinds)], np.random.default_rng(seed)
        card = draw_card(seed, kind, "held-out")
        image = degrade(card.image, rng, str(rng.choice(LEVELS[1:])))
        flat = FlatCard(image, Box(0, 0, image.shape[1], image.shape[0]).corners()).turned(int(rng.integers(4)))
        layout = find_layout(flat)
        yield "upright", (upright := not layout.card.quad[0].any())
        yield from judge(card.marks, layout.regions if upright else (), kind)


@click.command(help=__doc__)
@click.option("--cards", default=450, show_default=True, type=click.IntRange(1))
@click.option("--kind", "kinds", type=click.Choice(KINDS), multiple=True, default=KINDS, help="Only this kind.")
def main(cards: int, kinds: tuple[str, ...]) -> None:
    cv2.setNumThreads(1)
    results = defaultdict(list)
    for name, right in judged_cards(cards, kinds):
        results[name].append(right)
    for name, outcomes in sorted(results.items()):
        click.echo(f"{name:24}{np.mean(outcomes):8.4f} of {len(outcomes)}")


if __name__ == "__main__":
    main()
