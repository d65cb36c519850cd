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
from tools.training.outline.reload import reload
from tools.training.outline.textures import photographs
from tools.training.outline.views import Pools, compose, draw_pools
from tools.training.stages import Stage

BATCH = 16
POOL = 2200
CHECKPOINT_STEPS = 250
# Views of a part of a card come in after this many steps, when whole cards are known.
WHOLE_CARD_STEPS = 1750
# Cells near the card's edge count this many times more: they are few, and they are what is wanted.
EDGE_WEIGHT = 3

FIRST = Stage(10500, 0.006, 0.46)
SECOND = Stage(1500, 0.0025, 0.9)


def _pools(folder: Path, seed: int) -> Pools:
    path = folder / f"pools-{seed}.pickle"
    if not path.exists():
        folder.mkdir(exist_ok=True)
        drawn = draw_pools(np.random.default_rng(seed), POOL, photographs(folder))
        path.with_suffix(".new").write_bytes(pickle.dumps(drawn))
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
    """`masks` holds each of `MASKS` and the picture's reach, each as the network's four quarters."""
    card, seen = masks[:, :4].mean(1, keepdim=True), masks[:, -4:].mean(1, keepdim=True)
    near = functional.avg_pool2d(card, 3, 1, 1, count_include_pad=False)
    # Whether it is a copy or on a screen is asked only of a card.
    weights = [1 + EDGE_WEIGHT * 4 * near * (1 - near), 0.2 + near, 0.4 + 0.8 * near, 0.4 * card, 0.5 * card]
    errors = functional.binary_cross_entropy_with_logits(logits, masks[:, :-4], reduction="none")
    loss: Tensor = (
        (errors.reshape(len(errors), -1, 4, *errors.shape[2:]).mean(2) * torch.cat(weights, 1) * seen).sum(1).mean()
    )
    return loss


def train(folder: Path, stage: Stage, seed: int, start: Path | None) -> OutlineNetwork:
    """From nothing, or from the exported model `start`."""
    folder.mkdir(parents=True, exist_ok=True)
    torch.manual_seed(seed)
    torch.set_flush_denormal(True)
    network = OutlineNetwork()
    network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    kernels = [p for name, p in network.named_parameters() if p.ndim == 4 and not name.startswith("last")]
    others = [p for p in network.parameters() if not any(p is kernel for kernel in kernels)]
    optimisers = [Muon(kernels), torch.optim.AdamW(others, betas=(0.9, 0.99), weight_decay=0.01)]
    parts: list[checkpoints.Part] = [network, *optimisers]
    step = checkpoints.resume(folder, parts)
    pools = _pools(folder.parent / "outline-pools", seed)
    if start and not step:
        rng = np.random.default_rng(seed)
        reload(network, start, torch.from_numpy(np.stack([compose(rng, pools, True)[0] for _ in range(16 * BATCH)])))
    while step < stage.steps:
        started, losses = time.process_time(), []
        rng = np.random.default_rng([seed, step + (FIRST.steps if start else 0)])
        batches = _batches(rng, pools, bool(start) or step >= WHOLE_CARD_STEPS)
        for views, masks in islice(batches, min(CHECKPOINT_STEPS, stage.steps - step)):
            loss = _loss(network(views), masks)
            network.zero_grad()
            loss.backward()  # type: ignore[no-untyped-call]
            for optimiser in optimisers:
                optimiser.param_groups[0]["lr"] = stage.rate(step)
                optimiser.step()
            step += 1
            losses.append(loss.item())
        checkpoints.save(folder, step, parts)
        print(f"step {step}: loss {np.mean(losses):.4f}, {time.process_time() - started:.0f} s", flush=True)
    network.eval()
    return network
