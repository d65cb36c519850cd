"""The role model in PyTorch. `appliance.cards.locate.model` runs the same sums in numpy; the export compares them."""

import torch
from torch import Tensor, nn

from appliance.cards.locate.features import GRAM_BUCKETS, ROLES
from appliance.cards.locate.model import HEADS, LAYERS

WIDTH, GRAM_WIDTH = 96, 32
HEAD = WIDTH // HEADS
NEVER = -1e4


def _normed(x: Tensor) -> Tensor:
    return x * torch.rsqrt((x * x).mean(-1, keepdim=True) + 1e-5)


def with_none(scores: Tensor) -> Tensor:
    return nn.functional.pad(scores, (0, 1))


def _scores(asked: Tensor, pairs: Tensor, absent: Tensor) -> Tensor:
    query, key, lie = torch.split(torch.unflatten(asked, -1, (-1, 3 * HEAD)), HEAD, -1)
    by_kind = (query.transpose(1, 2) * HEAD**-0.5 @ key.permute(0, 2, 3, 1)).transpose(1, 2)
    scores: Tensor = by_kind + lie @ pairs.transpose(2, 3) + absent
    return scores


class Network(nn.Module):
    def __init__(self, looks: int, planes: int) -> None:
        super().__init__()

        def layers(inputs: int, outputs: int) -> nn.ModuleList:
            return nn.ModuleList(nn.Linear(inputs, outputs) for _ in range(LAYERS))

        self.grams = nn.Embedding(GRAM_BUCKETS, GRAM_WIDTH, padding_idx=0)
        self.grams.weight.data *= 0.05
        self.pairs, self.words = nn.Linear(planes, HEAD), nn.Linear(looks + GRAM_WIDTH, WIDTH)
        self.context = nn.Linear(4 * WIDTH, WIDTH)
        self.attend, self.values, self.merge = layers(WIDTH, 3 * WIDTH), layers(WIDTH, WIDTH), layers(2 * WIDTH, WIDTH)
        self.widen, self.narrow = layers(WIDTH, 2 * WIDTH), layers(2 * WIDTH, WIDTH)
        self.roles, self.links = nn.Linear(WIDTH, 2 * len(ROLES)), nn.Linear(WIDTH, 6 * HEAD)

    def forward(
        self, looks: Tensor, grams: Tensor, planes: Tensor, line: Tensor
    ) -> tuple[Tensor, Tensor, list[Tensor]]:
        """Scores of each word's classes, of its links, and of each layer's attention. Padding has the line -1."""
        absent, pairs = (line < 0)[:, None, None] * NEVER, self.pairs(planes).relu()
        spelling = self.grams(grams).sum(2) * (grams > 0).sum(2, keepdim=True).clamp(min=1) ** -0.5
        x = self.words(torch.cat([looks, spelling], -1)).relu()
        same = (line[:, None] == line[..., None]).float()
        near = [same * torch.ones(line.shape[1] - 1).diag(step) for step in (-1, 1)] + [
            same / same.sum(2, keepdim=True)
        ]
        x, attention = self.context(torch.cat([x, *(each @ x for each in near)], -1)), []
        for layer in range(LAYERS):
            normed = _normed(x)
            attention.append(with_none(_scores(self.attend[layer](normed), pairs, absent)).log_softmax(-1))
            shares = attention[-1].exp()[..., :-1]
            values = self.values[layer](normed).unflatten(-1, (HEADS, HEAD)).transpose(1, 2)
            heard = torch.cat([(shares.transpose(1, 2) @ values).transpose(1, 2), shares @ pairs], -1)
            x = x + self.merge[layer](heard.flatten(2))
            x = x + self.narrow[layer](self.widen[layer](_normed(x)).relu())
        return with_none(self.roles(_normed(x))), _scores(self.links(_normed(x)), pairs, absent), attention
