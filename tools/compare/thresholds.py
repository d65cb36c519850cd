"""Wiener's filter and four thresholds. Each threshold takes grey pixels and gives 255 for ink."""

from collections.abc import Callable

import cv2
import numpy as np

from appliance.vision.types import Image

# The thesis's window for Sauvola, about a letter high, and its wider one for Niblack.
WINDOW, NIBLACK_WINDOW = 31, 71
# Tuned on the tune split. The thesis has 0.01 and 0.34, which flood and lose these cards' pale labels.
NIBLACK_BIAS, SAUVOLA_BIAS, BERNSEN_CONTRAST = 1.1, 0.15, 40
# A band is dark when it is below this share of the paper's brightness, which a shadow seldom is.
DARK_BAND = 0.5


def _mean_and_variance(grey: Image, window: int) -> tuple[Image, Image]:
    mean = cv2.boxFilter(grey, cv2.CV_32F, (window, window))
    return mean, np.maximum(cv2.sqrBoxFilter(grey, cv2.CV_32F, (window, window)) - mean * mean, 0)


def wiener(grey: Image, window: int = 3) -> Image:
    """Smooths where the picture varies no more than its noise, and leaves edges alone."""
    mean, variance = _mean_and_variance(grey, window)
    noise = max(float(variance.mean()), 1e-3)
    return np.asarray(cv2.convertScaleAbs(mean + (1 - noise / np.maximum(variance, noise)) * (grey - mean)))


def dark_on_light(grey: Image) -> Image:
    """With dark bands, such as a header with white print, turned negative: a threshold finds only dark ink."""
    paper = cv2.medianBlur(cv2.resize(grey, None, fx=0.125, fy=0.125, interpolation=cv2.INTER_AREA), 9)
    dark = (paper < DARK_BAND * np.percentile(paper, 75)).astype(np.uint8)
    band = cv2.morphologyEx(dark, cv2.MORPH_OPEN, np.ones((5, paper.shape[1] // 3 | 1), np.uint8))
    return np.where(cv2.resize(band * 255, grey.shape[::-1]) > 127, ~grey, grey)


def _ink(below: Image) -> Image:
    ink: Image = below.astype(np.uint8) * 255
    return ink


def otsu(grey: Image) -> Image:
    return cv2.threshold(grey, 0, 255, cv2.THRESH_OTSU | cv2.THRESH_BINARY_INV)[1]


def niblack(grey: Image) -> Image:
    mean, variance = _mean_and_variance(grey, NIBLACK_WINDOW)
    return _ink(grey < mean - NIBLACK_BIAS * np.sqrt(variance))


def bernsen(grey: Image) -> Image:
    window = np.ones((WINDOW, WINDOW), np.uint8)
    darkest, lightest = cv2.erode(grey, window), cv2.dilate(grey, window)
    return _ink((grey < cv2.addWeighted(darkest, 0.5, lightest, 0.5, 0)) & (lightest - darkest > BERNSEN_CONTRAST))


def sauvola(grey: Image) -> Image:
    mean, variance = _mean_and_variance(grey, WINDOW)
    return _ink(grey < mean * (1 + SAUVOLA_BIAS * (np.sqrt(variance) / 128 - 1)))


THRESHOLDS: dict[str, Callable[[Image], Image]] = {
    "Otsu": otsu,
    "Niblack": niblack,
    "Bernsen": bernsen,
    "Sauvola": sauvola,
}


def ink_of(grey: Image) -> Image:
    """The thesis's choice, which the later stages start from."""
    return sauvola(wiener(dark_on_light(grey)))
