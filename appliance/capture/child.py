"""The child process that holds a source. A driver that hangs or crashes takes only this process with it."""

import contextlib
import os
import signal
import socket
import sys
import threading
from typing import Any

import cv2

from appliance.capture.channel import receive, send
from appliance.capture.sources import open_source
from appliance.capture.sources.base import DeviceError, Source, Still
from appliance.errors import KioskError
from appliance.vision.types import Quad

# A hand or a hunting lens spoils single frames, so a camera's still is the sharpest of a few.
_BURST = 3


def sharpest_still(source: Source, outline: Quad | None) -> Still | None:
    """`outline` says where to judge, in shares of the frame."""
    if not source.profile.sensor:
        return source.still()
    return max((source.still() for _ in range(_BURST)), key=lambda still: _sharpness(still, outline))


def _sharpness(still: Still | None, outline: Quad | None) -> float:
    if still is None or still.image is None:
        return 0.0
    image = still.image
    if outline is not None:
        left, top, width, height = cv2.boundingRect((outline.clip(0, 0.99) * image.shape[1::-1]).astype("int32"))
        image = image[top : top + height, left : left + width]
    edges = cv2.Laplacian(cv2.GaussianBlur(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), (3, 3), 0), cv2.CV_16S)
    return float(cv2.meanStdDev(edges)[1][0, 0])


def _answer(channel: socket.socket) -> None:
    source: Any = None
    while True:
        request, arguments = receive(channel)
        try:
            result: object
            if request == "open":
                source = open_source(*arguments)
                result = source.profile
            elif request == "still":
                result = sharpest_still(source, *arguments)
            else:
                result = getattr(source, request)(*arguments)
        except KioskError as error:
            result = error
        except Exception as error:
            # Drivers raise what they like. The parent starts a clean process for these.
            result = DeviceError(f"The device failed ({type(error).__name__}: {error}).")
            send(channel, (result, False))
            return
        send(channel, (result, True))


def _die_with_parent() -> None:
    """The parent never writes to this pipe, so it ends only when the parent does, even by SIGKILL."""
    os.read(sys.stdin.fileno(), 1)
    os.killpg(0, signal.SIGKILL)


def main() -> None:
    cv2.setNumThreads(1)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        _answer(socket.socket(fileno=int(sys.argv[1])))
    os.killpg(0, signal.SIGKILL)
