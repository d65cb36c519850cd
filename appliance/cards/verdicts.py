"""From an opinion to a field: verified, read, or to be checked and why."""

from dataclasses import replace

from rapidfuzz.distance import Levenshtein

from appliance.cards.opinions import Opinion
from appliance.schema import Field, Reason, Status
from appliance.values.scripts import squash
from appliance.vision.types import Box, Page

# A value less likely than this to be right is flagged. docs/fields.md has the figures that it was set by.
SURE = 0.97
# A rival less likely than this is not worth offering to the clerk.
WORTH_OFFERING = 0.02
# Hidden print may go on this far beyond what was read, in heights of the line.
HIDDEN_REACH = 1.0
HIDDEN_SHARE = 0.02


def verdict(
    opinion: Opinion, box: Box | None, *, doubt: str = "", hidden: bool = False, source: str = "print"
) -> Field:
    best = opinion.best
    unclear = Reason.UNCLEAR if opinion.chance < SURE else ""
    reason = (Reason.HIDDEN if hidden and not best.verified else "") or best.doubt or unclear or doubt
    status: Status = "check" if reason else "verified" if best.verified else "read"
    rivals = [parse.value for parse, chance in opinion.ranked[1:] if chance >= WORTH_OFFERING and parse.value]
    alternatives = tuple(dict.fromkeys([*best.others, *rivals]))[:3] if reason else ()
    confidence = min(opinion.chance, 0.5) if reason and reason != unclear else opinion.chance
    return Field(best.value, confidence, status, source, box, reason, alternatives)


def flagged(found: Field, reason: str, *rivals: str) -> Field:
    alternatives = tuple(value for value in dict.fromkeys([*rivals, *found.alternatives]) if value != found.value)
    confidence = min(found.confidence, 0.5)
    return replace(found, status="check", reason=reason, confidence=confidence, alternatives=alternatives[:3])


def verified(found: Field) -> Field:
    return replace(found, status="verified", reason="", alternatives=(), confidence=max(found.confidence, 0.999))


def set_against(coded: Field, printed: Field | None, reason: str) -> Field:
    """A value from a code or a machine-readable zone, in the light of the same value in print."""
    if printed is None:
        return coded
    both = replace(coded, box=printed.box or coded.box)
    if squash(coded.value) == squash(printed.value):
        forged = coded.reason in (Reason.BAD_SIGNATURE, Reason.CHECK_DIGIT) and coded.source != "mrz"
        return both if forged else verified(both)
    if coded.status == "check":
        surer = printed.status != "check" and coded.reason != Reason.BAD_SIGNATURE
        return flagged(printed, reason, coded.value) if surer else flagged(both, coded.reason, printed.value)
    # Unclear print that is nearly the same is a misreading, not a disagreement.
    near = Levenshtein.normalized_similarity(coded.value, printed.value) >= 0.6
    if printed.status == "check" and (near or coded.source == "mrz"):
        return both if near else coded
    if coded.source == "mrz" and not near:
        # So far apart that the zone's row has more likely slipped than that the page is wrong.
        return flagged(printed, reason, coded.value)
    return flagged(both, reason, printed.value)


def is_hidden(page: Page, box: Box, turn: int = 0) -> bool:
    """Whether glare, a finger or an edge is on a value, or just beyond either end, where more of it may be."""
    height, width = page.card.image.shape[:2]
    size = box.width if turn % 2 else box.height
    if box.left <= 1 or box.top <= 1 or box.right >= width - 1 or box.bottom >= height - 1:
        return True
    if page.hidden is None:
        return False
    size = min(size, 48)
    reach = box.grown(0, HIDDEN_REACH * size) if turn % 2 else box.grown(HIDDEN_REACH * size, 0)
    patch = reach.cut(page.hidden)
    return bool(patch.size) and int((patch > 0).sum()) > min(HIDDEN_SHARE * patch.size, 0.1 * size**2)
