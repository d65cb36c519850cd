"""The training loop: seeded, and resumable at every checkpoint."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice
from pathlib import Path
from random import Random

import cv2
import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from appliance.vision.engines import PIXELS_PER_STEP
from appliance.vision.strips import JOINED_STRETCH, STRIP_HEIGHT, even_contrast
from tools.training import checkpoints
from tools.training.muon import Muon
from tools.training.recogniser.alphabet import BLANK, CLASS_OF
from tools.training.recogniser.damage import Line, strip_width
from tools.training.recogniser.fonts import training_fonts
from tools.training.recogniser.lines import lines
from tools.training.recogniser.network import LineNetwork
from tools.training.recogniser.reload import reload
from tools.training.stages import Stage

CHECKPOINT_STEPS = 250
# CTC is slow to find an alignment by itself, so the first steps are told where each character stands.
GUIDED_STEPS = 300
PIXELS_PER_BATCH = 7168
LINES_PER_POOL = 1024


@dataclass(frozen=True)
class LineStage(Stage):
    hardest_blur: float


FIRST = LineStage(24000, 0.003, 0.5, 0.1)
# A model that already reads learns most from lines that are legible.
SECOND = LineStage(500, 0.001, 0.9, 0.072)


@dataclass(frozen=True)
class Batch:
    strips: Tensor
    lines: list[Line]


def _width(line: Line, random: Random) -> float:
    """Joined script is read twice: as it stands, which shows what script it is, and then widened."""
    widened = not line.centres and random.random() < 0.7
    return strip_width(line.grey) * random.uniform(0.78, 1.1) * (JOINED_STRETCH if widened else 1)


def _batches(supply: Iterator[Line], random: Random) -> Iterator[Batch]:
    """Lines of like width, stretched to one width: no padding, and letter widths vary for free."""
    pools = (list(islice(supply, LINES_PER_POOL)) for _ in count())
    # Each line is shown again at another width, since drawing it costs half as much as learning from it.
    for drawn in (pool for pool in pools for _ in range(2)):
        pool = sorted(((_width(line, random), line) for line in drawn), key=lambda entry: entry[0])
        batches = []
        while pool:
            # A few fixed shapes keep PyTorch's kernel cache warm.
            width = max(32 * round(pool[-1][0] * 0.96 / 32), 32)
            group = [pool.pop()[1] for _ in range(min(PIXELS_PER_BATCH // width, len(pool)))]
            strips = [cv2.resize(line.grey, (width, STRIP_HEIGHT), interpolation=cv2.INTER_CUBIC) for line in group]
            # Some stay as they are, for programs that hand Tesseract a plain picture.
            strips = [strip if random.random() < 0.08 else even_contrast(strip) for strip in strips]
            batches.append(Batch(torch.from_numpy(np.stack(strips)).float() / 127.5 - 1, group))
        random.shuffle(batches)
        yield from (batch for batch in batches if len(batch.lines) > 3)


def _guided_loss(logits: Tensor, batch: Batch) -> Tensor:
    steps = batch.strips.shape[2] // PIXELS_PER_STEP
    targets = torch.full((steps, len(batch.lines)), BLANK)
    for column, line in enumerate(batch.lines):
        if not line.centres:
            targets[:, column] = -100
        for character, centre in zip(line.text, line.centres, strict=False):
            targets[min(max(int(centre * steps), 0), steps - 1), column] = CLASS_OF[character]
    return 4 * functional.cross_entropy(logits.flatten(0, 1), targets.flatten())


def _ctc_loss(logits: Tensor, batch: Batch) -> Tensor:
    """CTC over only the classes that each line uses: the same loss, at a fraction of the cost."""
    used = [[BLANK, *sorted({CLASS_OF[character] for character in line.text})] for line in batch.lines]
    most = max(map(len, used))
    columns = torch.tensor([classes + [BLANK - 1] * (most - len(classes)) for classes in used])
    targets = [classes.index(CLASS_OF[c]) for classes, line in zip(used, batch.lines, strict=True) for c in line.text]
    chances = logits.log_softmax(2).gather(2, columns.expand(len(logits), -1, -1))
    # PyTorch's CTC gradient assumes chances that sum to 1, so they are scaled to, and the scale is charged apart.
    total = chances.logsumexp(2, keepdim=True)
    lengths = torch.tensor([len(line.text) for line in batch.lines])
    steps = torch.full_like(lengths, len(logits))
    loss = functional.ctc_loss(chances - total, torch.tensor(targets), steps, lengths, 0, "sum", zero_infinity=True)
    return (loss - total.sum()) / len(targets)


def _sample(supply: Iterator[Line]) -> Tensor:
    """Many lines end to end, cut into one batch."""
    strips = [cv2.resize(line.grey, (strip_width(line.grey), STRIP_HEIGHT)) for line in islice(supply, 300)]
    joined = torch.from_numpy(np.hstack([even_contrast(strip) for strip in strips])).float() / 127.5 - 1
    return joined.unfold(1, 256, 256).transpose(0, 1).contiguous()


def train(folder: Path, stage: LineStage, seed: int, start: Path | None) -> LineNetwork:
    """From nothing, or from the exported model `start`."""
    folder.mkdir(parents=True, exist_ok=True)
    torch.manual_seed(seed)
    # Gradients of the unlikeliest classes underflow, and denormal numbers are slow.
    torch.set_flush_denormal(True)
    network = LineNetwork()
    matrices = [p for name, p in network.named_parameters() if p.ndim == 2 and not name.startswith("classes")]
    others = [p for p in network.parameters() if not any(p is matrix for matrix in matrices)]
    optimisers = [
        Muon(matrices),
        torch.optim.AdamW(others, betas=(0.9, 0.99), weight_decay=0.01, fused=True),
    ]
    parts: list[checkpoints.Part] = [network, *optimisers]
    step = checkpoints.resume(folder, parts)
    fonts = training_fonts(folder.parent / "fonts")
    if start and not step:
        reload(
            network, start, _sample(lines(fonts, Random(seed), smallest=10, hardest=stage.hardest_blur, training=True))
        )
    steps = stage.steps
    while step < steps:
        started, total, first = time.process_time(), 0.0, step
        random = Random(f"{seed}/{step + (FIRST.steps if start else 0)}")
        torch.manual_seed(random.getrandbits(32))
        supply = lines(fonts, random, smallest=10, hardest=stage.hardest_blur if start or step else 0.05, training=True)
        for batch in islice(_batches(supply, random), min(CHECKPOINT_STEPS, steps - step)):
            logits = network(batch.strips)
            loss = (_guided_loss if step < GUIDED_STEPS and not start else _ctc_loss)(logits, batch)
            network.zero_grad()
            loss.backward()  # type: ignore[no-untyped-call]
            torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0)
            for optimiser in optimisers:
                optimiser.param_groups[0]["lr"] = stage.rate(step)
                optimiser.step()
            network.first.norm.weight.data.clamp_(min=0.01)
            step, total = step + 1, total + loss.item()
        checkpoints.save(folder, step, parts)
        print(f"step {step}: loss {total / (step - first):.4f}, {time.process_time() - started:.0f} s", flush=True)
    network.eval()
    return network
