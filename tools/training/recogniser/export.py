"""Writes the network in Tesseract's own format, and has `combine_tessdata` turn it to int8."""

import shutil
import struct
import subprocess
import tempfile
from pathlib import Path

import torch
from torch import Tensor, nn

from appliance.vision.strips import STRIP_HEIGHT
from tools.training.recogniser.alphabet import BLANK, CHARACTERS, CLASS_COUNT
from tools.training.recogniser.layers import LSTM_SLOT, SLOTS
from tools.training.recogniser.network import CEILING, POOLED_ROWS, SPOILT_ROWS, Convolution, LineNetwork

# Further slots in the file's table of contents.
_UNICHARSET, _RECODER, _VERSION = 21, 22, 23
_HAS_RECODER = 64
# Tesseract stretches a grey input by its middle row alone, which wrecks faint or short lines. A colour input is
# taken as it is, so the network declares one and averages the three channels.
COLOURS = 3
# PyTorch's gates, in the order in which the file has them.
GATE_ORDER = (2, 0, 1, 3)


def _integers(*values: int) -> bytes:
    return struct.pack(f"<{len(values)}i", *values)


def _string(text: str) -> bytes:
    return _integers(len(text)) + text.encode()


def _layer(kind: str, inputs: int, outputs: int, body: bytes) -> bytes:
    return b"\0" + _string(kind) + b"\0\0" + _integers(0, inputs, outputs, 0) + _string(kind) + body


def _container(kind: str, inputs: int, outputs: int, children: list[bytes]) -> bytes:
    return _layer(kind, inputs, outputs, _integers(len(children)) + b"".join(children))


def _matrix(weight: Tensor, bias: Tensor) -> bytes:
    values = torch.cat([weight, bias[:, None]], 1).double().numpy()
    return b"\x80" + _integers(*values.shape) + struct.pack("<d", 0) + bytes(values.tobytes())


def _affine(norm: nn.BatchNorm1d | nn.BatchNorm2d) -> tuple[Tensor, Tensor]:
    assert norm.running_mean is not None and norm.running_var is not None
    gain = norm.weight / (norm.running_var + norm.eps).sqrt()
    return gain, norm.bias - gain * norm.running_mean


def _relu(weight: Tensor, norm: nn.BatchNorm1d | nn.BatchNorm2d) -> bytes:
    gain, shift = _affine(norm)
    return _layer("Relu", weight.shape[1], len(weight), _matrix(weight * gain[:, None] / CEILING, shift / CEILING))


def _convolution(layer: Convolution, weight: Tensor) -> list[bytes]:
    """Neighbours are stacked down and then across: the same numbers, with a third of the noise to draw for padding."""
    inputs = weight.shape[1] // 9
    down = _layer("Convolve", inputs, 3 * inputs, _integers(0, 1))
    return [down, _layer("Convolve", 3 * inputs, 9 * inputs, _integers(1, 0)), _relu(weight, layer.norm)]


def _lstm(lstm: nn.LSTM, direction: str) -> bytes:
    own = {name: getattr(lstm, f"{name}_l0{direction}") for name in ("weight_ih", "weight_hh", "bias_ih", "bias_hh")}
    weights = torch.cat([own["weight_ih"] * CEILING, own["weight_hh"]], 1).chunk(4)
    biases = (own["bias_ih"] + own["bias_hh"]).chunk(4)
    gates = b"".join(_matrix(weights[gate], biases[gate]) for gate in GATE_ORDER)
    return _layer("LSTM", lstm.input_size, lstm.hidden_size, _integers(lstm.input_size + lstm.hidden_size) + gates)


def _network(network: LineNetwork) -> bytes:
    first, third = len(network.first.weight), len(network.third.weight)
    column, memory = network.context.input_size, network.context.hidden_size
    # Tesseract can drop the spoilt rows at the bottom. Those at the top get weights of zero.
    rows, used_rows = POOLED_ROWS - SPOILT_ROWS, nn.functional.pad(network.column.weight, (SPOILT_ROWS * third, 0))
    gain, shift = _affine(network.context_norm)
    classes = _matrix(network.classes.weight * gain, network.classes.bias + network.classes.weight @ shift)
    backwards = _container("RTLReversed", column, memory, [_lstm(network.context, "_reverse")])
    layers = [
        _layer("Input", STRIP_HEIGHT, COLOURS, _integers(1, STRIP_HEIGHT, 0, COLOURS, 0)),
        _layer("Reconfig", COLOURS, 4 * COLOURS, _integers(2, 2)),
        *_convolution(network.first, network.first.weight.repeat_interleave(COLOURS, 1) / COLOURS),
        _layer("Maxpool", first, first, _integers(2, 2)),
        *_convolution(network.second, network.second.weight * CEILING),
        *_convolution(network.third, network.third.weight * CEILING),
        _layer("Reconfig", third, rows * third, _integers(1, rows)),
        _relu(used_rows * CEILING, network.column_norm),
        _container("ParBidiLSTM", column, 2 * memory, [_lstm(network.context, ""), backwards]),
        _layer("Softmax", 2 * memory, CLASS_COUNT, classes),
    ]
    convolutions = f"Cr3,3,{first} Mp2,2 Cr3,3,{len(network.second.weight)} Cr3,3,{third}"
    spec = f"[1,{STRIP_HEIGHT},0,3 S2,2 {convolutions} S{rows},1 Cr1,1,{column} Lbx{memory} O1c{CLASS_COUNT}]"
    ending = _string(spec) + _integers(_HAS_RECODER, 0, 0, BLANK) + struct.pack("<3f", 0.999, 0.001, 0.5)
    return _container("Series", STRIP_HEIGHT, CLASS_COUNT, layers) + ending


def _unicharset() -> bytes:
    """Every character is declared left-to-right, so Tesseract reports them as they stand."""
    names = ["Joined", "|Broken|0|1", *CHARACTERS[1:]]
    rows = [str(len(names) + 1), "NULL 0 Common 0"]
    for number, name in enumerate(names, 1):
        flags = name.isalpha() | name.islower() << 1 | name.isupper() << 2 | name.isdigit() << 3
        rows.append(f"{name} {flags or 16:x} 0,255,0,255,0,0,0,0,0,0 Common {number} 0 {number} {name}")
    return "\n".join([*rows, ""]).encode()


def _recoder() -> bytes:
    codes = [0, BLANK - 1, BLANK, *range(1, len(CHARACTERS))]
    return _integers(len(codes)) + b"".join(b"\1" + _integers(1, code) for code in codes)


def write_traineddata(network: LineNetwork, output: Path) -> None:
    with torch.no_grad():
        parts = {LSTM_SLOT: _network(network), _UNICHARSET: _unicharset(), _RECODER: _recoder(), _VERSION: b"idkiosk:2"}
    offsets, end = [-1] * SLOTS, 4 + 8 * SLOTS
    for slot, part in parts.items():
        offsets[slot], end = end, end + len(part)
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder) / output.name
        draft.write_bytes(struct.pack(f"<i{SLOTS}q", SLOTS, *offsets) + b"".join(parts.values()))
        subprocess.run(["combine_tessdata", "-c", draft], check=True, capture_output=True)
        shutil.copy(draft, output)
