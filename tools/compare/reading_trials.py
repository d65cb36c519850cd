"""Trials that are judged by how well the print is read afterwards."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import cv2
import numpy as np
from rapidfuzz import fuzz
from rapidfuzz.distance import Levenshtein

from appliance.vision.ocr import read_line
from appliance.vision.types import Image, Region
from tools.compare.cleaning import hough_skew, turned, without_rules
from tools.compare.pictures import Picture
from tools.compare.table import Table
from tools.compare.text_or_not import upright_regions
from tools.compare.thresholds import THRESHOLDS, dark_on_light, ink_of, wiener

PRODUCT = "**Grey strips, contrast evened**"
RULED = ("kebele", "viet_front", "viet_back")
# What is left after an outline that is a little off, or print that is crooked on its card.
SKEWS = {"level": 0.0, "1.5° off": 1.5, "4° off": 4.0}


def _squeezed(text: str) -> str:
    return "".join(text.split())


def _read(picture: Picture, image: Image) -> Iterator[tuple[str, str]]:
    """Each true line, and what the kiosk's model reads in its true box."""
    colour = image if image.ndim == 3 else cv2.cvtColor(image, cv2.COLOR_GRAY2BGR)
    for line in picture.lines:
        yield _squeezed(line.text), _squeezed(read_line(colour, Region("text", line.box, turn=line.turn)).text)


def _score(table: Table, method: str, texts: Sequence[tuple[str, str]], *groups: str) -> None:
    for truth, text in texts:
        table.add(method, "Lines exact", truth == text)
        for figure in ("Characters", *groups):
            table.add(method, figure, max(len(truth) - Levenshtein.distance(truth, text), 0), len(truth))


def thresholds(pictures: Sequence[Picture]) -> Table:
    table = Table("Thresholds")
    for picture in pictures:
        for name, threshold in {**THRESHOLDS, "": None}.items():
            for filtered in (False, True):
                method = (f"Wiener, {name or 'grey strips'}" if filtered else name) or PRODUCT
                with table.timing(method):
                    image = dark_on_light(picture.grey) if threshold else picture.grey if filtered else picture.image
                    image = wiener(image) if filtered else image
                    image = ~threshold(image) if threshold else image
                    texts = list(_read(picture, image))
                _score(table, method, texts, f"Wear {picture.level}")
                if threshold:
                    _score_ink(table, method, picture, image == 0)
    return table


def _score_ink(table: Table, method: str, picture: Picture, ink: Image) -> None:
    for line in picture.lines:
        found, true = (line.box.grown(4, 4).cut(mask) for mask in (ink, picture.text_ink > 0))
        table.add(method, "Ink F1", 2 * int((found & true).sum()), int(found.sum() + true.sum()))


def rule_removal(pictures: Sequence[Picture]) -> Table:
    table = Table("Ruled and dotted lines")
    for picture in pictures:
        group = "Ruled cards" if picture.kind in RULED else "Other cards"
        for method in ("Sauvola", "Sauvola, rules removed", "Grey strips, rules removed", PRODUCT):
            with table.timing(method):
                image = picture.image
                if "removed" in method:
                    image = without_rules(image, ink_of(picture.grey))
                if "Sauvola" in method:
                    image = ~ink_of(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY))
                texts = list(_read(picture, image))
            _score(table, method, texts, group)
    return table


def deskewing(pictures: Sequence[Picture]) -> Table:
    table = Table("Skew")
    for at, picture in enumerate(pictures):
        for figure, degrees in SKEWS.items():
            skew = degrees * (-1) ** at
            crooked = turned(picture.image, skew) if skew else picture.image
            for method in ("Hough deskew first", "**Each line cut along its own slope**"):
                with table.timing(method):
                    image = crooked
                    if "Hough" in method:
                        found = hough_skew(ink_of(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)))
                        image = turned(image, -found) if abs(found) > 0.2 else image
                        table.add(method, "Mean error, degrees", float(np.abs(found - skew)))
                    regions = upright_regions(replace(picture, image=image))
                    texts = [_squeezed(read_line(image, r).text) for r in regions if r.kind == "text"]
                for truth in map(_squeezed, (line.text for line in picture.lines)):
                    likeness = fuzz.partial_ratio(truth, "".join(texts).ljust(len(truth))) / 100
                    table.add(method, f"Characters, {figure}", likeness * len(truth), len(truth))
    return table
