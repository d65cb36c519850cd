"""The training loop: seeded, and resumable at every checkpoint."""

import time
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from tools.training import checkpoints
from tools.training.layout.crops import NO_TURN, example
from tools.training.layout.network import LayoutNetwork
from tools.training.layout.pool import Card
from tools.training.muon import Muon

# Picture size and count, in turn. Small pictures give variety; large ones have a middle far from any edge, as cards do.
BATCHES = [((256, 192), 10), ((416, 320), 4)]
CHECKPOINT_STEPS = 100
PEAK_RATE = 0.005
# The rate is level until this share of the steps is left, so a run can be made longer without starting again.
DECAY_SHARE = 0.45


def _overlap_loss(logits: Tensor, truth: Tensor) -> Tensor:
    """Soft Dice for each map, which keeps a rare kind from being ignored."""
    found = logits.sigmoid()
    return (((found - truth) ** 2).sum((0, 2, 3)) / ((found**2 + truth**2).sum((0, 2, 3)) + 40)).mean()


def _losses(fine: Tensor, coarse: Tensor, lines: Tensor, pictures: Tensor, turns: Tensor) -> Tensor:
    fine, coarse = functional.pixel_shuffle(fine.contiguous(), 2), coarse.contiguous()
    cores, heights, weights = lines[:, :2], lines[:, 2], lines[:, 3:]
    on_line = cores.amax(1)
    return torch.stack(
        [
            16 * functional.binary_cross_entropy_with_logits(fine[:, :2], cores, weights),
            2 * ((fine[:, 2] - heights).abs() * on_line).sum() / (on_line.sum() + 1),
            9 * functional.binary_cross_entropy_with_logits(coarse[:, :-4], pictures),
            1.5 * _overlap_loss(coarse[:, :-4], pictures),
            0.9 * functional.cross_entropy(coarse[:, -4:], turns, ignore_index=NO_TURN),
        ]
    )


def train(folder: Path, cards: list[Card], steps: int, seed: int) -> LayoutNetwork:
    torch.manual_seed(seed)
    torch.set_flush_denormal(True)
    network = LayoutNetwork().to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    inner = {name for name, p in network.named_parameters() if p.ndim == 4 and not name.startswith(("fine", "coarse"))}
    optimisers = [
        Muon(p for name, p in network.named_parameters() if name in inner),
        torch.optim.AdamW([p for name, p in network.named_parameters() if name not in inner], weight_decay=0),
    ]
    parts: list[checkpoints.Part] = [network, *optimisers]
    step = checkpoints.resume(folder, parts)
    started, totals = time.process_time(), []
    while step < steps:
        rng = np.random.default_rng([seed, step])
        size, count = BATCHES[step % len(BATCHES)]
        examples = [example(rng, cards[number], size) for number in rng.integers(len(cards), size=count)]
        inputs, *truth = (torch.from_numpy(np.stack(maps)) for maps in zip(*examples, strict=True))
        losses = _losses(*network.heads(inputs.contiguous(memory_format=torch.channels_last)), *truth)
        network.zero_grad()
        losses.sum().backward()  # type: ignore[no-untyped-call]
        torch.nn.utils.clip_grad_norm_(network.parameters(), 4.0)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = PEAK_RATE * min((step + 1) / 30, 1, (1 - step / steps) / DECAY_SHARE)
            optimiser.step()
        step += 1
        totals.append(losses.detach().numpy())
        if step % CHECKPOINT_STEPS == 0 or step == steps:
            checkpoints.save(folder, step, parts)
            print(
                f"step {step}: losses {np.mean(totals, 0).round(3)}, {time.process_time() - started:.0f} s", flush=True
            )
            totals.clear()
    assert isinstance(network, LayoutNetwork)
    return network
