"""Writes photographed specimens and their truth, one JSON line to a picture."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from appliance.vision.types import Box, FlatCard
from tools.specimens import Specimen, Split, codes, draw_card
from tools.specimens.scenes import photograph
from tools.specimens.scenes.camera import ID1_CORNER

ETHIOPIAN = ["fayda_front"] * 5 + ["addis_front", "kebele"] * 4 + ["fayda_back", "addis_back", "passport"] * 2
OTHERS = ["td1", "td2", "european", "licence", "viet_front", "viet_back", "arabic", "urdu"]
# As a shop would see them: nine in ten are Ethiopian.
MIX = (ETHIOPIAN + ["unseen"] * 8) * 2 + OTHERS
SCENES = ["mat", "wood", "cloth", "pale", "forms", "scanner", "cropped"]
LEVELS = ["low", "medium", "high"]
FRAME = (1920, 1280)


def truth_of(card: Specimen, view: FlatCard) -> dict[str, Any]:
    """`view` says where the card's face lies in the picture."""

    def quad(box: Box | None) -> Any:
        return view.to_source(box).astype(float).round(1).tolist() if box else None

    return {
        "card_type": card.card_type,
        "side": card.side,
        "quad": view.quad.astype(float).round(1).tolist(),
        "fields": {key: {"values": truth.values, "quad": quad(truth.box)} for key, truth in card.fields.items()},
        "absent": card.absent,
        "withheld": card.withheld,
        "texts": card.texts,
        "regions": [{"kind": mark.kind, "quad": quad(mark.box), "text": mark.text} for mark in card.marks],
    }


def write_set(folder: Path, seeds: Iterable[int], split: Split, kinds: list[str], layout: int | None = None) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "specimen-issuer.pem").write_bytes(codes.issuer_pem())
    with (folder / "truth.jsonl").open("w", encoding="utf-8") as truth:
        for seed in seeds:
            rng, kind = np.random.default_rng(seed), kinds[seed % len(kinds)]
            card = draw_card(seed, kind, split, layout)
            scene, level = str(rng.choice(SCENES)), str(rng.choice(LEVELS))
            corner = 0.004 if kind == "kebele" else ID1_CORNER
            frame, quad = photograph(card.image, rng, scene=scene, level=level, corner_radius=corner, size=FRAME)
            name = f"{seed:04}.jpg"
            (folder / name).write_bytes(cv2.imencode(".jpg", frame, [cv2.IMWRITE_JPEG_QUALITY, 90])[1].tobytes())
            about = {"image": name, "group": kind, "level": level, "scene": scene}
            print(
                json.dumps(about | truth_of(card, FlatCard(card.image, quad)), ensure_ascii=False),
                file=truth,
                flush=True,
            )
