"""Decodes the barcodes that the layout found, from the source picture's own pixels."""

from collections.abc import Iterator

import cv2
import numpy as np
import zxingcpp

from appliance.vision.rectify import warp
from appliance.vision.types import Box, Code, FlatCard, Image

_FORMAT = zxingcpp.BarcodeFormat
# Only kinds with a check of their own, since a decoded value counts as verified.
_FORMATS = zxingcpp.BarcodeFormats([_FORMAT.QRCode, _FORMAT.Code128, _FORMAT.PDF417, _FORMAT.DataMatrix, _FORMAT.Aztec])
LONG_RATIO = 1.6
MARGIN_SHARE = 0.06
# Fayda's QR code has about 120 modules a side, its barcode 123 along; this gives each six pixels.
CUT_LENGTH = 800
# Guesses at the lens's blur, in pixels of the cut, each with the noise to expect beside it.
SQUARE_BLURS = ((2.0, 0.02), (3.0, 0.02), (3.8, 0.01), (2.5, 0.06))
BAR_BLURS = tuple((blur, noise) for noise in (0.01, 0.002) for blur in (2.5, 3.2, 3.9, 4.6, 5.3))


def decode(source: Image, card: FlatCard, box: Box) -> Code | None:
    margin = MARGIN_SHARE * max(box.width, box.height)
    around = box.grown(margin, margin)
    scale = CUT_LENGTH / max(around.width, around.height)
    size = max(round(around.width * scale), 8), max(round(around.height * scale), 8)
    grey = cv2.cvtColor(warp(source, card.to_source(around), size, cv2.INTER_LINEAR), cv2.COLOR_BGR2GRAY)
    is_long = max(box.width, box.height) > LONG_RATIO * min(box.width, box.height)
    seen = set()
    for picture in _tries(grey, is_long):
        if found := zxingcpp.read_barcode(picture, formats=_FORMATS, try_downscale=picture is grey, try_invert=False):
            # Code 128's check lets one misreading in 103 through, so a deblurred one must come out twice.
            if picture is grey or not is_long or found.bytes in seen:
                return Code(found.format.name, bytes(found.bytes), box)
            seen.add(found.bytes)
    return None


def _tries(grey: Image, is_long: bool) -> Iterator[Image]:
    """The plain cut reads any sharp code. Only a blurred one pays for more."""
    yield grey
    if not is_long:
        yield from (_deblurred(grey, blur, noise) for blur, noise in SQUARE_BLURS)
        return
    level = grey if grey.shape[1] > grey.shape[0] else grey.T
    # Averaging along the bars takes out the noise. Three bands allow for a tilt, or for glare on one of them.
    middle = len(level) // 2
    for top, bottom in ((-18, 18), (-30, -6), (6, 30)):
        profile = level[max(middle + top, 0) : max(middle + bottom, 1)].mean(axis=0, keepdims=True)
        yield from (np.repeat(_deblurred(profile, blur, noise), 8, axis=0) for blur, noise in BAR_BLURS)


def _deblurred(grey: Image, blur: float, noise: float) -> Image:
    """Wiener's filter for a Gaussian blur, then black and white about the local mean."""
    frequencies = np.fft.rfftfreq(256)
    response = np.exp(-2 * (np.pi * blur * frequencies) ** 2)
    reach = round(6 * blur)
    kernel = np.roll(np.fft.irfft(response * (1 + noise) / (response**2 + noise)), reach)[: 2 * reach + 1]
    sharp = cv2.sepFilter2D(grey.astype(np.float32), -1, kernel, kernel if len(grey) > 1 else np.ones(1))
    window = (CUT_LENGTH // 8, CUT_LENGTH // 8)
    relief = sharp - cv2.blur(sharp, window)
    # The lift keeps bare paper white, which the quiet zone around a code must be.
    return np.where(relief > -0.1 * relief.std(), np.uint8(255), np.uint8(0))
