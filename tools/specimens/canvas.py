"""A card being printed, which notes the truth of all that goes on it."""

from dataclasses import dataclass, replace
from random import Random

import cv2
import numpy as np
from numpy.random import Generator

from appliance.vision.types import FLAT_SIZE, Box, Image, RegionKind
from tools.specimens import artwork, codes, fonts, handwriting, stock
from tools.specimens.people import invent_holder
from tools.specimens.portraits import portrait
from tools.specimens.scenes import paint
from tools.specimens.scenes.paint import Colour, Size
from tools.specimens.truth import Mark, Specimen, Split, Truth

ID1 = (FLAT_SIZE, 807)
ID2 = (FLAT_SIZE, 902)
WHITE = (250.0, 250.0, 250.0)
BLACK = (20.0, 20.0, 20.0)
MARGIN = 18
# People write larger than the print that they stand in for.
PEN_SIZE = 1.25


@dataclass(frozen=True)
class Style:
    face: fonts.Typeface
    size: float
    colour: Colour
    tracking: float = 0
    hand: handwriting.Hand | None = None

    def sized(self, size: float) -> "Style":
        return replace(self, size=size)

    def set(self, text: str, size: int) -> tuple[Image, int]:
        """The line's ink, and how far its top stands above the baseline."""
        if self.hand:
            return handwriting.written(text, self.face, size, self.hand)
        return fonts.typeset(text, self.face, size, self.tracking)


def pen_style(random: Random, split: Split, size: float) -> Style:
    face, ink = fonts.pick_pen_model(random, split), random.choice(handwriting.INKS)
    return Style(face, size, ink, hand=handwriting.any_hand(random))


