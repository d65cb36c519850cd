"""Prints an invented document and photographs it, so that the real text model reads it."""

import json
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from appliance.vision.types import FLAT_SIZE, Box, Image
from tools.layouts import invent
from tools.layouts.document import Document
from tools.specimens.canvas import Canvas
from tools.specimens.scenes import photograph
from tools.specimens.sets import FRAME, LEVELS, SCENES
from tools.specimens.truth import Split


def picture_of(document: Document, seed: int, split: Split) -> Image:
    canvas, rng = Canvas(seed, f"layout/{seed}", split), np.random.default_rng(seed)
    size = document.width, document.height
    # The paper's patterns are no larger than a flat card.
    canvas.begin(size, float(rng.choice([0, 0.2, 0.4])) * (max(size) <= FLAT_SIZE))
    if document.portrait:
        canvas.portrait(Box(*map(round, document.portrait)))
    for one in document.prints:
        style = canvas.label if one.is_label or not one.role else canvas.value
        if one.text.strip() and not one.faint:
            canvas.text(one.text, one.left, one.baseline, replace(style, size=one.size), room=one.width, turn=one.turn)
    scene, level = str(rng.choice(SCENES)), str(rng.choice(LEVELS))
    return photograph(canvas.card.image, rng, scene=scene, level=level, size=FRAME)[0]


def write_set(folder: Path, seeds: Iterable[int], split: Split) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "truth.jsonl").open("w", encoding="utf-8") as file:
        for seed in seeds:
            document, name = invent(seed, split), f"{seed:04}.jpg"
            cv2.imwrite(str(folder / name), picture_of(document, seed, split), [cv2.IMWRITE_JPEG_QUALITY, 90])
            print(json.dumps({"image": name} | document.content.to_json(), ensure_ascii=False), file=file, flush=True)
