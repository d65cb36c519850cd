"""The line network, built only from layers that Tesseract can run."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from appliance.vision.strips import STRIP_HEIGHT
from tools.training.recogniser.alphabet import CLASS_COUNT

# Tesseract's int8 activations end at 1. Ours end here, and the export divides by it.
CEILING = 4.0
POOLED_ROWS = STRIP_HEIGHT // 4
# Tesseract pads with noise. The two inner convolutions each spoil a row at the top and at the bottom; none is used.
SPOILT_ROWS = 2


class Convolution(nn.Module):
    """3×3 with batch norm. The weights are a matrix in Tesseract's order: x, then y, then channel."""

    def __init__(self, inputs: int, outputs: int, noise: float, pad_rows: bool = False) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.randn(outputs, 9 * inputs) / (9 * inputs) ** 0.5)
        self.norm = nn.BatchNorm2d(outputs)
        self.noise, self.pad_rows = noise, pad_rows

    def forward(self, x: Tensor) -> Tensor:
        for axis in (2, 3) if self.pad_rows else (3,):
            edge = x.narrow(axis, 0, 1)
            before, after = (torch.empty_like(edge).uniform_(-self.noise, self.noise) for _ in range(2))
            x = torch.cat([before, x, after], axis)
        kernel = self.weight.view(len(self.weight), 3, 3, -1).permute(0, 3, 2, 1)
        return functional.conv2d(x.contiguous(memory_format=torch.channels_last), kernel)

    def activate(self, x: Tensor) -> Tensor:
        return functional.hardtanh(self.norm(x), 0, CEILING)


class LineNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        first, second, third, column, memory = 40, 64, 80, 256, 128
        self.first = Convolution(4, first, 1.0, pad_rows=True)
        self.second = Convolution(first, second, CEILING)
        self.third = Convolution(second, third, CEILING)
        self.column = nn.Linear((POOLED_ROWS - 2 * SPOILT_ROWS) * third, column, bias=False)
        self.column_norm = nn.BatchNorm1d(column)
        self.context = nn.LSTM(column, memory, bidirectional=True)
        self.context_norm = nn.BatchNorm1d(2 * memory)
        self.classes = nn.Linear(2 * memory, CLASS_COUNT)
        for name, bias in self.context.named_parameters():
            if name.startswith("bias_ih"):
                nn.init.ones_(bias[memory : 2 * memory])

    def forward(self, strips: Tensor) -> Tensor:
        """Strips (batch, height, width) from -1 to 1, to logits (step, batch, class)."""
        batch, height, width = strips.shape
        blocks = strips.view(batch, height // 2, 2, width // 2, 2).permute(0, 1, 3, 4, 2)
        x = blocks.reshape(batch, height // 2, width // 2, 4).permute(0, 3, 1, 2)
        # Pooling before the norm is a quarter of the work, and the same while the norm's gains are positive.
        x = self.first.activate(functional.max_pool2d(self.first(x), 2))
        x = self.second.activate(self.second(x))
        x = self.third.activate(self.third(x))
        steps = x.shape[3]
        x = self.column_norm(self.column(x.permute(3, 0, 2, 1).reshape(steps * batch, -1)))
        x, _ = self.context(functional.hardtanh(x, 0, CEILING).view(steps, batch, -1))
        logits: Tensor = self.classes(self.context_norm(x.reshape(steps * batch, -1)))
        return logits.view(steps, batch, -1)
