"""How long a stage of training is, and its learning rate at each step."""

from dataclasses import dataclass

WARM_UP_STEPS = 50


@dataclass(frozen=True)
class Stage:
    steps: int
    peak_rate: float
    decay_share: float  # the rate is level until this share of the steps is left

    def rate(self, step: int) -> float:
        return self.peak_rate * min((step + 1) / WARM_UP_STEPS, 1, (1 - step / self.steps) / self.decay_share)
