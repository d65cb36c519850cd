"""Finds what hides a card's print: glare and fingers. Masks are 255 where it does."""

import cv2
import numpy as np

from appliance.vision.outline.masks import CLOSE_MARGIN, MASK_SIZE, close_view
from appliance.vision.types import Image, Quad

# Lengths here are pixels of a flat card this long, on which a letter is about 8 high.
COVER_LENGTH = 320
# Glare has come this share of the way from the paper's tone to white, in every colour.
WASHED_SHARE = 0.8
# On paper that is less than this far from white, glare cannot be told from the paper.
LEAST_HEADROOM = 18
# Glare fades into the paper, and a white panel ends at once: two pixels outside it, glare keeps this much of its rise.
LEAST_HALO = 0.45
# Print darker than this share of the way from the card's ink to white has not been washed out.
WHOLE_INK = 0.35
FEWEST_FINGER_CELLS = 3
SURE_FINGER = 1.0


def _square(side: int) -> Image:
    return np.ones((side, side), np.uint8)


def glare_mask(card: Image) -> Image:
    """Where a reflection has washed out whatever was printed on a flat card, `COVER_LENGTH` long."""
    blue, green, red = cv2.split(card)
    whiteness = cv2.min(cv2.min(blue, green), red)
    paper = cv2.morphologyEx(whiteness, cv2.MORPH_CLOSE, _square(5))
    tone = float(np.median(paper[::4, ::4]))
    if tone > 255 - LEAST_HEADROOM:
        return np.zeros_like(paper)
    washed = cv2.morphologyEx(
        cv2.inRange(whiteness, tone + WASHED_SHARE * (255 - tone), 255), cv2.MORPH_OPEN, _square(5)
    )
    if not cv2.countNonZero(washed):
        return washed
    grey = cv2.cvtColor(card, cv2.COLOR_BGR2GRAY)
    ink = float(np.percentile(grey[::2, ::2], 1))
    near_print = cv2.dilate(cv2.inRange(grey, 0, ink + WHOLE_INK * (255 - ink)), _square(7))
    glare = np.zeros_like(washed)
    for border in cv2.findContours(washed, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        patch = cv2.drawContours(np.zeros_like(washed), [border], 0, (255,), -1)
        halo = paper[cv2.dilate(patch, _square(7)) > cv2.dilate(patch, _square(3))]
        if len(halo) and np.percentile(halo, 70) > tone + LEAST_HALO * (255 - tone):
            glare |= patch & washed
    # The mask is widened to meet the last letters that can still be read.
    return cv2.dilate(cv2.morphologyEx(glare & ~near_print, cv2.MORPH_OPEN, _square(5)), _square(7))


def finger_mask(image: Image, quad: Quad, size: tuple[int, int]) -> Image:
    """Where fingers lie on the card, as a flat mask of that width and height."""
    masks = close_view(image, quad)
    odds = np.where(masks.seen, masks.fingers, -4).astype(np.float32)
    margin = round(CLOSE_MARGIN * MASK_SIZE)
    off_card = np.ones(odds.shape, bool)
    off_card[margin + 1 : -margin - 1, margin + 1 : -margin - 1] = False
    count, patches = cv2.connectedComponents((odds > 0).astype(np.uint8))
    for label in range(1, count):
        patch = patches == label
        # A finger comes in from outside. Skin that lies wholly on the card is the portrait.
        if not (patch & off_card).any() or (odds[patch] > SURE_FINGER).sum() < FEWEST_FINGER_CELLS:
            odds[patch] = -4
    step = (1 - 2 * CLOSE_MARGIN) * MASK_SIZE / np.array(size)
    move = np.c_[np.diag(step), CLOSE_MARGIN * MASK_SIZE + step / 2 - 0.5]
    flat = cv2.warpAffine(odds, move, size, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
    return cv2.dilate((flat > 0).astype(np.uint8) * 255, _square(3))
