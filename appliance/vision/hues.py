"""What a card's colours say of its medium: a copier leaves none, and a screen adds bands of them."""

import cv2
import numpy as np

from appliance.vision.types import Image

VIEW = 256, 160
# On a copy, hardly any part departs from the paper's own hue by more than this. The rest may be a stamp or a signature.
MOST_COLOUR = 0.035
COLOURLESS_SHARE = 0.93
# Moiré holds over this share of a card's ripple of hue. Of 172 original cards, none had over 0.35 in one set of bands.
MOIRE_SHARE = 0.45
# Fewer bands than this are a card's own tints. A weaker ripple is noise, and a stronger one is coloured print.
FEWEST_BANDS = 11
LEAST_RIPPLE, MOST_RIPPLE = 0.008, 0.06
_WINDOW = np.sqrt(cv2.createHanningWindow(VIEW, cv2.CV_32F))[..., None]


def hues_of(card: Image) -> Image:
    """Blue and red against green, as logarithms, which a shadow does not change."""
    small = cv2.resize(cv2.resize(card, (2 * VIEW[0], 2 * VIEW[1])), VIEW, interpolation=cv2.INTER_AREA)
    return cv2.transform(cv2.log(small + np.float32(40)), np.array([[1, -1, 0], [0, -1, 1]], np.float32))


def is_colourless(hues: Image) -> bool:
    patches = cv2.resize(hues, None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA).reshape(-1, 2)
    return bool(np.quantile(np.abs(patches - np.median(patches, axis=0)).max(1), COLOURLESS_SHARE) < MOST_COLOUR)


def has_moire(hues: Image) -> bool:
    """Coloured bands of one width and direction all over the card. Most are too fine for the network to see."""
    ripple = np.clip(hues - cv2.blur(hues, (17, 17)), -MOST_RIPPLE, MOST_RIPPLE)
    spectrum = cv2.dft(ripple * _WINDOW)
    power = np.fft.fftshift(spectrum[..., 0] ** 2 + spectrum[..., 1] ** 2)[1:, 1:]
    bands = cv2.boxFilter(power + power[::-1, ::-1], -1, (5, 5), normalize=False)
    cv2.circle(bands, (VIEW[0] // 2 - 1, VIEW[1] // 2 - 1), FEWEST_BANDS, (0,), -1)
    return bool(bands.max() > MOIRE_SHARE * power.sum() and ripple.std() > LEAST_RIPPLE)
