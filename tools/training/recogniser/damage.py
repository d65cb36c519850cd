"""Puts a line through what a card and a camera do to it, and crops it as loosely as the line finder does."""

from dataclasses import dataclass
from random import Random

import cv2
import numpy as np

from appliance.vision.pen import PEN_MARK
from appliance.vision.strips import STRIP_HEIGHT
from appliance.vision.types import Box, Image
from tools.training.recogniser.machines import one_bit, tonered
from tools.training.recogniser.typeset import Type

TEXTURE_WIDTH, TEXTURE_HEIGHT = 2048, 256


@dataclass(frozen=True)
class Line:
    grey: Image
    text: str
    centres: list[float]
    ink: Box
    smallest_letter: float  # its height in pixels


class Camera:
    """`hardest` is the strongest blur, as a share of the letters' height; `smallest` their least height in pixels."""

    def __init__(self, random: Random, smallest: int, hardest: float, training: bool) -> None:
        self.random, self.smallest, self.hardest, self.training = random, smallest, hardest, training
        generator = np.random.default_rng(random.getrandbits(32))
        self.noise = generator.standard_normal((TEXTURE_HEIGHT, TEXTURE_WIDTH), np.float32)
        self.clouds = [self._cloud(generator, size) for size in (2, 5, 16, 60)]
        self.patterns = [self._guilloche() for _ in range(24)] + [self._watermark() for _ in range(8)]

    @staticmethod
    def _cloud(generator: np.random.Generator, size: int) -> Image:
        coarse = generator.standard_normal((TEXTURE_HEIGHT // size + 2, TEXTURE_WIDTH // size), np.float32)
        return cv2.resize(coarse, (TEXTURE_WIDTH, TEXTURE_HEIGHT), interpolation=cv2.INTER_CUBIC)

    def _guilloche(self) -> Image:
        between = self.random.uniform
        y, x = np.mgrid[:TEXTURE_HEIGHT, :TEXTURE_WIDTH].astype(np.float32)
        wave = y + between(-1, 1) ** 3 * x + between(2, 25) * np.sin(x / between(8, 60) + y / between(30, 300))
        lines: Image = ((np.sin(wave * (6.28 / between(5, 18))) + 1) / 2) ** between(1, 6)
        return lines.astype(np.float32)

    def _watermark(self) -> Image:
        sheet = np.zeros((TEXTURE_HEIGHT, TEXTURE_WIDTH), np.uint8)
        for baseline in (110, 240):
            letters = "".join(self.random.choices("SPECIMENADOXKB", k=40))
            size = self.random.uniform(2.5, 5)
            cv2.putText(sheet, letters, (0, baseline), cv2.FONT_HERSHEY_SIMPLEX, size, (255,), round(size * 4.5))
        return cv2.blur(sheet, (2, 2)).astype(np.float32) / 255

    def _patch(self, texture: Image, like: Image) -> Image:
        height, width = like.shape
        if height > TEXTURE_HEIGHT or width > TEXTURE_WIDTH:
            return cv2.resize(texture, (width, height))
        top, left = self.random.randint(0, TEXTURE_HEIGHT - height), self.random.randint(0, TEXTURE_WIDTH - width)
        return texture[top : top + height, left : left + width]

    def _chance(self, share: float) -> bool:
        return self.random.random() < share

    def photograph(self, line: Type, neighbour: Image) -> Line:
        between = self.random.uniform
        height, width = line.ink.shape
        loose = 0.5 if self._chance(0.15) else 0.3
        top, bottom = (round(between(0.02 if loose > 0.3 else 0.08, loose) * height) for _ in range(2))
        left, right = (round(between(0.1, 0.7) * height) for _ in range(2))
        ink = cv2.copyMakeBorder(line.ink, top, bottom, left, right, cv2.BORDER_CONSTANT)
        by_pen = PEN_MARK in line.text
        ink = ink if by_pen else self._restyle(ink)
        self._add_neighbours(ink, neighbour, top, bottom, height)
        grey = self._expose(self._print(ink, self._marks(ink, top + height, height, by_pen)), min(height, 40))
        box = Box(*(edge * len(grey) / len(ink) for edge in (left, top, left + width, top + height)))
        return Line(
            grey,
            line.text,
            [(left + x * width) / ink.shape[1] for x in line.centres],
            box,
            box.height * line.label_scale,
        )

    def _restyle(self, ink: Image) -> Image:
        """Weight, stroke contrast and slant that no training font has, and a slight skew."""
        between = self.random.uniform
        if self._chance(0.45):
            soft = cv2.GaussianBlur(ink, (9, 9), between(0.4, 2.0), sigmaY=between(0.4, 1.5))
            if self._chance(0.4):
                # Ink spreads unevenly on paper, so edges are ragged and thin strokes break.
                grain = self._patch(self.clouds[self._chance(0.6)], soft)
                soft = np.clip(soft * (1 + between(0.05, 0.25) * grain), 0, 255).astype(np.uint8)
            gain = between(2.2, 4.5)
            ink = cv2.addWeighted(soft, gain, soft, 0, min(128 - gain * between(45, 115), 0))
        height, width = ink.shape
        slant = between(-0.08, 0.25) if self._chance(0.15) else 0
        skew = between(-0.1, 0.1) * height / max(width, 3 * height)
        matrix = np.array([[1, -slant, slant * height / 2], [skew, 1, -skew * width / 2]])
        return cv2.warpAffine(ink, matrix, (width, height))

    def _add_neighbours(self, ink: Image, neighbour: Image, top: int, bottom: int, height: int) -> None:
        """The feet of the line above and the heads of the line below."""
        width = min(ink.shape[1], neighbour.shape[1])
        for margin, flip in ((top, 1), (bottom, -1)):
            rows = min(margin - round(self.random.uniform(0.03, 0.3) * height), neighbour.shape[0])
            if rows > 0 and self._chance(0.5):
                patch = ink[::flip][:rows, :width]
                np.maximum(patch, neighbour[::flip][-rows:, :width], out=patch)

    def _marks(self, ink: Image, foot: int, height: int, by_pen: bool) -> Image | None:
        """Ruled and dotted lines, a stamp's rings, a stroke of a signature."""
        between, whole = self.random.uniform, self.random.randint
        ruled, stamped = self._chance(0.4 if by_pen else 0.2), self._chance(0.2 if by_pen else 0.09)
        if not (ruled or stamped):
            return None
        marks = np.zeros_like(ink)
        if ruled:
            y = round(foot + (between(-0.22, 0.25) if self._chance(0.9) else between(-0.6, -0.2)) * height)
            period = whole(5, 13)
            dashes = np.arange(ink.shape[1]) % period < (period if self._chance(0.5) else whole(2, period // 2 + 1))
            marks[y : y + whole(1, 3), whole(0, ink.shape[1] // 3) * self._chance(0.3) :] = whole(110, 255)
            marks *= dashes
        if stamped:
            radius = whole(30, 150)
            centre = (whole(0, ink.shape[1]), foot + whole(-radius, radius))
            shade = (whole(70, 190),)
            for ring in (radius, round(radius * between(0.6, 0.8))):
                cv2.circle(marks, centre, ring, shade, whole(2, 4))
            for angle in np.arange(0, 6.28, 0.25):
                x, y = (
                    centre[0] + round(radius * 0.87 * np.cos(angle)),
                    centre[1] + round(radius * 0.87 * np.sin(angle)),
                )
                cv2.drawMarker(marks, (x, y), shade, whole(0, 6), 8, 2)
        return marks

    def _print(self, ink: Image, marks: Image | None) -> Image:
        """Reflectance from 0 to 1."""
        between = self.random.uniform
        strength = between(0.75, 0.97) if self._chance(0.75) else between(0.35, 0.75)
        dark = ink.astype(np.float32) * (strength / 255)
        if self._chance(0.3):
            wear = self._patch(self.random.choice(self.clouds), ink)
            dark *= np.clip(1.1 - between(0.1, 0.35) * wear, 0.3, 1)
        sheet = 1 - dark
        for share in (0.7, 0.3):
            if self._chance(share):
                sheet *= 1 - strength * between(0.03, 0.28) * self._patch(self.random.choice(self.patterns), ink)
        if marks is not None:
            sheet *= 1 - marks.astype(np.float32) * (strength / 255)
        if self.training and self._chance(0.08):
            sheet = tonered(sheet, self._patch(self.clouds[0], sheet), self.random)
        return self._blotted(sheet) if self.training and self._chance(0.035) else sheet

    def _blotted(self, sheet: Image) -> Image:
        """A scuff, a smear or a spot of dirt over about one letter, which teaches the model to doubt it."""
        between, (height, width) = self.random.uniform, sheet.shape
        spot = np.zeros_like(sheet)
        centre = round(between(0, width)), round(between(0.3, 0.7) * height)
        cv2.ellipse(
            spot, centre, (round(between(0.12, 0.4) * height), round(between(0.2, 0.6) * height)), 0, 0, 360, (1,), -1
        )
        cover = cv2.blur(sheet, (height // 2, height // 2)) if self._chance(0.5) else between(0.2, 1.1)
        blotted: Image = sheet + cv2.blur(spot, (5, 5)) * between(0.75, 1) * (cover - sheet)
        return blotted

    def _expose(self, sheet: Image, letter_height: int) -> Image:
        between = self.random.uniform
        severity = self.random.random()
        pixels = self.smallest * (40 / self.smallest) ** (self.random.random() * (1 - 0.6 * severity))
        blur = letter_height * self.hardest * severity * between(0.6, 1)
        across, down = (blur * between(0.5, 1.3) for _ in range(2)) if self._chance(0.3) else (blur, blur)
        # The floor stands for the sensor's pixels, which average what falls on them.
        floor = 0.3 * letter_height / pixels
        sheet = cv2.GaussianBlur(sheet, (0, 0), np.hypot(across, floor), sigmaY=np.hypot(down, floor))
        scale = pixels / letter_height
        sheet = cv2.resize(sheet, (max(round(sheet.shape[1] * scale), 4), round(sheet.shape[0] * scale)))
        light = between(90, 250)
        grey = sheet * light
        if self._chance(0.5):
            grey *= 1 + between(0, 0.13) * self._patch(self.clouds[3], grey)
        if self._chance(0.2):
            glare = np.clip(between(0, 0.4) + 0.25 * self._patch(self.clouds[3], grey), 0, 0.8)
            grey += glare * (255 - grey)
        grey += self._patch(self.noise, grey) * (between(0.5, 3) + severity * between(0, 0.045) * light)
        if self._chance(0.15):
            grey += between(0.3, 1.5) * (grey - cv2.GaussianBlur(grey, (0, 0), between(1, 2)))
        picture: Image = np.clip(grey, 0, 255).astype(np.uint8)
        if pixels > 18 and self._chance(0.12):
            picture = cv2.medianBlur(picture, 3)  # a phone's denoising
        if self._chance(0.16 if self.training else 0.08):
            return one_bit(picture, pixels, self.random) if severity < (0.5 if self.training else 0.4) else picture
        if self._chance(0.7):
            packed = cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, self.random.randint(40, 92)])[1]
            return cv2.imdecode(packed, cv2.IMREAD_GRAYSCALE)
        return picture


def strip_width(grey: Image) -> int:
    return round(grey.shape[1] * STRIP_HEIGHT / grey.shape[0])
