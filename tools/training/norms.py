"""An export folds each batch norm into the layer before it. This parts them again, so that training can go on."""

from typing import TypeAlias

import torch
from torch import Tensor, nn

Norm: TypeAlias = nn.BatchNorm1d | nn.BatchNorm2d

# The size of a trained weight. A layer before a norm works at any size, but Muon's steps are made for this one.
USUAL_WEIGHT = 0.14


def fit_on_next_batch(norm: Norm, gain: Tensor, shift: Tensor) -> None:
    """Makes the norm, once it has seen a batch, give `gain * x + shift` for such batches."""

    def fit(_: nn.Module, inputs: tuple[Tensor]) -> None:
        values = inputs[0].transpose(0, 1).flatten(1)
        norm.weight.data, norm.bias.data = gain * (values.var(1) + norm.eps).sqrt(), gain * values.mean(1) + shift
        hook.remove()

    hook = norm.register_forward_pre_hook(fit)


@torch.no_grad()  # type: ignore[untyped-decorator]
def unfold(parameter: Tensor, norm: Norm, weight: Tensor, bias: Tensor) -> None:
    """Makes a layer's weights and its norm together do what the folded `weight` and `bias` do."""
    rows = weight.flatten(1)
    gain = rows.square().mean(1).sqrt().clamp(min=1e-6) / USUAL_WEIGHT
    parameter.copy_((rows / gain[:, None]).reshape(weight.shape))
    fit_on_next_batch(norm, gain, bias)
