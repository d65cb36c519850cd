"""Reads an exported model back into PyTorch, so that training can go on from it. The inverse of `export`."""

from pathlib import Path

import torch
from torch import Tensor, nn

from tools.training.norms import Norm, fit_on_next_batch, unfold
from tools.training.recogniser.export import COLOURS, GATE_ORDER
from tools.training.recogniser.layers import stored_matrices
from tools.training.recogniser.network import CEILING, SPOILT_ROWS, LineNetwork

# A new class starts as the blank, this much less likely in log-odds, and so has only to learn how it differs.
NEW_CLASS_ODDS = 5.0


def _matrices(model: Path) -> list[Tensor]:
    """Each LSTM's gates are joined in PyTorch's order."""
    *inner, classes = (torch.from_numpy(matrix.weights).float() for matrix in stored_matrices(model.read_bytes()))
    lstms = [torch.cat([gates[GATE_ORDER.index(gate)] for gate in range(4)]) for gates in (inner[4:8], inner[8:])]
    return [*inner[:4], *lstms, classes]


def reload(network: LineNetwork, model: Path, strips: Tensor) -> None:
    """`strips` is a large batch, from which the norms that the export folded away are measured again.

    Classes that the model lacks must be the last before the blank.
    """
    first, second, third, column, forwards, backwards, classes = _matrices(model)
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
