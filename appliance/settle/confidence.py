"""The chance that a value is the right field, whole and rightly read, and the status that follows from it alone."""

import json
import math
from dataclasses import replace
from functools import cache

from appliance.schema import Candidate, Field, Reason, Status
from appliance.values.languages import DATA

# A value less likely than this to be right is flagged. docs/accuracy.md has the figures that it was set by.
SURE = 0.95
# A value with a doubt that its chances do not measure, such as a failed check, claims no more than this.
DOUBTED = 0.5
MOST_ALTERNATIVES = 3
CURVES = DATA / "confidence.json"
_FAINTEST = 1e-5


@cache
def curves() -> dict[str, list[float]]:
    """For each chance, the slope and the offset of its log odds. `tools/train roles` fits them."""
    return dict(json.loads(CURVES.read_text(encoding="utf-8")))


def log_odds(chance: float) -> float:
    return math.log((chance + _FAINTEST) / (1 - min(chance, 1) + _FAINTEST))


def calibrated(found: Candidate) -> Candidate:
    """The models' own chances, lowered to how often such a value of print proved right.

    None is raised, because real cards are harder than the rendered ones that the curves were fitted on.
    """

    def fitted(name: str, chance: float) -> float:
        slope, offset = curves()[name]
        return min(chance, 1 / (1 + math.exp(-slope * log_odds(chance) - offset)))

    return replace(found, **{name: fitted(name, getattr(found, name)) for name in curves()})  # type: ignore[arg-type]


def alone(found: Candidate) -> Field:
    confidence = found.chance * found.role * found.whole
    weakest = min((found.chance, Reason.UNCLEAR), (found.role, Reason.NO_LABEL), (found.whole, Reason.INCOMPLETE))[1]
    doubt = found.doubt or (Reason.HANDWRITTEN if found.pen and not found.checked else "")
    reason = doubt or (weakest if confidence < SURE and not found.settled else "")
    status: Status = "check" if reason else "verified" if found.checked else "read"
    alternatives = tuple(dict.fromkeys(found.alternatives))[: MOST_ALTERNATIVES * bool(reason)]
    confidence = min(confidence, DOUBTED) if doubt and not found.settled else confidence
    return Field(found.value, confidence, status, found.source, found.box, reason, alternatives)


def flagged(found: Field, reason: str, *rivals: str) -> Field:
    others = tuple(value for value in dict.fromkeys([*rivals, *found.alternatives]) if value != found.value)
    confidence = min(found.confidence, DOUBTED)
    return replace(found, status="check", reason=reason, confidence=confidence, alternatives=others[:MOST_ALTERNATIVES])
