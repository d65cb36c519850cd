"""USB and document cameras, through OpenCV's V4L2 back end."""

import contextlib
import fcntl
import os
import struct
import time
from pathlib import Path

import cv2

from appliance.capture.settings import CaptureSettings
from appliance.capture.sources.base import PREVIEW_SIZE, DeviceError, Profile, Source, Still, shrink
from appliance.vision.types import Image

DEVICES = Path("/dev")
_FIRST_NODE = "-video-index0"  # a camera's further nodes carry only metadata
# From linux/videodev2.h and v4l2-controls.h: OpenCV has no property for the mains frequency.
_SET_CONTROL, _POWER_LINE_FREQUENCY, _FREQUENCIES = 0xC008561C, 0x00980918, {0: 0, 50: 1, 60: 2}
_BUFFERS = 2
# A frame that comes quicker than this was waiting in a buffer, and is old.
_FRESH_SECONDS = 0.005
# A busy USB bus tears a frame now and then.
_TORN_FRAMES = 5
_REDUCTIONS = {8: cv2.IMREAD_REDUCED_COLOR_8, 4: cv2.IMREAD_REDUCED_COLOR_4, 2: cv2.IMREAD_REDUCED_COLOR_2}
_UNPLUGGED = "The USB camera sends no pictures. Pull its plug and put it back."


def _links() -> dict[str, Path]:
    """udev's names, which stay when a camera comes back under another number. A Pi's own codecs have none."""
    links = sorted((DEVICES / "v4l" / "by-id").glob(f"*{_FIRST_NODE}"))
    return {link.name.removesuffix(_FIRST_NODE): link for link in links}


def list_cameras() -> list[str]:
    return list(_links())


def find_camera(wanted: str) -> tuple[str, Path]:
    """The lasting name and the device of a camera given by number, by path, or by a part of its name."""
    links = _links()
    if wanted.isdecimal() or wanted.startswith("/"):
        node = DEVICES / f"video{wanted}" if wanted.isdecimal() else Path(wanted)
        if node.exists():
            return next((pair for pair in links.items() if pair[1].resolve() == node.resolve()), (str(node), node))
    elif matches := [name for name in links if wanted.lower() in name.lower()]:
        name = min(matches, key=len) if wanted else matches[0]
        return name, links[name]
    if links:
        raise DeviceError(f"There is no USB camera {wanted!r}. Attached: {', '.join(links)}.")
    raise DeviceError("No USB camera is found. Plug it in, or try another socket.")


class UsbCamera(Source):
    """Streams at full size, and decodes only as much of a frame as is needed."""

    def __init__(self, wanted: str, settings: CaptureSettings) -> None:
        name, node = find_camera(wanted)
        self.profile = Profile(f"usb:{name}", "live", "camera", sensor=True)
        if not os.access(node, os.R_OK | os.W_OK):
            raise DeviceError(f"This user may not open {node}. Add the user to the group video.")
        self._camera = camera = cv2.VideoCapture(str(node), cv2.CAP_V4L2)
        if not camera.isOpened():
            raise DeviceError(f"The USB camera {name} cannot be opened. Close any other program that uses it.")
        motion_jpeg = cv2.VideoWriter.fourcc(*"MJPG")
        camera.set(cv2.CAP_PROP_FOURCC, motion_jpeg)
        if int(camera.get(cv2.CAP_PROP_FOURCC)) != motion_jpeg:
            # OpenCV prefers BGR24 where it is offered, and then hands each frame over as one flat row.
            camera.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"YUYV"))
        # The driver answers with the nearest size that it has.
        width = round((settings.megapixels * 1e6 * 4 / 3) ** 0.5)
        camera.set(cv2.CAP_PROP_FRAME_WIDTH, width)
        camera.set(cv2.CAP_PROP_FRAME_HEIGHT, width * 3 // 4)
        camera.set(cv2.CAP_PROP_BUFFERSIZE, _BUFFERS)
        self._compressed = int(camera.get(cv2.CAP_PROP_FOURCC)) == motion_jpeg
        if self._compressed:
            camera.set(cv2.CAP_PROP_CONVERT_RGB, 0)
        width = round(camera.get(cv2.CAP_PROP_FRAME_WIDTH))
        fitting = (flag for factor, flag in _REDUCTIONS.items() if width / factor >= 0.75 * PREVIEW_SIZE)
        self._reduction = next(fitting, cv2.IMREAD_COLOR)
        with contextlib.suppress(OSError), open(node, "rb", buffering=0) as device:
            fcntl.ioctl(
                device, _SET_CONTROL, struct.pack("Ii", _POWER_LINE_FREQUENCY, _FREQUENCIES[settings.mains_hertz])
            )

    def preview(self, wanted: bool) -> Image:
        return shrink(self._frame(self._reduction))

    def still(self) -> Still:
        return Still(self._frame(cv2.IMREAD_COLOR))

    def _frame(self, decoding: int) -> Image:
        for _ in range(_TORN_FRAMES):
            self._grab_fresh()
            retrieved, data = self._camera.retrieve()
            if retrieved and data is not None and data.size:
                image = cv2.imdecode(data, decoding) if self._compressed and data.ndim < 3 else self._shaped(data)
                if image is not None:
                    return image
        raise DeviceError(_UNPLUGGED)

    def _shaped(self, data: Image) -> Image | None:
        if data.ndim == 3:
            return data
        height, width = (
            round(self._camera.get(side)) for side in (cv2.CAP_PROP_FRAME_HEIGHT, cv2.CAP_PROP_FRAME_WIDTH)
        )
        return data.reshape(height, width, 3) if data.size == height * width * 3 else None

    def _grab_fresh(self) -> None:
        for _ in range(_BUFFERS + 1):
            started = time.monotonic()
            if not self._camera.grab():
                raise DeviceError(_UNPLUGGED)
            if time.monotonic() - started > _FRESH_SECONDS:
                return
