"""TIFF files of floating-point samples, which Pillow opens only if they are grey and 32 bits deep."""

import io
from collections.abc import Iterator

import cv2
import numpy as np
from PIL.TiffImagePlugin import IMAGELENGTH, IMAGEWIDTH, SAMPLEFORMAT, ImageFileDirectory_v2

from appliance.vision.limits import check_pages, check_pixels
from appliance.vision.types import Image

SUBFILE_TYPE, THUMBNAIL_OR_MASK = 254, 0b101
_FLOAT = 3


def _directories(data: bytes) -> Iterator[ImageFileDirectory_v2]:
    header, file, seen = data[: 16 if b"+" in data[2:4] else 8], io.BytesIO(data), set()
    offset = ImageFileDirectory_v2(header).next
    while offset and offset not in seen:
        seen.add(offset)
        file.seek(offset)
        directory = ImageFileDirectory_v2(header)
        directory.load(file)
        yield directory
        offset = directory.next


def float_frames(data: bytes) -> list[int]:
    """The frames that are pages, checked against the limits. There are none if the samples are whole numbers."""
    frames: list[int] = []
    for frame, tags in enumerate(_directories(data)):
        if not frame and _FLOAT not in np.ravel(tags.get(SAMPLEFORMAT, 1)):
            break
        if not tags.get(SUBFILE_TYPE, 0) & THUMBNAIL_OR_MASK:
            check_pixels(tags[IMAGEWIDTH], tags[IMAGELENGTH])
            frames.append(frame)
    check_pages(len(frames))
    return frames


def samples(data: bytes, frame: int, flags: int = cv2.IMREAD_UNCHANGED) -> Image:
    page: Image = cv2.imdecodemulti(np.frombuffer(data, np.uint8), flags, None, (frame, frame + 1))[1][0]
    return page
