"""The training loop: seeded, and resumable at every checkpoint."""

import pickle
import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from tools.training import checkpoints
from tools.training.muon import Muon
from tools.training.outline.network import OutlineNetwork
from tools.training.outline.views import Pools, compose, draw_pools

BATCH = 16
POOL = 2600
CHECKPOINT_STEPS = 250
# Views of a part of a card come in after this many steps, when whole cards are known.
WHOLE_CARD_STEPS = 1750
PEAK_RATE = 0.006
# The rate is level until this share of the steps is left, so a run can be made longer without starting again.
DECAY_SHARE = 0.6
# Cells near the card's edge count this many times more: they are few, and they are what is wanted.
EDGE_WEIGHT = 3


def _pools(folder: Path, seed: int) -> Pools:
    path = folder / f"pools-{seed}.pickle"
    if not path.exists():
        path.with_suffix(".new").write_bytes(pickle.dumps(draw_pools(np.random.default_rng(seed), POOL)))
        path.with_suffix(".new").replace(path)
    pools: Pools = pickle.loads(path.read_bytes())
    return pools


def _batches(rng: Generator, pools: Pools, parts: bool) -> Iterator[tuple[Tensor, Tensor]]:
    """Each picture is shown again, mirrored on its diagonal, since composing costs half as much as learning."""
    while True:
        pictures = [compose(rng, pools, parts) for _ in range(BATCH * CHECKPOINT_STEPS // 10)]
        for mirrored in (False, True):
            for batch in rng.permutation(len(pictures)).reshape(-1, BATCH):
                views, masks = (torch.from_numpy(np.stack([pictures[i][part] for i in batch])) for part in (0, 1))
                views, masks = (views.mT, masks.mT) if mirrored else (views, masks)
                yield views.contiguous(memory_format=torch.channels_last), functional.pixel_unshuffle(masks / 255, 2)


def _loss(logits: Tensor, masks: Tensor) -> Tensor:
    """`masks` holds the card, the fingers and the picture's reach, each as the network's four quarters."""
    card, seen = masks[:, :4].mean(1, keepdim=True), masks[:, 8:].mean(1, keepdim=True)
    near = functional.avg_pool2d(card, 3, 1, 1, count_include_pad=False)
    weight = seen * (1 + EDGE_WEIGHT * 4 * near * (1 - near))
    errors = functional.binary_cross_entropy_with_logits(logits, masks[:, :8], reduction="none")
    loss: Tensor = (errors[:, :4] * weight).mean() + (errors[:, 4:] * seen * (0.2 + near)).mean()
    return loss


def train(folder: Path, steps: int, seed: int) -> OutlineNetwork:
    torch.manual_seed(seed)
    torch.set_flush_denormal(True)
    network = OutlineNetwork()
    network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    kernels = [p for name, p in network.named_parameters() if p.ndim == 4 and not name.startswith("last")]
    others = [p for p in network.parameters() if not any(p is kernel for kernel in kernels)]
    optimisers = [Muon(kernels), torch.optim.AdamW(others, betas=(0.9, 0.99), weight_decay=0.01)]
    parts: list[checkpoints.Part] = [network, *optimisers]
    step = checkpoints.resume(folder, parts)
    pools = _pools(folder, seed)
    while step < steps:
        started, losses = time.process_time(), []
        rng = np.random.default_rng([seed, step])
        for views, masks in islice(_batches(rng, pools, step >= WHOLE_CARD_STEPS), min(CHECKPOINT_STEPS, steps - step)):
            loss = _loss(network(views), masks)
            network.zero_grad()
            loss.backward()  # type: ignore[no-untyped-call]
            for optimiser in optimisers:
                optimiser.param_groups[0]["lr"] = PEAK_RATE * min((step + 1) / 30, 1, (1 - step / steps) / DECAY_SHARE)
                optimiser.step()
            step += 1
            losses.append(loss.item())
        checkpoints.save(folder, step, parts)
        print(f"step {step}: loss {np.mean(losses):.4f}, {time.process_time() - started:.0f} s", flush=True)
    network.eval()
    return network
