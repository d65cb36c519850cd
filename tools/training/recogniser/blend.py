"""Averages the weights of two exported models, of which one was trained on from the other.

The average keeps most of what the later one learnt, and more of what the earlier one knew.
"""

import io
from pathlib import Path

import numpy as np

from appliance.vision.pen import PEN_MARK
from tools.training.recogniser.alphabet import CLASS_OF
from tools.training.recogniser.layers import Matrix, stored_matrices

# Real cards read better with less, and handwriting is told from print better with more.
LATER_SHARE = 0.6
# Marks that the earlier model lacks or often misses come out faint in the average. These log-odds make up for that.
LIFTS = {PEN_MARK: 1.25, ".": 2.0}


def _mean(old: Matrix, new: Matrix) -> Matrix:
    # Inputs that the later model has dropped are the last before the bias, and had no weight.
    kept = np.c_[old.weights[:, : new.weights.shape[1] - 1], old.weights[:, -1]]
    # Classes that the earlier model lacks stand before its last two, and keep the later one's weights.
    start = np.vstack([kept[:-2], new.weights[len(kept) - 2 : -2], kept[-2:]])
    return new._replace(weights=np.asarray(start + LATER_SHARE * (new.weights - start), np.float64))


def blend(earlier: Path, later: Path, output: Path) -> None:
    file = io.BytesIO(later.read_bytes())
    means = list(map(_mean, stored_matrices(earlier.read_bytes()), stored_matrices(file.getvalue())))
    for mark, lift in LIFTS.items():
        means[-1].weights[CLASS_OF[mark], -1] += lift
    for weights, offset in means:
        scales = np.abs(weights).max(1).clip(1e-9) / 127
        file.seek(offset)
        file.write(np.round(weights / scales[:, None]).astype(np.int8).tobytes())
        file.seek(4, io.SEEK_CUR)
        file.write(scales.tobytes())
    output.write_bytes(file.getvalue())
