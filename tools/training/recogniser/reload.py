"""Reads an exported model back into PyTorch, so that training can go on from it. The inverse of `export`."""

import io
import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from tools.training.norms import Norm, fit_on_next_batch, unfold
from tools.training.recogniser.export import COLOURS, GATE_ORDER, LSTM_SLOT, SLOTS
from tools.training.recogniser.network import CEILING, SPOILT_ROWS, LineNetwork

# How many integers follow the header of each layer that has no weights.
_SETTINGS = {"Input": 5, "Reconfig": 2, "Convolve": 2, "Maxpool": 2}
# A new class starts as the blank, this much less likely in log-odds, and so has only to learn how it differs.
NEW_CLASS_ODDS = 5.0


def _integers(file: io.BytesIO, count: int) -> tuple[int, ...]:
    return struct.unpack(f"<{count}i", file.read(4 * count))


def _matrix(file: io.BytesIO) -> Tensor:
    """An int8 matrix with a scale for each row. Its last column is the bias."""
    file.read(1)
    rows, columns = _integers(file, 2)
    values = np.frombuffer(file.read(1 + rows * columns)[1:], np.int8).reshape(rows, columns)
    scales = np.frombuffer(file.read(8 * _integers(file, 1)[0]), np.float64)
    return torch.from_numpy(values * scales[:rows, None]).float()


def _matrices(file: io.BytesIO) -> Iterator[Tensor]:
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
        gates = {gate: _matrix(file) for gate in GATE_ORDER}
        yield torch.cat([gates[gate] for gate in range(4)])
    else:
        for _ in range(_integers(file, 1)[0]):
            yield from _matrices(file)


def reload(network: LineNetwork, model: Path, strips: Tensor) -> None:
    """`strips` is a large batch, from which the norms that the export folded away are measured again.

    Classes that the model lacks must be the last before the blank.
    """
    file = io.BytesIO(model.read_bytes())
    file.seek(struct.unpack_from(f"<i{SLOTS}q", file.getvalue())[1 + LSTM_SLOT])
    first, second, third, column, forwards, backwards, classes = _matrices(file)
    spoilt, used = SPOILT_ROWS * len(third), network.column.in_features
    layers: list[tuple[nn.Parameter, Norm, Tensor, Tensor]] = [
        (
            network.first.weight,
            network.first.norm,
            first[:, :-1].reshape(len(first), -1, COLOURS).sum(2) * CEILING,
            first,
        ),
        (network.second.weight, network.second.norm, second[:, :-1], second),
        (network.third.weight, network.third.norm, third[:, :-1], third),
        (network.column.weight, network.column_norm, column[:, spoilt : spoilt + used], column),  # type: ignore[list-item]
    ]
    with torch.no_grad():
        for parameter, norm, weight, matrix in layers:
            unfold(parameter, norm, weight, matrix[:, -1] * CEILING)
        for direction, matrix in (("", forwards), ("_reverse", backwards)):
            inputs, memory, bias = matrix.split([len(column), network.context.hidden_size, 1], 1)  # type: ignore[no-untyped-call]
            parts = {
                "weight_ih": inputs / CEILING,
                "weight_hh": memory,
                "bias_ih": bias[:, 0],
                "bias_hh": 0 * bias[:, 0],
            }
            for name, values in parts.items():
                getattr(network.context, f"{name}_l0{direction}").copy_(values)
        added = classes[-1:].repeat(network.classes.out_features - len(classes), 1)
        added[:, -1] -= NEW_CLASS_ODDS
        classes = torch.cat([classes[:-2], added, classes[-2:]])
        network.classes.weight.copy_(classes[:, :-1])
        network.classes.bias.copy_(classes[:, -1])
        fit_on_next_batch(network.context_norm, torch.ones(()), torch.zeros(()))
        network(strips)
