"""Saves a training run's network and optimisers, so that a stopped run goes on."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import torch

Part: TypeAlias = torch.nn.Module | torch.optim.Optimizer


def resume(folder: Path, parts: Sequence[Part]) -> int:
    """Loads the folder's checkpoint, if it has one, and gives the step that was reached."""
    if not (folder / "checkpoint.pt").exists():
        return 0
    step, *states = torch.load(folder / "checkpoint.pt")
    for part, state in zip(parts, states, strict=True):
        part.load_state_dict(state)
    return int(step)


def save(folder: Path, step: int, parts: Sequence[Part]) -> None:
    torch.save([step, *(part.state_dict() for part in parts)], folder / "checkpoint.new")
    (folder / "checkpoint.new").replace(folder / "checkpoint.pt")
