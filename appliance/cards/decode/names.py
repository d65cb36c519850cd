"""What helps in reading a name: its other script, and the lists."""

import math
from collections.abc import Iterable
from dataclasses import replace

from appliance.cards.decode.beam import Hypotheses
from appliance.schema import Candidate, Reason
from appliance.values.lexicon import listed_respellings
from appliance.values.names import CONSONANT, spelling_gap

# How much less likely a pair of spellings is for each consonant by which the two scripts differ, as a logarithm.
SCRIPT_PULL = 7.0
# The weight of a spelling that neither reading listed, beside that of two which agree.
STRAY = 0.1


def reconciled(ethiopic: Hypotheses, latin: Hypotheses) -> tuple[Hypotheses, Hypotheses]:
    """Each script's doubtful letters, settled by the other script."""
    firsts, seconds = ([(p.value, chance) for p, chance in h.ranked[:5] if chance > 0.003] for h in (ethiopic, latin))
    gaps = {(one, other): sum(spelling_gap(one, other)) for one, _ in firsts for other, _ in seconds}
    least = min(gaps.values(), default=math.inf)
    if least >= 2 * CONSONANT:
        return ethiopic, latin
    fits = {pair: math.exp(SCRIPT_PULL * (least - gap)) for pair, gap in gaps.items()}
    stray = min(STRAY * math.exp(SCRIPT_PULL * least / 2), 1.0)

    def support(pairs: Iterable[tuple[tuple[str, str], float]]) -> float:
        return sum(fits.get(pair, stray) * chance for pair, chance in pairs) + 1e-4

    return (
        ethiopic.reweighed(lambda one: support(((one, other), chance) for other, chance in seconds), stray),
        latin.reweighed(lambda other: support(((one, other), chance) for one, chance in firsts), stray),
    )


def name_doubts(name: Candidate, fewest_words: int) -> Candidate:
    """For a name that no second script vouches for."""
    if len(name.value.split()) < fewest_words:
        return replace(name, doubt=name.doubt or Reason.INCOMPLETE)
    # An unfamiliar font is misread surely and every time, so the lists raise a doubt that they may not settle.
    if rivals := listed_respellings(name.value):
        return replace(name, doubt=name.doubt or Reason.UNCLEAR, alternatives=(*name.alternatives[:1], *rivals))
    return name
