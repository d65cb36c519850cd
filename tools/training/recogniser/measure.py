"""tools/train recogniser.measure: the shipped line model beside stock Tesseract, on fonts kept out of training."""

import json
import re
import time
from collections.abc import Callable
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path
from random import Random

import click
import cv2
import numpy as np
import tesserocr
from rapidfuzz.distance import Levenshtein

from appliance.vision.engines import model_folder
from appliance.vision.ocr import read_line
from appliance.vision.pen import PEN_MARK
from appliance.vision.types import Box, Image, Region
from tools.training.recogniser.damage import Line
from tools.training.recogniser.fonts import held_out_fonts
from tools.training.recogniser.lines import lines

SMALLEST_LETTER = 14
# Blur of up to this share of the letters' height: 1 pixel on the smallest, where print is still legible by eye.
HARDEST_BLUR = 0.07
CONFIDENCE_BANDS = (0, 0.5, 0.7, 0.9, 0.97, 0.995, 1)
_NOT_ETHIOPIC_LETTER = re.compile("[^\u1200-\u135a]")
_FOREIGN_LETTER = re.compile("[^ -~\u1200-\u137f]")


def held_out_lines(count: int, seed: int, pen: bool = False) -> list[Line]:
    """Without accented letters, which stock `amh+eng` could not be expected to read."""
    supply = lines(held_out_fonts(), Random(seed), smallest=SMALLEST_LETTER, hardest=HARDEST_BLUR, training=False)
    large_enough = (line for line in supply if round(line.smallest_letter) >= SMALLEST_LETTER)
    wanted = (line for line in large_enough if (PEN_MARK in line.text) == pen)
    plain = (replace(line, text=line.text.replace(PEN_MARK, "")) for line in wanted)
    return list(islice((line for line in plain if not _FOREIGN_LETTER.search(line.text)), count))


def read_ours(grey: Image, ink: Box) -> Region:
    return read_line(cv2.cvtColor(grey, cv2.COLOR_GRAY2BGR), Region("text", ink))


def stock_reader(language: str, mode: int) -> Callable[[Image], str]:
    engine = tesserocr.PyTessBaseAPI(str(model_folder(language)), language, mode, variables={"debug_file": "/dev/null"})

    def read(grey: Image) -> str:
        engine.SetImageBytes(grey.tobytes(), grey.shape[1], grey.shape[0], 1, grey.shape[1])
        return " ".join(engine.GetUTF8Text().split())

    return read


def character_error(read: list[str], truth: list[str]) -> float:
    return sum(Levenshtein.distance(*pair) for pair in zip(read, truth, strict=True)) / sum(map(len, truth))


def _compare(sample: list[Line]) -> list[Region]:
    def report(name: str, texts: list[str]) -> None:
        exact = np.mean([text == line.text for text, line in zip(texts, sample, strict=True)])
        error = character_error(texts, [line.text for line in sample])
        milliseconds = 1000 * (time.process_time() - started) / len(sample)
        click.echo(f"{name:24}{error:8.2%} of characters wrong{exact:8.1%} of lines exact{milliseconds:7.1f} ms a line")

    read_ours(sample[0].grey, sample[0].ink)
    started = time.process_time()
    ours = [read_ours(line.grey, line.ink) for line in sample]
    report("ours", [region.text for region in ours])
    for mode in (tesserocr.PSM.SINGLE_LINE, tesserocr.PSM.RAW_LINE):
        stock = stock_reader("amh+eng", mode)
        started = time.process_time()
        report(f"stock amh+eng, psm {mode}", [stock(line.grey) for line in sample])
    return ours


def chances_and_outcomes(ours: list[Region], sample: list[Line]) -> list[tuple[float, bool]]:
    """Each letter's chance, and whether it was right. A missed letter is charged to its less sure neighbour."""
    outcomes = []
    for region, line in zip(ours, sample, strict=True):
        chances, wrong = [glyph.confidence for glyph in region.glyphs], set()
        for edit in Levenshtein.editops(region.text, line.text) if chances else []:
            at = edit.src_pos
            near = [n for n in (at - 1, at) if 0 <= n < len(chances)] if edit.tag == "insert" else [at]
            wrong.add(min(near, key=chances.__getitem__))
        outcomes += [(chance, at not in wrong) for at, chance in enumerate(chances)]
    return outcomes


def _calibration(ours: list[Region], sample: list[Line]) -> None:
    chances, right = np.array(chances_and_outcomes(ours, sample)).T
    for low, high in pairwise(CONFIDENCE_BANDS):
        if (band := (chances > low) & (chances <= high)).any():
            said, was = chances[band].mean(), right[band].mean()
            click.echo(f"confidence {low:.3f} to {high:.3f}: {band.sum():6} letters, said {said:.4f}, right {was:.4f}")
    offered = [
        line.text[edit.dest_pos] in dict(region.glyphs[edit.src_pos].alternatives)
        for region, line in zip(ours, sample, strict=True)
        for edit in Levenshtein.editops(region.text, line.text)
        if edit.tag == "replace"
    ]
    click.echo(f"The right letter was among the alternatives of {sum(offered)} of {len(offered)} wrong ones.")


def _real_print(folder: Path) -> None:
    """Only Ethiopic letters are compared."""
    stock = stock_reader("amh", tesserocr.PSM.RAW_LINE)
    texts: dict[str, list[str]] = {"truth": [], "ours": [], "stock amh": []}
    entries = [json.loads(row) for row in (folder / "truth.jsonl").read_text(encoding="utf-8").splitlines()]
    for entry in entries:
        grey = cv2.imread(str(folder / entry["image"]), cv2.IMREAD_GRAYSCALE)
        left, top, width, height = cv2.boundingRect((grey < 128).view(np.uint8))
        ours = read_ours(grey, Box(left, top, left + width, top + height)).text
        for column, text in zip(texts.values(), (entry["text"], ours, stock(grey)), strict=True):
            column.append(_NOT_ETHIOPIC_LETTER.sub("", text))
    truth = texts.pop("truth")
    for name, read in texts.items():
        exact = sum(map(str.__eq__, read, truth))
        click.echo(f"{name:24}{character_error(read, truth):8.2%} of letters wrong, {exact} of {len(truth)} exact")


@click.command(help=__doc__)
@click.option("--lines", "count", default=1500, show_default=True)
@click.option("--seed", default=2, show_default=True, help="The confidence was fitted on seed 1.")
@click.option("--real", type=click.Path(exists=True, path_type=Path), help="Pictures of lines, with a truth.jsonl.")
def main(count: int, seed: int, real: Path | None) -> None:
    cv2.setNumThreads(1)
    sample = held_out_lines(count, seed)
    _calibration(_compare(sample), sample)
    if real:
        _real_print(real)


if __name__ == "__main__":
    main()
