"""python -m tools.benchmarks.teaching: teaches each layout from one picture, and reads its other pictures."""

import json
import re
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import cv2
import numpy as np

from appliance.cards import interpret
from appliance.cards.catalog import CardType, TeachingError, list_types
from appliance.cards.locate.register import RECOGNISED, Seen, compare
from appliance.cards.teach import teach
from appliance.schema import Findings
from appliance.vision.ocr import read_line
from appliance.vision.page import read_page
from appliance.vision.types import Page
from tools.specimens import SPLITS, Split, draw_card
from tools.specimens.scenes import photograph
from tools.specimens.sets import LEVELS, SCENES

# The first three kebele layouts are one form with its rows in other orders, which makes them hard to tell apart.
LAYOUTS = ["unseen"] * 12 + ["kebele"] * 3 + ["european", "licence", "viet_front", "arabic", "urdu"]


@dataclass(eq=False)
class Sample:
    name: str
    page: Page | None
    values: dict[str, list[str]]  # for each key, those that are right; the first is as printed or as stored


def rendered(split: Split, holders: int) -> Iterator[tuple[str, Sample]]:
    """Each layout's first holder is photographed with care, as an example would be, and the others anyhow."""
    for layout, kind in enumerate(LAYOUTS):
        for holder in range(holders):
            seed = 1000 * layout + holder
            card, rng = draw_card(seed, kind, split, layout), np.random.default_rng(seed)
            scene, level = (str(rng.choice(SCENES)), str(rng.choice(LEVELS))) if holder else ("mat", "low")
            frame, _ = photograph(card.image, rng, scene=scene, level=level, turn=rng.uniform(0, 360))
            values = {
                key: sorted(truth.values, key=lambda value: not any(value in text for text in card.texts))
                for key, truth in card.fields.items()
                if truth.box
            }
            yield f"{kind} {layout}", Sample(f"{seed} {level}", read_page(frame), values)


def photographed(folder: Path) -> Iterator[tuple[str, Sample]]:
    """Each group of a set is one document. Its `texts` are taught under made-up keys, so that no label helps."""
    for truth in map(json.loads, (folder / "truth.jsonl").read_text(encoding="utf-8").splitlines()):
        if truth.get("level") == "inside":
            values = {f"text_{number}": [text] for number, text in enumerate(truth.get("texts", []))}
            yield truth["group"], Sample(truth["image"], read_page(cv2.imread(str(folder / truth["image"]))), values)


def plain(text: str) -> str:
    return re.sub(r"[\s,]+", " ", text.casefold())


def judged(sample: Sample, findings: Findings, heading: str, misses: bool) -> Iterator[tuple[str, bool]]:
    for key, values in sample.values.items():
        found = findings.fields.get(key)
        right = found is not None and plain(found.value) in map(plain, values)
        yield f"{heading}: fields exact", right
        if found:
            yield f"{heading}: flagged", found.status == "check"
        if found and found.status != "check":
            yield f"{heading}: wrong unflagged", not right
        if misses and not right and findings.fields:
            click.echo(f"{heading}, {sample.name}: {key} {found and (found.value, found.status)}, not {values[0]!r}")


def first_taught(name: str, samples: list[Sample], folder: Path) -> Sample | None:
    """The first picture that is not refused, as a teacher would take another."""
    for sample in samples:
        try:
            if sample.page and sample.values:
                teach(name, sample.page, {key: values[0] for key, values in sample.values.items()}, folder)
                return sample
        except TeachingError as error:
            click.echo(f"{name}, {sample.name}: {error}")
    return None


def measure(groups: dict[str, list[Sample]], misses: bool) -> None:
    results: dict[str, list[float]] = defaultdict(list)
    with TemporaryDirectory() as directory:
        folder = Path(directory)
        examples = {name: first_taught(name, samples, folder) for name, samples in groups.items()}
        types = list_types(folder)
        for name, sample in ((name, sample) for name, samples in groups.items() for sample in samples):
            if sample is not examples[name]:
                for figure, outcome in trial(name, sample, types, misses):
                    results[figure].append(outcome)
                    if figure in ("recognised", "taught: fields exact"):
                        results[f"~{name}: {figure}"].append(outcome)
    first_time = sum(examples[name] is samples[0] for name, samples in groups.items())
    click.echo(f"{len(types)} types taught, {first_time} from their first picture")
    for figure, outcomes in sorted(results.items()):
        spread = f", from {min(outcomes):.2f} to {max(outcomes):.2f}" if figure.startswith("likeness") else ""
        click.echo(f"{figure.lstrip('~'):44}{np.mean(outcomes):9.4f} of {len(outcomes)}{spread}")


def trial(name: str, sample: Sample, types: list[CardType], misses: bool) -> Iterator[tuple[str, float]]:
    page, untaught, taught = sample.page, Findings(), Findings()
    if page:
        reread, seen = partial(read_line, page.card.image), Seen(page)
        untaught = interpret(page, reread=reread)
        started = time.process_time()
        taught = interpret(page, taught=types, reread=reread)
        yield "CPU ms a card, with all types installed", 1000 * (time.process_time() - started)
        for other in types:
            likeness = compare(seen, other).likeness
            yield f"likeness to {'its own' if other.name == name else 'another'} type", likeness
            if other.name != name:
                yield "taken for another type, even if alone", likeness >= RECOGNISED
            if misses and (likeness >= RECOGNISED) != (other.name == name):
                click.echo(f"{name}, {sample.name}: likeness {likeness:.2f} to {other.name}")
    if sample.values:
        yield "recognised", taught.card_type == name
        yield from judged(sample, untaught, "untaught", False)
        yield from judged(sample, taught, "taught", misses)


@click.command(help=__doc__)
@click.option("--set", "folder", type=click.Path(exists=True, path_type=Path), help="Photographs with a truth.jsonl.")
@click.option("--holders", default=6, show_default=True, type=click.IntRange(2), help="For each rendered layout.")
@click.option("--split", default="held-out", show_default=True, type=click.Choice(SPLITS))
@click.option("--misses", is_flag=True, help="List each miss.")
def main(folder: Path | None, holders: int, split: Split, misses: bool) -> None:
    cv2.setNumThreads(1)
    groups: dict[str, list[Sample]] = defaultdict(list)
    for name, sample in photographed(folder) if folder else rendered(split, holders):
        groups[name].append(sample)
    measure(groups, misses)


if __name__ == "__main__":
    main()
