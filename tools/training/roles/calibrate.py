"""Fits the curves that turn the models' chances into the chance of being right, on photographed documents."""

import json
from collections.abc import Iterator
from pathlib import Path

import click
import torch

from appliance.cards.codes.candidates import read_codes
from appliance.cards.decode.fields import decode
from appliance.cards.decode.rereads import Rereads
from appliance.cards.identify import identify
from appliance.cards.locate.stage import locate
from appliance.schema import Candidate
from appliance.settle import confidence
from tools.replay import replayed
from tools.score import plain

CHANCES = ("chance", "role", "whole")
# Pulls each curve towards leaving its chance alone, where few wrong values say otherwise.
STIFFNESS = 1.0


def _judged(folder: Path) -> Iterator[tuple[Candidate, bool]]:
    """Each value of print that only its chances can flag, and whether it is right."""
    for line in (folder / "truth.jsonl").read_text(encoding="utf-8").splitlines():
        truth = json.loads(line)
        with replayed(folder / truth["image"]) as replay:
            if page := replay.page:
                codes = read_codes(page, (), again := Rereads(replay.reread))
                profile = identify(page, codes, ())
                found = decode(page, locate(page, codes, profile, None)[0], profile, again, ())
                for each in found:
                    if not each.doubt and (each.key in truth["fields"] or each.key in truth["absent"]):
                        right = truth["fields"].get(each.key, {}).get("values", [])
                        yield each, plain(each.value) in map(plain, right)


def calibrate(folders: list[Path]) -> None:
    confidence.curves().update(dict.fromkeys(CHANCES, [1.0, 0.0]))  # noqa: RUF024
    judged = [pair for folder in folders for pair in _judged(folder)]
    odds = torch.tensor([[confidence.log_odds(getattr(each, name)) for name in CHANCES] for each, _ in judged])
    right = torch.tensor([float(is_right) for _, is_right in judged])
    change = torch.zeros(2, len(CHANCES), requires_grad=True)
    optimiser = torch.optim.Adam([change], 0.02)
    for _ in range(600):
        chance = (odds * (1 + change[0]) + change[1]).sigmoid().prod(1)
        loss = torch.nn.functional.binary_cross_entropy(chance, right, reduction="sum") + STIFFNESS * (change**2).sum()
        optimiser.zero_grad()
        loss.backward()  # type: ignore[no-untyped-call]
        optimiser.step()
    fitted = {
        name: [round(1 + slope, 3), round(offset, 3)]
        for name, slope, offset in zip(CHANCES, *change.tolist(), strict=True)
    }
    confidence.CURVES.write_text(json.dumps(fitted) + "\n", encoding="utf-8")
    confidence.curves.cache_clear()
    click.echo(f"{len(judged)} values, {right.mean():.3f} right; curves {fitted}")
    for low, high in ((0, 0.5), (0.5, 0.8), (0.8, 0.9), (0.9, 0.95), (0.95, 0.98), (0.98, 0.995), (0.995, 1)):
        among = (low < chance) & (chance <= high)
        click.echo(f"confidence {low} to {high}: {int(among.sum())} values, {right[among].mean():.3f} right")
