"""Sets a line of text as an ink mask, from cached glyphs: far quicker than shaping every line."""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from random import Random

import cv2
import numpy as np
from PIL import Image as Pillow
from PIL import ImageDraw, ImageFont

from appliance.vision.bidi import reorder
from appliance.vision.pen import PEN_MARK
from appliance.vision.types import Image
from tools.specimens.fonts import pick_pen_model
from tools.specimens.handwriting import any_hand, written
from tools.training.recogniser.alphabet import SAME_SHAPE
from tools.training.recogniser.fonts import Family, Fonts, coverage
from tools.training.recogniser.machines import struck

EM = 40
CANVAS_HEIGHT, BASELINE = 112, 72
# There are few Ethiopic fonts, so each letter is also drawn in this many bent forms.
BENT_FORMS = 12
# Where text is shaped, some fonts join a run of Ge'ez numerals under one bar.
_NUMERAL_RUN_OR_CHARACTER = re.compile("[\u1369-\u137c]+|.")


@dataclass(frozen=True)
class Type:
    """A line's ink from 0 to 255, cut tight, with its text from left to right."""

    ink: Image
    text: str
    centres: list[float]  # of each character as a share of the width; empty for joined scripts
    label_scale: float = 1.0  # of a smaller label before the value


@cache
def _face(font: Path, size: int, shaping: bool = False) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(font, size, layout_engine=ImageFont.Layout.RAQM if shaping else ImageFont.Layout.BASIC)


@cache
def _true_size(font: Path, ethiopic: bool) -> float:
    """Fonts of one nominal size differ; this evens out the height of their letters."""
    _, top, _, bottom = _face(font, 100).getbbox("በ" if ethiopic else "H")
    return 72 / (bottom - top)


def _bend(ink: Image, random: Random) -> Image:
    height, width = ink.shape
    # A coarse grid changes a letter's proportions, a fine one the size of its hooks and rings.
    side, reach = random.choice([(3, 0.027 * EM), (3, 0.027 * EM), (5, 0.02 * EM)])
    grid = np.array([random.gauss(0, reach) for _ in range(2 * side**2)], np.float32).reshape(side, side, 2)
    shift = cv2.resize(grid - grid.mean(axis=(0, 1)), (width, height), interpolation=cv2.INTER_CUBIC)
    y, x = np.indices((height, width), np.float32)
    return cv2.remap(ink, x + shift[..., 0], y + shift[..., 1], cv2.INTER_LINEAR)


@cache
def _glyph(font: Path, character: str, size: int, form: int) -> tuple[Image, int, int, float]:
    """Ink, its left and top from the pen, and the advance."""
    if form:
        ink, left, top, advance = _glyph(font, character, size, 0)
        return _bend(ink, Random(f"{font.name}{character}{form}")), left, top, advance
    face = _face(font, round(size * _true_size(font, _is_ethiopic(character))), len(character) > 1)
    left, top, right, bottom = map(int, face.getbbox(character, anchor="ls"))
    picture = Pillow.new("L", (right - left + 6, bottom - top + 6))
    ImageDraw.Draw(picture).text((3 - left, 3 - top), character, 255, face, "ls")
    return np.asarray(picture), left - 3, top - 3, face.getlength(character)


def _is_ethiopic(character: str) -> bool:
    return "\u1200" <= character[0] <= "\u137f"


def _font_for(text: str, families: list[Family], random: Random) -> Path | None:
    for _ in range(20):
        font = random.choice(random.choice(families))
        if coverage(font).issuperset(text):
            return font
    return None


