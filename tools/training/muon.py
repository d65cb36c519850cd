"""The Muon optimiser (Jordan and others, 2024) in float32. PyTorch's own works in bfloat16, which AVX2 CPUs lack."""

from collections.abc import Iterable

import torch
from torch import Tensor

MOMENTUM = 0.95
# The published quintic: each round pushes every singular value towards 1.
NEWTON_SCHULZ = (3.4445, -4.7750, 2.0315)
ROUNDS = 4


def _orthogonalised(matrix: Tensor) -> Tensor:
    tall = matrix.shape[0] > matrix.shape[1]
    x = (matrix.T if tall else matrix) / (matrix.norm() + 1e-7)
    a, b, c = NEWTON_SCHULZ
    for _ in range(ROUNDS):
        gram = x @ x.T
        x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=b, alpha=c), x, beta=a)
    result: Tensor = x.T if tall else x
    return result


class Muon(torch.optim.Optimizer):
    """For weight matrices and convolution kernels. Steps are scaled so that AdamW's learning rates suit it."""

    def __init__(self, weights: Iterable[Tensor], lr: float = 0.003, weight_decay: float = 0.05) -> None:
        super().__init__(weights, {"lr": lr, "weight_decay": weight_decay})

    def step(self, closure: None = None) -> None:  # type: ignore[override]
        with torch.no_grad():
            for group in self.param_groups:
                for weight in group["params"]:
                    average = self.state[weight].setdefault("average", torch.zeros_like(weight))
                    average.lerp_(weight.grad, 1 - MOMENTUM)
                    update = _orthogonalised(weight.grad.lerp(average, MOMENTUM).reshape(len(weight), -1))
                    weight.mul_(1 - group["lr"] * group["weight_decay"])
                    weight.add_(update.reshape(weight.shape), alpha=-group["lr"] * 0.2 * max(update.shape) ** 0.5)
