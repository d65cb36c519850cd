"""The training loop. Each pass hides other hints, so that the model leans on none of them."""

import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import click
import numpy as np
import torch
from torch import Tensor

from appliance.cards.locate import model
from appliance.cards.locate.features import CLUES, ROLES, WORDINGS, Features, pairs_of
from tools.training.muon import Muon
from tools.training.roles.examples import Example
from tools.training.roles.network import NEVER, Network, with_none

WORDS_A_BATCH = 1100
RATE, LATER_RATE = 0.004, 0.0015
# The shares of lines that lose the hints of whole wordings, and that lose those of single words and their letters too.
UNLISTED, UNKNOWN = 0.12, 0.03
# The share of words that lose their letters, so that no name or place is learnt by heart.
UNSPELLED = 0.2
# These layers' first heads are taught to look at a value's label, which they would otherwise take long to find.
GUIDED = (1, 2)
Batch = tuple[Tensor, Tensor, Tensor, Tensor, Tensor]


def _batch(examples: Sequence[Example], rng: np.random.Generator | None) -> Batch:
    count = max(len(one.looks) for one in examples) + 1
    shape = len(examples), count
    looks, grams = (
        np.zeros((*shape, examples[0].looks.shape[1]), np.float32),
        np.zeros((*shape, examples[0].grams.shape[1]), np.int64),
    )
    planes = [pairs_of(one.places) for one in examples]
    pairs = np.zeros((*shape, count, planes[0].shape[2]), np.float32)
    line, answers = np.full(shape, -1), np.full((*shape, 3), -100)
    for at, one in enumerate(examples):
        words = len(one.looks)
        looks[at, :words], grams[at, :words], pairs[at, :words, :words] = one.looks, one.grams, planes[at]
        line[at, :words], answers[at, :words] = one.places[:, 7], one.answers
    if rng:
        luck = np.take_along_axis(rng.random(shape), line % count, 1) * rng.choice([0.5, 1, 9], (shape[0], 1))
        looks[luck < UNLISTED, WORDINGS] = looks[luck < UNKNOWN, CLUES] = 0
        grams[(luck < UNKNOWN) | (rng.random(shape) < UNSPELLED)] = 0
    return tuple(map(torch.from_numpy, (looks, grams, pairs, line, answers)))  # type: ignore[return-value]


def _batches(examples: Sequence[Example], rng: np.random.Generator) -> Iterator[list[Example]]:
    """Of pages of about one length, so that little is padding."""
    batches: list[list[Example]] = [[]]
    for one in sorted(examples, key=lambda one: len(one.looks) + 4 * rng.random()):
        if (len(batches[-1]) + 1) * len(one.looks) > WORDS_A_BATCH:
            batches.append([])
        batches[-1].append(one)
    return (batches[at] for at in rng.permutation(len(batches)))


def _loss(network: Network, batch: Batch) -> tuple[Tensor, Tensor]:
    """And whether each page has all its fields' words right."""
    classes, links, attention = network(*batch[:4])
    wanted, entry, label = batch[4].unbind(-1)
    present, is_value = wanted >= 0, (wanted >= 0) & (wanted < len(ROLES))
    each = torch.nn.functional.cross_entropy(classes.transpose(1, 2), wanted, reduction="none")
    loss = (each * torch.where(is_value, 1.0, 0.4)).sum()
    together = is_value[:, None] & is_value[..., None] & (entry[:, None] == entry[..., None])
    scores = links[:, :, 0] + links[:, :, 0].transpose(1, 2)
    errors = torch.nn.functional.binary_cross_entropy_with_logits(scores, together.float(), reduction="none")
    loss = loss + 0.25 * (errors * (is_value[..., None] & present[:, None])).sum()
    own = (present & ~is_value & (entry >= 0))[:, None] & (entry[:, None] == label[..., None])
    others = torch.cat([~own, own.any(-1, keepdim=True)], -1) * NEVER
    for shares in (with_none(links[:, :, 1]).log_softmax(-1), *(attention[layer][:, :, 0] for layer in GUIDED)):
        loss = loss - 0.2 * ((shares + others).logsumexp(-1) * is_value).sum()
    found, fields = classes.argmax(-1), ROLES.index("other")
    return loss / present.sum(), ((found.clamp(max=fields) == wanted.clamp(max=fields)) | ~present).all(1)


def _report(network: Network, examples: Sequence[Example]) -> str:
    with torch.no_grad():
        results = [_loss(network, _batch(each, None)) for each in _batches(examples, np.random.default_rng(0))]
    right = torch.cat([pages for _, pages in results]).float().mean()
    return f"loss {np.mean([loss for loss, _ in results]):.4f}, pages wholly right {right:.3f}"


def train(examples: Sequence[Example], kept: Sequence[Example], steps: int, path: Path, goes_on: bool = False) -> None:
    """With `goes_on` it starts from the weights at `path`, at a lower rate."""
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    rng = np.random.default_rng(0)
    network = Network(examples[0].looks.shape[1], pairs_of(examples[0].places).shape[2])
    if goes_on:
        with np.load(path) as stored:
            network.load_state_dict({name: torch.from_numpy(stored[name]).float() for name in stored.files})
    rate = LATER_RATE if goes_on else RATE
    inner = {name: w for name, w in network.named_parameters() if w.ndim == 2 and name[:5] not in ("grams", "roles")}
    rest = [weight for name, weight in network.named_parameters() if name not in inner]
    optimisers = [Muon(inner.values(), RATE, 0.03), torch.optim.AdamW(rest, RATE, weight_decay=0.03, fused=True)]
    batches: Iterator[list[Example]] = iter(())
    for step in range(1, steps + 1):
        if not (batch := next(batches, None)):
            batch = next(batches := _batches(examples, rng))
        _loss(network, _batch(batch, rng))[0].backward()  # type: ignore[no-untyped-call]
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate * min(step / 100, 1, 1.4 * (1 - step / steps) + 0.01)
            optimiser.step()
            optimiser.zero_grad()
        if step % 500 == 0 or step == steps:
            click.echo(f"step {step}, {time.process_time():.0f} s of CPU: {_report(network, kept)}")
            weights = {name: weight.numpy().astype(np.float16) for name, weight in network.state_dict().items()}
            np.savez_compressed(path, **weights)  # type: ignore[arg-type]
    _check_export(network, kept[0], path)


def _check_export(network: Network, one: Example, path: Path) -> None:
    model.WEIGHTS = path
    model.weights.cache_clear()
    ours = model.roles_of(Features(one.looks.astype(np.float32), one.grams, one.places)).values
    theirs = network(*_batch([one], None)[:4])[0].softmax(-1)[0, :-1, : len(ROLES)].detach().numpy()
    if abs(ours - theirs).max() > 0.03:
        raise click.ClickException("The kiosk's code and PyTorch give different answers with these weights.")
