"""Runs the small ONNX networks that ship with the package."""

import threading
from functools import cache
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from appliance.errors import MissingModelError
from appliance.paths import MODELS


@cache
def _loaded(name: str) -> tuple[cv2.dnn.Net, threading.Lock]:
    path = MODELS / f"{name}.onnx"
    try:
        # From a buffer, because OpenCV opens only paths that the locale can spell.
        network = cv2.dnn.readNetFromONNX(np.frombuffer(path.read_bytes(), np.uint8))
    except (OSError, cv2.error) as error:
        raise MissingModelError(f"The model {path} is missing or damaged. Install idkiosk again.") from error
    return network, threading.Lock()


def run_network(name: str, blob: NDArray[Any]) -> NDArray[Any]:
    """The output of models/`name`.onnx for a batch of pictures, (batch, channel, row, column). Any thread may call."""
    network, lock = _loaded(name)
    with lock:
        network.setInput(np.ascontiguousarray(blob, np.float32))
        return np.array(network.forward())
