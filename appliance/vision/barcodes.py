"""Decodes the barcodes that the layout found, from the source picture's own pixels."""

from collections.abc import Iterator

import cv2
import numpy as np
import zxingcpp

from appliance.vision.types import Box, Code, FlatCard, Image

_FORMAT = zxingcpp.BarcodeFormat
_SQUARE_FORMATS = (_FORMAT.QRCode, _FORMAT.DataMatrix, _FORMAT.Aztec)
_LONG_FORMATS = (_FORMAT.Code128, _FORMAT.PDF417, _FORMAT.Code39)
LONG_RATIO = 1.6
MARGIN_SHARE = 0.06
# Each try is a width in pixels, a sharpening radius and its strength. The first reads any sharp code.
_TRIES = ((700, 0, 0), (900, 3, 2), (900, 4, 5), (640, 2, 3), (1100, 6, 4))


def decode(source: Image, card: FlatCard, box: Box) -> Code | None:
    square = max(box.width, box.height) < LONG_RATIO * min(box.width, box.height)
    for picture in _pictures(source, card, box):
        formats = _SQUARE_FORMATS if square else _LONG_FORMATS
        if found := zxingcpp.read_barcode(picture, formats=formats, try_downscale=False):
            return Code(found.format.name, bytes(found.bytes), box)
    return None


def _pictures(source: Image, card: FlatCard, box: Box) -> Iterator[Image]:
    margin = MARGIN_SHARE * max(box.width, box.height)
    around = box.grown(margin, margin)
    for length, radius, strength in _TRIES:
        scale = length / max(around.width, around.height)
        size = round(around.width * scale), round(around.height * scale)
        matrix = cv2.getPerspectiveTransform(Box(0, 0, *size).corners(), card.to_source(around))
        cut = cv2.warpPerspective(source, matrix, size, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
        grey = cv2.cvtColor(cut, cv2.COLOR_BGR2GRAY)
        if strength:
            grey = cv2.addWeighted(grey, 1 + strength, cv2.GaussianBlur(grey, (0, 0), radius), -strength, 0)
        yield np.ascontiguousarray(grey)
