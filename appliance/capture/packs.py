"""A SIM pack's barcodes. No real pack has been seen, so any code that holds a valid ICCID is taken for one."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import cv2
import numpy as np
import zxingcpp

from appliance.values.phones import parse_phone
from appliance.values.typed import parse_iccid
from appliance.vision.types import Image, Quad

_FORMAT = zxingcpp.BarcodeFormat
_FORMATS = zxingcpp.BarcodeFormats([_FORMAT.Code128, _FORMAT.Code39, _FORMAT.ITF, _FORMAT.QRCode, _FORMAT.DataMatrix])
# Bars are read along rows and columns, which misses a short code that lies askew.
_TURNS = (0, 45, 22, 68)


@dataclass(frozen=True)
class Pack:
    iccid: str
    service_number: str = ""
    at: tuple[float, float] | None = None  # where its barcode is in the picture

    def is_on(self, quad: Quad) -> bool:
        return self.at is not None and cv2.pointPolygonTest(quad.astype(np.float32), self.at, False) >= 0


def parse_pack(texts: Iterable[str]) -> Pack | None:
    """From the texts of a pack's codes. None unless they hold just one ICCID: of two packs, either may be meant."""
    runs = [run for text in texts for run in (text, *re.findall(r"\d+", text))]
    iccids = set(filter(None, map(parse_iccid, runs)))
    # A PUK has eight digits, so only a whole mobile number counts.
    numbers = {parse_phone(run) or "" for run in runs if re.fullmatch(r"(?:\+?251|0)?[79]\d{8}", run)}
    return Pack(iccids.pop(), numbers.pop() if len(numbers) == 1 else "") if len(iccids) == 1 else None


def find_pack(image: Image, *, askew: bool = True) -> Pack | None:
    """`askew` also looks for a pack at an angle, which takes four times as long when there is none."""
    grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    height, width = grey.shape
    texts: list[str] = []
    at = None
    for degrees in _TURNS if askew else _TURNS[:1]:
        turn = cv2.getRotationMatrix2D((width / 2, height / 2), degrees, 1)
        turned = cv2.warpAffine(grey, turn, (width, height), borderValue=(255,)) if degrees else grey
        for code in zxingcpp.read_barcodes(turned, formats=_FORMATS, try_invert=False):
            texts.append(code.text)
            if parse_pack([code.text]):
                first, last = code.position.top_left, code.position.bottom_right
                x, y = cv2.invertAffineTransform(turn) @ np.array([(first.x + last.x) / 2, (first.y + last.y) / 2, 1])
                at = float(x), float(y)
        if at:
            break
    pack = parse_pack(texts)
    return pack and Pack(pack.iccid, pack.service_number, at)
