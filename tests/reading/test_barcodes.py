import cv2
import numpy as np
import pytest
import zxingcpp

from appliance.vision.barcodes import decode
from appliance.vision.types import Box, FlatCard

NUMBER = "4815162342108155"


def card_with(text, kind, size, blur):
    code = np.asarray(zxingcpp.create_barcode(text, kind).to_image(scale=4, add_quiet_zones=False))
    face = np.full((807, 1280), 255.0)
    box = Box(300, 100, 300 + size[0], 100 + size[1])
    box.cut(face)[:] = cv2.resize(code, size, interpolation=cv2.INTER_AREA)
    face = cv2.GaussianBlur(face, (0, 0), blur) * 0.6 + 50 + np.random.default_rng(1).normal(0, 4, face.shape)
    image = cv2.cvtColor(face.astype(np.uint8), cv2.COLOR_GRAY2BGR)
    return image, FlatCard(image, Box(0, 0, 1280, 807).corners()), box


def test_a_barcode_too_blurred_for_zxing_alone_is_read():
    image, card, box = card_with(NUMBER, zxingcpp.BarcodeFormat.Code128, (330, 70), blur=1.7)
    assert zxingcpp.read_barcode(image) is None
    code = decode(image, card, box)
    assert (code.symbology, code.payload) == ("Code128", NUMBER.encode())


@pytest.mark.parametrize("blur", [0.5, 2.3])
def test_a_dense_qr_code_keeps_its_bytes(blur):
    payload = np.random.default_rng(2).bytes(900)
    assert decode(*card_with(payload, zxingcpp.BarcodeFormat.QRCode, (600, 600), blur)).payload == payload


def test_a_code_beyond_saving_gives_nothing():
    assert decode(*card_with(NUMBER, zxingcpp.BarcodeFormat.Code128, (330, 70), blur=5)) is None
