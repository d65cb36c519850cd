"""A small U-shaped network of plain convolutions, which OpenCV runs fastest."""

from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional

from appliance.vision.layout_maps import LINE_MAPS, NETWORK_SIZE, PICTURE_KINDS


def _layer(inputs: int, outputs: int, stride: int = 1, size: int = 3) -> nn.Sequential:
    convolution = nn.Conv2d(inputs, outputs, size, stride, (size - stride + 1) // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs, momentum=0.03), nn.ReLU(inplace=True))


def _doubled(features: Tensor) -> Tensor:
    return functional.interpolate(features, scale_factor=2.0)


class LayoutNetwork(nn.Module):
    """Stages are named for their stride."""

    def __init__(self) -> None:
        super().__init__()
        self.down4 = nn.Sequential(_layer(3, 24, 4, 6), _layer(24, 24))
        self.down8 = nn.Sequential(_layer(24, 48, 2), _layer(48, 48))
        self.down16 = nn.Sequential(_layer(48, 64, 2), _layer(64, 64))
        self.down32 = nn.Sequential(_layer(64, 64, 2), _layer(64, 64), _layer(64, 64))
        self.up16 = _layer(64, 48)
        self.up8 = _layer(48, 48)
        self.narrow = _layer(48, 24, size=1)
        self.up4 = _layer(24, 24)
        self.fine = nn.Conv2d(24, 4 * LINE_MAPS, 1)
        self.coarse = nn.Conv2d(48, len(PICTURE_KINDS) + 4, 1)
        with torch.no_grad():  # most of a card is neither line nor picture
            self.fine.get_parameter("bias")[:8] = -3
            self.coarse.get_parameter("bias")[:-4] = -4

    def heads(self, picture: Tensor) -> tuple[Tensor, Tensor]:
        at4 = self.down4(picture)
        at8 = self.down8(at4)
        at16 = self.down16(at8)
        at16 = self.up16(at16 + _doubled(self.down32(at16)))
        at8 = self.up8(at8 + _doubled(at16))
        return self.fine(self.up4(at4 + _doubled(self.narrow(at8)))), self.coarse(at8)

    def forward(self, picture: Tensor) -> Tensor:
        fine, coarse = self.heads(picture)
        return torch.cat([fine, _doubled(coarse)], 1)


def export(network: LayoutNetwork, output: Path) -> None:
    example = torch.zeros(1, 3, NETWORK_SIZE, NETWORK_SIZE)
    torch.onnx.export(network.eval(), (example,), output, opset_version=13, dynamo=False)
