"""Finds the weight matrices in a Tesseract model file."""

import io
import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# Slots in a traineddata file's table of contents.
SLOTS, LSTM_SLOT = 24, 17
# How many integers follow the header of each layer that has no weights.
_SETTINGS = {"Input": 5, "Reconfig": 2, "Convolve": 2, "Maxpool": 2}


class Matrix(NamedTuple):
    weights: NDArray[np.float64]  # its last column is the bias
    offset: int  # in the file, of its int8 values; the number of scales and a scale for each row follow them


def _integers(file: io.BytesIO, count: int) -> tuple[int, ...]:
    return struct.unpack(f"<{count}i", file.read(4 * count))


def _matrix(file: io.BytesIO) -> Matrix:
    file.read(1)
    rows, columns = _integers(file, 2)
    offset = file.seek(1, io.SEEK_CUR)
    values = np.frombuffer(file.read(rows * columns), np.int8).reshape(rows, columns)
    scales = np.frombuffer(file.read(8 * _integers(file, 1)[0]), np.float64)
    return Matrix(values * scales[:rows, None], offset)


def _matrices(file: io.BytesIO) -> Iterator[Matrix]:
    """Those of the next layer and of all the layers in it."""
    file.read(1)
    kind = file.read(_integers(file, 1)[0]).decode()
    file.read(2 + 4 * 4)
    file.read(_integers(file, 1)[0])
    if kind in _SETTINGS:
        _integers(file, _SETTINGS[kind])
    elif kind in ("Relu", "Softmax"):
        yield _matrix(file)
    elif kind == "LSTM":
        _integers(file, 1)
        yield from (_matrix(file) for _ in range(4))
    else:
        for _ in range(_integers(file, 1)[0]):
            yield from _matrices(file)


def stored_matrices(model: bytes) -> list[Matrix]:
    """In the file's order. An LSTM has one for each of its four gates."""
    file = io.BytesIO(model)
    file.seek(struct.unpack_from(f"<i{SLOTS}q", model)[1 + LSTM_SLOT])
    return list(_matrices(file))
