"""The pictures that are stored with a record."""

from typing import TYPE_CHECKING

from appliance.errors import BadPictureError
from appliance.schema import Side

if TYPE_CHECKING:
    from appliance.result import Reading
    from appliance.vision.types import Image

KINDS = ("front", "back", "portrait", "signature", "customer", "guardian_front", "guardian_back")
# The longer side of the customer's photo: enough to know a face by, and small enough for a poor link.
PHOTO_PIXELS = 640
# High enough that a crop, enlarged for review, shows no ringing around small print.
JPEG_QUALITY = 85


def pictures_of(reading: "Reading", side: Side) -> dict[str, bytes]:
    found: dict[str, Image | None] = {
        side: reading.page.card.image if reading.page else None,
        "portrait": reading.picture("portrait"),
        "signature": reading.picture("signature"),
    }
    return {kind: _jpeg(image) for kind, image in found.items() if image is not None and image.size}


def photo_of(image: "Image") -> bytes:
    """Encoded afresh, so that nothing of the file it came in, such as the place it was taken, is stored."""
    import cv2

    scale = min(PHOTO_PIXELS / max(image.shape[:2]), 1.0)
    size = [max(round(length * scale), 1) for length in image.shape[1::-1]]
    return _jpeg(cv2.resize(image, size, interpolation=cv2.INTER_AREA))


def _jpeg(image: "Image") -> bytes:
    import cv2  # Headquarters imports this module, and loads no OpenCV.

    done, encoded = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY, cv2.IMWRITE_JPEG_OPTIMIZE, 1])
    if not done:
        raise BadPictureError("The card's picture could not be encoded.")
    return encoded.tobytes()