class Canvas:
    """`design` draws what every card of a layout shares, and `chance` what differs from holder to holder."""

    def __init__(self, seed: int, design: str, split: Split, pen: bool = False) -> None:
        self._writer = Random(f"pen/{split}/{seed}") if pen else None
        self.split, self.holder = split, invent_holder(seed, split)
        self.design, self.chance = Random(f"{split}/{design}"), Random(f"{split}/{seed}")
        self._looks = self.chance.getrandbits(32)
        self.card = Specimen(np.zeros((0, 0, 3), np.uint8))
        self.choose_styles()

    def choose_styles(self, arabic: list[fonts.Family] = fonts.ARABIC) -> None:
        design = self.design
        regular, bold = fonts.pick_typefaces(design, self.split, arabic)
        tinted = paint.from_hsv(design.uniform(0, 360), design.uniform(0.3, 0.9), design.uniform(0.25, 0.55))
        ink = paint.from_hsv(design.uniform(200, 260), design.uniform(0, 0.5), design.uniform(0.03, 0.2))
        self.label = Style(design.choice([regular, regular, bold]), 23, design.choice([tinted, tinted, ink]))
        self.title = Style(bold, 40, design.choice([tinted, ink]))
        if design.random() < 0.3:
            regular, bold = fonts.pick_typefaces(design, self.split, arabic)
        self.value = Style(design.choice([regular, bold, bold]), 31, ink)
        if self._writer:
            self.value = pen_style(self._writer, self.split, 31)

    def begin(self, size: Size, busy: float, card_type: str | None = None, side: str | None = None) -> None:
        self.width, self.height = size
        self.card = Specimen(stock.blank(self.fixed(), size, busy), card_type, side)
        ink, _ = fonts.typeset("SPECIMEN", self.title.face, 150)
        scale = self.width * self.design.uniform(0.45, 0.8) / ink.shape[1]
        ink = cv2.resize(ink, None, fx=scale, fy=scale)
        # A network must not learn which way is up from a word that real cards lack.
        ink = cv2.flip(ink, -1) if self.split == "train" and self.chance.random() < 0.5 else ink
        top = self.height * self.design.uniform(0.35, 0.55)
        self.ink(ink, (self.width - ink.shape[1]) / 2, top, BLACK, self.design.uniform(0.05, 0.17))

    def fixed(self) -> Generator:
        return np.random.default_rng(self.design.getrandbits(32))

    def personal(self) -> Generator:
        return np.random.default_rng(self.chance.getrandbits(32))

    def lay(self, picture: Image, cover: Image, left: float, top: float) -> Box:
        """Puts a picture on the card through a mask, and returns the part of the card that it lies on."""
        left, top = round(left), round(top)
        box = Box(left, top, left + cover.shape[1], top + cover.shape[0]).meet(Box(0, 0, self.width, self.height))
        if box.area:
            part = Box(box.left - left, box.top - top, box.right - left, box.bottom - top)
            paint.lay(box.cut(self.card.image), part.cut(picture), part.cut(cover))
        return box

    def ink(self, mask: Image, left: float, top: float, colour: Colour, strength: float = 1) -> Box:
        cover = cv2.convertScaleAbs(mask, alpha=strength)
        return self.lay(paint.filled((mask.shape[1], mask.shape[0]), colour), cover, left, top)

    def fill(self, box: Box, colour: Colour) -> None:
        box.cut(self.card.image)[:] = colour

    def rule(self, left: float, right: float, y: float, dash: int = 0) -> None:
        """A line to write on, solid or in dashes of that length."""
        along = np.arange(max(round(right - left), 1))
        line = np.tile(np.where(along % (dash + 5) < dash if dash else along >= 0, 200, 0).astype(np.uint8), (2, 1))
        self.ink(line, left, y, self.label.colour)

    def text(
        self, text: str, x: float, baseline: float, style: Style, anchor: float = 0, room: float = 0, turn: int = 0
    ) -> Box:
        """One line, set smaller if it lacks room. `anchor` is the share of it left of `x`.

        With `turn` 1 it runs upwards from (x, baseline), and with 3 downwards.
        """
        if not room:
            room = self.height if turn else x - MARGIN if anchor == 1 else self.width - MARGIN - (0 if anchor else x)
        ink, rise = style.set(text, round(style.size * (PEN_SIZE if style.hand else 1)))
        if ink.shape[1] > room:
            ink, rise = style.set(text, max(int(style.size * room / ink.shape[1]), 9))
        height, length = ink.shape
        corners = {0: (x - anchor * length, baseline - rise), 1: (x - rise, baseline - length)}
        left, top = corners.get(turn, (x + rise - height, baseline))
        box = self.ink(np.ascontiguousarray(np.rot90(ink, turn)), left, top, style.colour)
        self.card.marks.append(Mark("text", box, text, turn, style.hand is not None))
        return box

    def note(self, key: str, box: Box | None, *values: str) -> None:
        """Records a field whose value was just printed in `box`, or is only in a code."""
        self.card.fields[key] = Truth(values, box)
        printed = [
            mark.text for mark in self.card.marks if box and mark.kind == "text" and box.meet(mark.box) == mark.box
        ]
        self.card.texts += printed

    def beside(self, label: str, value: str, x: float, baseline: float, right: float = 0) -> Box:
        """A label and its value on one line; returns the value's box."""
        start = self.text(label, x, baseline, self.label).right + self.design.uniform(13, 24)
        return self.text(value, start, baseline, self.value, room=(right or self.width - MARGIN) - start)

    def mark(self, kind: RegionKind, box: Box) -> None:
        self.card.marks.append(Mark(kind, box))

    def face(self, size: Size) -> tuple[Image, Image]:
        return portrait(np.random.default_rng(self._looks), size)

    def portrait(self, box: Box, backdrop: bool = True) -> None:
        picture, person = self.face(artwork.size_of(box))
        self.mark("portrait", self.lay(picture, np.full_like(person, 255) if backdrop else person, *box[:2]))

    def ghost(self, box: Box) -> None:
        picture, person = self.face(artwork.size_of(box))
        grey = cv2.cvtColor(cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR)
        self.mark("graphic", self.lay(grey, cv2.convertScaleAbs(person, alpha=self.design.uniform(0.3, 0.6)), *box[:2]))

    def logo(self, box: Box) -> None:
        self.mark("logo", self.lay(*artwork.emblem(self.fixed(), artwork.size_of(box)), *box[:2]))

    def ornament(self, box: Box) -> None:
        self.mark("graphic", self.lay(*artwork.ornament(self.fixed(), artwork.size_of(box)), *box[:2]))

    def signature(self, box: Box) -> None:
        pen = self.chance.choice([BLACK, (110, 40, 25), (80, 35, 30)])
        self.mark("signature", self.ink(artwork.signature(self.personal(), artwork.size_of(box)), *box[:2], pen))

    def stamp(self, x: float, y: float, radius: float) -> None:
        box = Box(x, y, x, y).grown(radius, radius).meet(Box(0, 0, self.width, self.height))
        part = box.cut(self.card.image)
        ink = artwork.stamp(self.personal(), (part.shape[1], part.shape[0]), self.title.face)
        colour = self.design.choice([(160, 50, 90), (170, 70, 40), (50, 40, 210), (140, 60, 110)])
        stock.overprint(part, ink, colour, self.chance.uniform(0.5, 0.95))
        self.mark("stamp", box)

    def fingerprint(self, box: Box) -> None:
        ridges = artwork.fingerprint(self.personal(), artwork.size_of(box))
        self.mark("fingerprint", self.ink(ridges, *box[:2], self.value.colour, 0.9))

    def barcode(self, text: str, symbology: str, box: Box, quiet: float = 16) -> None:
        self.fill(box.grown(quiet, quiet if symbology == "QRCode" else 6), WHITE)
        self.mark("barcode", self.ink(codes.barcode(text, symbology, artwork.size_of(box)), *box[:2], BLACK))


def placed(left: float, top: float, width: float, height: float) -> Box:
    return Box(round(left), round(top), round(left) + round(width), round(top) + round(height))
