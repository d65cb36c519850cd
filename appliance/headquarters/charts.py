"""The geometry of a bar chart by day. A template draws it as SVG, so the pages need no script."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

WIDTH, HEIGHT = 540, 190
LEFT, TOP, BOTTOM = 50, 10, 24
LABELS_EVERY = 7


@dataclass(frozen=True)
class Bar:
    day: date
    value: int
    x: float
    y: float
    width: float
    height: float
    is_labelled: bool


@dataclass(frozen=True)
class Chart:
    bars: list[Bar]
    lines: list[tuple[int, float]]  # each grid line's value and y
    width: int = WIDTH
    height: int = HEIGHT
    left: int = LEFT


def by_day(values: Mapping[date, int]) -> Chart:
    highest, floor = max(1, *values.values()), HEIGHT - BOTTOM
    step = _round_step(highest / 4)
    top = math.ceil(highest / step) * step
    scale, pitch = (floor - TOP) / top, (WIDTH - LEFT - 12) / len(values)
    bars = []
    for at, (day, value) in enumerate(values.items()):
        # Even one record among thousands leaves a trace.
        height = round(max(value * scale, 1.5 * bool(value)), 1)
        x, is_labelled = round(LEFT + (at + 0.15) * pitch, 1), (len(values) - 1 - at) % LABELS_EVERY == 0
        bars.append(Bar(day, value, x, round(floor - height, 1), round(0.7 * pitch, 1), height, is_labelled))
    return Chart(bars, [(value, round(floor - value * scale, 1)) for value in range(0, top + 1, step)])


def _round_step(least: float) -> int:
    """1, 2 or 5 times a power of ten."""
    power: int = 10 ** max(math.floor(math.log10(least)), 0)
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)
