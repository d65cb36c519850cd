"""The pictures that are stored with a record."""

from typing import TYPE_CHECKING

import cv2

from appliance.errors import BadPictureError
from appliance.schema import Side
from appliance.vision.types import Image

if TYPE_CHECKING:
    from appliance.result import Reading

KINDS = ("front", "back", "portrait", "signature")
# High enough that a crop, enlarged for review, shows no ringing around small print.
JPEG_QUALITY = 85


def pictures_of(reading: "Reading", side: Side) -> dict[str, bytes]:
    found: dict[str, Image | None] = {
        side: reading.page.card.image if reading.page else None,
        "portrait": reading.picture("portrait"),
        "signature": reading.picture("signature"),
    }
    return {kind: _jpeg(image) for kind, image in found.items() if image is not None and image.size}


def _jpeg(image: Image) -> bytes:
    done, encoded = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY, cv2.IMWRITE_JPEG_OPTIMIZE, 1])
    if not done:
        raise BadPictureError("The card's picture could not be encoded.")
    return encoded.tobytes()
