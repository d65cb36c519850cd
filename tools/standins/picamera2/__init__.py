"""A Pi camera that sees the file `scene.png` in the folder STAND_IN_CAMERA, with a sensor's noise.

A file there named `absent`, `hang`, `freeze` or `crash` gives it that fault.
"""

import itertools
import os
import signal
import time
from pathlib import Path
from typing import Any

import cv2
import numpy as np

_NOISY_FRAMES = 3


def _file(name: str) -> Path:
    return Path(os.environ["STAND_IN_CAMERA"], name)


def full_range_planes(picture: Any) -> Any:
    """YUV420 as a still configuration gives it, with levels from 0 to 255."""
    luma, red, blue = cv2.split(cv2.cvtColor(picture, cv2.COLOR_BGR2YCrCb))
    halves = [cv2.resize(plane, None, None, 0.5, 0.5, cv2.INTER_AREA).ravel() for plane in (blue, red)]
    return np.concatenate([luma.ravel(), *halves]).reshape(-1, luma.shape[1])


class Picamera2:
    def __init__(self) -> None:
        self.sensor_modes = [{"size": (1600, 1200), "crop_limits": (0, 0, 1600, 1200)}]
        self.camera_controls: dict[str, Any] = {}
        self._streams: dict[str, Any] = {}
        self._frames: dict[str, list[Any]] = {}
        self._changed, self._count = 0, itertools.count()

    @staticmethod
    def global_camera_info() -> list[dict[str, Any]]:
        return [] if _file("absent").exists() else [{"Id": "/base/soc/i2c0mux/i2c@1/imx708@1a", "Num": 0}]

    def create_still_configuration(self, **streams: Any) -> dict[str, Any]:
        return streams

    def configure(self, streams: dict[str, Any]) -> None:
        self._streams = streams

    def set_controls(self, controls: dict[str, Any]) -> None:
        self.camera_controls = controls

    def start(self) -> None:
        _file("pid").write_text(str(os.getpid()))

    def capture_array(self, name: str, wait: float) -> Any:
        if _file("crash").exists():
            os.kill(os.getpid(), signal.SIGKILL)
        if _file("hang").exists():
            time.sleep(3600)
        if (changed := _file("scene.png").stat().st_mtime_ns) != self._changed:
            self._changed, self._frames = changed, {}
        if name not in self._frames:
            scene = cv2.resize(
                cv2.imread(str(_file("scene.png"))), self._streams[name]["size"], None, 0, 0, cv2.INTER_AREA
            )
            if name == "lores":
                scene = full_range_planes(scene)
            noise = np.random.default_rng(0).integers(0, 4, scene.shape, np.uint8)
            self._frames[name] = [cv2.add(scene, np.roll(noise, shift, axis=0)) for shift in range(_NOISY_FRAMES)]
        count = 0 if _file("freeze").exists() else next(self._count)
        frame = self._frames[name][count % _NOISY_FRAMES]
        frame.flat[0] = count % 256  # so that no two are ever quite equal
        return frame
