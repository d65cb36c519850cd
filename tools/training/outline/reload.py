"""Reads an exported outline model back into PyTorch, so that training can go on from it."""

from itertools import chain
from pathlib import Path

import onnx
import torch
from torch import Tensor

from tools.training.norms import unfold
from tools.training.outline.network import OutlineNetwork

# A mask that the model lacks starts at these log-odds everywhere.
NEW_MASK_ODDS = -1.5


@torch.no_grad()  # type: ignore[untyped-decorator]
def reload(network: OutlineNetwork, model: Path, views: Tensor) -> None:
    """`views` is a large batch, on which the norms are measured. Masks that the model lacks must be the last."""
    graph = onnx.load(model).graph
    values = {value.name: torch.tensor(onnx.numpy_helper.to_array(value)) for value in graph.initializer}
    *inner, (weight, bias) = ([values[name] for name in n.input[1:]] for n in graph.node if n.op_type == "Conv")
    pairs = chain(zip(network.down, network.across, strict=True), zip(network.narrow, network.up, strict=True))
    for layer, folded in zip([network.first, *chain.from_iterable(pairs)], inner, strict=True):
        convolution, norm, _ = layer.children()
        unfold(convolution.weight, norm, *folded)  # type: ignore[arg-type]
    assert network.last.bias is not None
    network.last.weight.zero_()[: len(weight)] = weight
    network.last.bias.fill_(NEW_MASK_ODDS)[: len(bias)] = bias
    network(views)