def _set_piece(text: str, fonts: Fonts, script: str, random: Random, bend: bool) -> tuple[Image, list[float]] | None:
    ethiopic = _font_for("".join(filter(_is_ethiopic, text)), fonts.ethiopic, random)
    others = "".join(letter for letter in text if not _is_ethiopic(letter))
    latin = _font_for(others, fonts.mrz if script == "mrz" else fonts.latin, random)
    if ethiopic is None or latin is None:
        return None
    tracking = random.choice([0, 0, 0, random.uniform(-0.04, 0.03), random.uniform(0, 0.14)]) * EM
    space = random.uniform(0.2, 0.45) * EM + max(tracking, 0)
    bent = bend and random.random() < 0.55
    # Many Ethiopic faces let a vowel's mark run into the next letter.
    crowding = random.choice([0, 0.05, 0.13, 0.2]) * EM if bend and tracking >= 0 else 0
    latin_size = EM if others == text else random.choice([EM - 4, EM, EM + 4])
    # Engraving and a phone's denoising leave little of a full stop.
    dot_strength = random.uniform(0.2, 0.7) if bend and random.random() < 0.4 else 1.0
    typed = bend and random.random() < 0.18
    # A typewriter gives every letter the same room.
    pitch = EM * (0.62 if others == text else 0.85) if typed and random.random() < 0.3 else 0
    canvas = np.zeros((CANVAS_HEIGHT, (len(text) + 1) * 2 * EM), np.uint8)
    pen, centres = float(EM // 2), []
    for character in _NUMERAL_RUN_OR_CHARACTER.findall(text) if bend and random.random() < 0.6 else text:
        if character == " ":
            advance = max(space, 0.8 * _glyph(latin, " ", latin_size, 0)[3] + tracking)
        else:
            if _is_ethiopic(character):
                font, size, form = ethiopic, EM, random.randint(1, BENT_FORMS)
            else:
                font, size, form = latin, latin_size, int(random.random() < 0.4)
            ink, left, top, advance = _glyph(font, character, size, form if bent else 0)
            if pitch and advance < pitch:
                left, advance = left + round((pitch - advance) / 2), pitch
            x, y = max(round(pen) + left, 0), BASELINE + top
            if typed:
                ink, y = struck(ink, random), y + round(random.gauss(0, 0.6))
            if character != "_" and not ink.any():
                return None
            patch = canvas[y : y + ink.shape[0], x : x + ink.shape[1]]
            np.maximum(patch, cv2.convertScaleAbs(ink, alpha=dot_strength) if character == "." else ink, out=patch)
            advance += tracking - random.random() * (crowding if _is_ethiopic(character) else crowding / 3)
        centres += [pen + advance * (at + 0.5) / len(character) for at in range(len(character))]
        pen += advance
    return canvas[:, : round(pen) + EM // 2], centres


def _write_piece(text: str, fonts: Fonts, random: Random) -> tuple[Image, list[float]] | None:
    if not all(letter.isascii() or "\u1200" <= letter <= "\u135a" for letter in text):
        return None
    ink, rise = written(text, pick_pen_model(random, fonts.split), EM, any_hand(random))
    if rise > BASELINE or len(ink) - rise > CANVAS_HEIGHT - BASELINE:
        return None
    canvas = np.pad(ink, ((BASELINE - rise, CANVAS_HEIGHT - BASELINE + rise - len(ink)), (EM // 2, EM // 2)))
    return canvas, (EM // 2 + np.linspace(0, ink.shape[1], len(_marked(text)))).tolist()


def _marked(text: str) -> str:
    return " ".join(PEN_MARK + word for word in text.split())


def _set_joined(text: str, families: list[Family], random: Random) -> Type | None:
    font = _font_for(text, families, random)
    if font is None:
        return None
    picture = Pillow.new("L", ((len(text) + 2) * EM, 4 * EM))
    ImageDraw.Draw(picture).text((EM, 2.6 * EM), text, 255, _face(font, EM, True), "ls", direction="rtl")
    standing = "".join(text[at] for at in reorder(text)).translate(SAME_SHAPE)
    return Type(np.asarray(picture.crop(picture.getbbox())), standing, [])


def typeset(script: str, pieces: list[str], fonts: Fonts, random: Random, bend: bool = True) -> Type | None:
    """None if no font has the letters."""
    if script in ("arabic", "urdu"):
        return _set_joined(pieces[0], getattr(fonts, script), random)
    parts: list[Image] = []
    centres: list[float] = []
    scale = 1.0
    for piece in pieces:
        by_pen = script == "pen" and piece is pieces[-1]
        made = _write_piece(piece, fonts, random) if by_pen else _set_piece(piece, fonts, script, random, bend)
        if made is None:
            return None
        ink, places = made
        start = sum(part.shape[1] for part in parts)
        if piece is not pieces[-1]:
            # A label is smaller and often paler than the value after it, and may sit off its baseline.
            scale, drop = random.uniform(0.62, 1.0), random.choice([0, 0, random.uniform(-0.1, 0.25) * EM])
            matrix = np.array([[scale, 0, 0], [0, scale, BASELINE * (1 - scale) + drop]])
            width = round(ink.shape[1] * scale + random.uniform(-0.5, 0.3) * EM)
            ink = cv2.convertScaleAbs(cv2.warpAffine(ink, matrix, (width, CANVAS_HEIGHT)), alpha=random.uniform(0.6, 1))
            places = [place * scale for place in places] + [width]
        centres += [start + place for place in places]
        parts.append(ink)
    line = np.hstack(parts)
    left, top, width, height = cv2.boundingRect((line > 60).view(np.uint8))
    if height < EM // 2:
        return None
    shares = [(x - left) / width for x in centres]
    text = " ".join([*pieces[:-1], _marked(pieces[-1]) if script == "pen" else pieces[-1]])
    return Type(line[top : top + height, left : left + width], text, shares, scale)
