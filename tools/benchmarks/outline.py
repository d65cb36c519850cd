"""python -m tools.benchmarks.outline SET...: how exact the outline is, in a preview and in a still, and what it costs.

A set is a folder of pictures with a truth.jsonl. Overlap is Jaccard's index on the flat card.
"""

import json
import statistics
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import click
import cv2
import numpy as np

from appliance.vision.outline import find_outline, find_outlines, track_outline
from appliance.vision.quality import assess, glance
from appliance.vision.rectify import flatten
from appliance.vision.types import Box, Image, Quad

Result = TypeVar("Result")
STAGES: dict[str, Callable[[Image], Quad | None]] = {"network alone": track_outline, "with edges": find_outline}
PREVIEW_LENGTH = 640
# The true corners of a cropped picture may lie this many pixels outside it.
ROUNDING = 2


def overlap(true: Quad, found: Quad | None) -> float:
    if found is None:
        return 0.0
    card = Box(0, 0, 1000, 630).corners()
    flat = cv2.perspectiveTransform(found.astype(np.float32)[None], cv2.getPerspectiveTransform(true, card))[0]
    # OpenCV's intersection fails on a shared edge.
    flat = cv2.convexHull(flat + np.float32(0.01))
    both = cv2.intersectConvexConvex(flat, card)[0]
    return float(both / (cv2.contourArea(flat) + cv2.contourArea(card) - both))


def _by_stage(image: Image, true: Quad) -> list[float]:
    return [overlap(true, find(image)) for find in STAGES.values()]


def _time_steps(image: Image, costs: dict[str, list[float]]) -> None:
    def timed(name: str, step: Callable[[], Result]) -> Result:
        started = time.process_time()
        result = step()
        costs[name].append(1000 * (time.process_time() - started))
        return result

    for outline in timed("find_outlines", lambda: find_outlines(image)):
        timed("assess", partial(assess, image, timed("flatten", partial(flatten, image, outline.quad)), outline.close))
    preview = cv2.resize(image, None, fx=PREVIEW_LENGTH / max(image.shape), fy=PREVIEW_LENGTH / max(image.shape))
    if (near := timed("track_outline", lambda: track_outline(preview))) is not None:
        timed("track_outline near", partial(track_outline, preview, near))
        timed("glance", partial(glance, preview, near))


@click.command(help=__doc__)
@click.argument("sets", nargs=-1, required=True, type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(sets: tuple[Path, ...]) -> None:
    cv2.setNumThreads(1)
    costs: dict[str, list[float]] = defaultdict(list)
    print(f"{'':24}{'cards':>6}", *(f"{stage:>16}" for stage in STAGES), f"{'least':>7}{'under 0.9':>10}")
    for folder in sets:
        groups, refused = defaultdict(list), []
        for index, line in enumerate((folder / "truth.jsonl").read_text(encoding="utf-8").splitlines()):
            truth = json.loads(line)
            image = cv2.imread(str(folder / truth["image"]))
            if not truth.get("quad"):
                refused.append(find_outline(image) is None)
                continue
            true = np.array(truth["quad"], np.float32)
            cut_off = np.maximum(-true, true - image.shape[1::-1]).max() > ROUNDING
            groups[f"{folder.name}, cut off" if cut_off else folder.name].append(_by_stage(image, true))
            if index % 4 == 0:
                _time_steps(image, costs)
        for name, rows in groups.items():
            means, final = np.mean(rows, axis=0), np.array(rows)[:, -1]
            print(f"{name:24}{len(rows):6}", *(f"{mean:16.4f}" for mean in means), end=" ")
            print(f"{final.min():7.3f}{(final < 0.9).sum():10}")
        if refused:
            print(f"{folder.name}: {sum(refused)} of {len(refused)} empty desks refused")
    for name, times in costs.items():
        print(f"{name:24}{statistics.median(times):6.1f} ms CPU, median")


if __name__ == "__main__":
    main()
