"""The few pictures that ship with the kiosk, for `idkiosk demo` and `idkiosk doctor`."""

import json
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from appliance.vision.types import Box, Image, Quad
from tools.specimens import Specimen, codes, draw_card
from tools.specimens.artwork import size_of
from tools.specimens.portraits import likeness
from tools.specimens.scenes import camera, effects, paint, poses

FRAME = (1600, 1200)
CARD_LENGTH = 1200
MOST_BYTES = 150_000


@dataclass(frozen=True)
class Shot:
    name: str
    kind: str
    seed: int
    layout: int
    scene: str
    turn: float
    glare_on: str = ""  # a field, so that the demo has a doubt to show


# The seeds give adults whose cards are valid until 2035 or later.
SHOTS = [
    Shot("01-fayda-front", "fayda_front", 2, 6, "mat", 3),
    Shot("01-fayda-back", "fayda_back", 2, 6, "mat", -4),
    Shot("02-addis-front", "addis_front", 6, 9, "wood", -6, glare_on="full_name_ethiopic"),
    Shot("02-addis-back", "addis_back", 6, 9, "wood", 184),
    Shot("03-kebele-front", "kebele", 7, 7, "mat", 5),
    Shot("04-passport-front", "passport", 16, 7, "wood", -2),
    Shot("05-arabic-front", "arabic", 30, 30, "mat", 4),
]


def _add_glare(card: Specimen, box: Box) -> None:
    veil = np.zeros(card.image.shape[:2], np.uint8)
    cv2.ellipse(veil, (round(box.right - 20), round(box.top - 2)), (75, 30), -8, 0, 360, (255,), -1)
    card.image[:] = cv2.convertScaleAbs(card.image, alpha=0.88)
    paint.lay(card.image, np.full_like(card.image, 255), cv2.GaussianBlur(veil, (0, 0), 12))


def _picture(card: Specimen, shot: Shot) -> tuple[Image, Quad]:
    """The card fills most of the view, as it does under a kiosk's camera."""
    rng, shape = np.random.default_rng(shot.seed), (card.image.shape[1], card.image.shape[0])
    quad = poses.seen_from(shape, shot.turn, 5, 0, 2) * CARD_LENGTH + np.array(FRAME) / 2
    frame = camera.lay_card(camera.DESKS[shot.scene](rng, FRAME), card.image, quad, camera.ID1_CORNER, rng, 0.004)
    return effects.captured(frame, rng, effects.LEVEL["clean"], CARD_LENGTH), quad


def write_demo(folder: Path) -> None:
    (folder / "trust").mkdir(parents=True, exist_ok=True)
    (folder / "trust" / "specimen-issuer.pem").write_bytes(codes.issuer_pem())
    truth = {}
    for shot in SHOTS:
        card = draw_card(shot.seed, shot.kind, layout=shot.layout)
        for photo in (mark.box for mark in card.marks if mark.kind == "portrait"):
            photo.cut(card.image)[:] = likeness(size_of(photo), card.fields["sex"].values[0])
        if shot.glare_on and (box := card.fields[shot.glare_on].box):
            _add_glare(card, box)
        frame, quad = _picture(card, shot)
        jpegs = (cv2.imencode(".jpg", frame, [cv2.IMWRITE_JPEG_QUALITY, quality])[1] for quality in range(85, 0, -5))
        (folder / f"{shot.name}.jpg").write_bytes(next(jpeg for jpeg in jpegs if len(jpeg) <= MOST_BYTES).tobytes())
        truth[f"{shot.name}.jpg"] = {
            "card_type": card.card_type,
            "side": card.side,
            "quad": quad.round().astype(int).tolist(),
            "fields": {key: field.values[0] for key, field in card.fields.items()},
            "in_ethiopic": {key: field.values[1] for key, field in card.fields.items() if len(field.values) > 1},
        }
    lines = [f" {json.dumps(name)}: {json.dumps(about, ensure_ascii=False)}" for name, about in truth.items()]
    (folder / "truth.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
