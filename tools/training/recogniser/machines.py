"""What typewriters, presses, copiers, fax machines and one-bit scanners do to print."""

from random import Random

import cv2
import numpy as np

from appliance.vision.types import Image
from tools.specimens.scenes.copies import dithered


def struck(letter: Image, random: Random) -> Image:
    """One letter from a typewriter or a piece of metal type: pressed unevenly, clogged with ink or starved of it."""
    height, width = letter.shape
    pressure = cv2.resize(np.array([[random.uniform(0.6, 1.25) for _ in "ab"] for _ in "ab"], "f"), (width, height))
    spread = cv2.GaussianBlur(letter, (5, 5), random.uniform(0.7, 1.4)) * pressure
    return cv2.convertScaleAbs(np.maximum(spread - 25, 0), alpha=random.uniform(1.2, 2.6))


def tonered(sheet: Image, grain: Image, random: Random) -> Image:
    """A copier's reflectance: hard contrast, ragged strokes, specks of toner, and a streak from a worn drum."""
    soft = cv2.GaussianBlur(sheet, (0, 0), random.uniform(0.5, 1.3))
    darkness = (soft.max() - soft) / (np.ptp(soft) + 0.01) + grain * random.uniform(0.03, 0.16)
    copy: Image = 1 - 0.9 * np.clip(0.5 + (darkness - random.uniform(0.33, 0.55)) * random.uniform(2, 7), 0, 1)
    if random.random() < 0.25:
        streaks = copy if random.random() < 0.5 else copy.T
        streaks[random.randrange(len(streaks))] = random.choice([0.4, 1.0])
    return copy


def one_bit(picture: Image, letter_height: float, random: Random) -> Image:
    """Black and white only: cut at one level, faxed at half the rows, or dithered, which needs many pixels."""
    how, size = random.choice(["cut", "fax", "diffused", "ordered"]), picture.shape[::-1]
    if how == "cut" or letter_height < 17:
        return cv2.threshold(picture, 0, 255, cv2.THRESH_OTSU)[1]
    if how == "fax":
        rows = cv2.resize(picture, None, fx=1, fy=0.5, interpolation=cv2.INTER_AREA)
        return cv2.resize(cv2.threshold(rows, 0, 255, cv2.THRESH_OTSU)[1], size)
    bright = cv2.convertScaleAbs(picture, alpha=random.uniform(190, 260) / float(np.percentile(picture, 80) + 1))
    return cv2.GaussianBlur(dithered(bright, how == "ordered"), (0, 0), random.uniform(0.6, 1.2))
