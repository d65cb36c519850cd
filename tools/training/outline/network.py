"""A U-shaped network of 0.3 million weights."""

from itertools import pairwise

from torch import Tensor, nn
from torch.nn import functional

from appliance.vision.outline.masks import MASKS

# Channels at 64, 32, 16, 8 and 4 cells a side. The coarse levels are cheap, and are where a card is recognised.
WIDTHS = (16, 24, 40, 64, 96)
# Each mask comes out as four interleaved quarters, which saves a level on the way up.
OUTPUTS = 4 * len(MASKS)


def _layer(inputs: int, outputs: int, stride: int = 1, kernel: int = 3) -> nn.Sequential:
    convolution = nn.Conv2d(inputs, outputs, kernel, stride, (kernel - 1) // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class OutlineNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.first = _layer(4, WIDTHS[0], 2, 4)
        self.down = nn.ModuleList(_layer(fine, coarse, 2) for fine, coarse in pairwise(WIDTHS))
        self.across = nn.ModuleList(_layer(width, width) for width in WIDTHS[1:])
        self.narrow = nn.ModuleList(_layer(coarse, fine, 1, 1) for coarse, fine in pairwise(WIDTHS[:0:-1]))
        self.up = nn.ModuleList(_layer(width, width) for width in WIDTHS[-2:0:-1])
        self.last = nn.Conv2d(WIDTHS[1], OUTPUTS, 3, padding=1)

    def forward(self, views: Tensor) -> Tensor:
        features, levels = self.first(views), []
        for down, across in zip(self.down, self.across, strict=True):
            features = down(features)
            features = features + across(features)
            levels.append(features)
        for narrow, up, level in zip(self.narrow, self.up, levels[-2::-1], strict=True):
            features = up(level + functional.interpolate(narrow(features), scale_factor=2.0))
        logits: Tensor = self.last(features)
        return logits
