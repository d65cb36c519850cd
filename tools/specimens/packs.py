"""An invented SIM pack. No real one has been seen, so its layout is a guess."""

import cv2
import numpy as np

from appliance.vision.types import Image
from tools.specimens.codes import barcode


def sim_pack(iccid: str, number: str = "") -> Image:
    pack = np.full((807, 1280, 3), 240, np.uint8)
    pack[:150] = (70, 150, 60)
    cv2.putText(pack, "SIM pack  SPECIMEN", (70, 100), cv2.FONT_HERSHEY_DUPLEX, 2, (255, 255, 255), 3, cv2.LINE_AA)
    for top, text, width in ((210, iccid, 900), (500, number, 540)):
        if text:
            pack[top : top + 170, 150 : 150 + width] -= (barcode(text, "Code128", (width, 170)) // 8 * 7)[..., None]
            cv2.putText(pack, text, (150, top + 225), cv2.FONT_HERSHEY_DUPLEX, 1.4, (30, 30, 30), 2, cv2.LINE_AA)
    return pack
