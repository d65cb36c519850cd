"""From the candidates for each field to one value with a status."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from rapidfuzz.distance import Levenshtein

from appliance.schema import FIELD_KEYS, Candidate, Field, Reason
from appliance.settle.confidence import alone, flagged
from appliance.settle.cross_checks import cross_checked
from appliance.values.names import zone_spellings
from appliance.values.scripts import squash

# No score and no agreement lifts these.
VETOES = (Reason.CHECK_DIGIT, Reason.BAD_SIGNATURE, Reason.CALENDAR_IN_DOUBT)
# Doubtful print at least this like a sure value is a misreading of it, not a disagreement.
MISREADING = 0.6
# A barcode at least this like the printed number is meant to be that number.
SAME_NUMBER = 0.75
_RANK = {"check": 0, "read": 1, "verified": 2}


def settle(candidates: Iterable[Candidate], clash: str = Reason.PRINTINGS_DIFFER) -> dict[str, Field]:
    """Of equally sure candidates the first is shown. `clash` is the reason where two readings of print differ."""
    by_key: dict[str, list[Candidate]] = {key: [] for key in FIELD_KEYS}
    for candidate in candidates:
        by_key.setdefault(candidate.key, []).append(candidate)
    relevant = {key: [each for each in found if _is_relevant(each, found)] for key, found in by_key.items()}
    return cross_checked({key: _merged(found, clash) for key, found in relevant.items() if found})


def _is_relevant(candidate: Candidate, all_: Sequence[Candidate]) -> bool:
    return not candidate.witness or any(not x.witness and _likeness(x, candidate) >= SAME_NUMBER for x in all_)


def _merged(candidates: Sequence[Candidate], clash: str) -> Field:
    fields = {candidate: alone(candidate) for candidate in candidates}
    leader = max(fields, key=lambda each: (_RANK[fields[each].status], _standing(each, fields[each])))
    agreeing = [each for each in fields if _agree(each, leader)]
    sure = [each for each in agreeing if fields[each].status != "check"]
    uncut = next((each for each in (leader, *agreeing) if each.doubt != Reason.NAME_CUT), leader)
    shown = next((each for each in sure if not each.witness), uncut)
    box = next((each.box for each in (shown, *fields) if each.source == "print"), shown.box)
    field = replace(fields[shown], box=box)
    rivals = [each for each in fields if each not in agreeing]
    if vetoed := next((each for each in agreeing if each.doubt in VETOES), None):
        return flagged(field, vetoed.doubt, *(each.value for each in rivals), *vetoed.alternatives)
    if standing := [each for each in rivals if not _is_overruled(each, fields[each], leader, fields[leader])]:
        return flagged(field, _why(leader, standing[0], clash), *(each.value for each in (*standing, *rivals)))
    if not sure:
        return replace(flagged(field, field.reason, *(each.value for each in rivals)), confidence=field.confidence)
    # A zone drops accents, so it cannot vouch for them. Nor can a second look at the same print vouch for the first.
    vouching = [each for each in sure if each.source != "mrz" or shown.value.isascii()]
    if len({(each.side, each.source) for each in vouching}) > 1 or any(each.checked for each in vouching):
        return replace(field, status="verified", confidence=max(fields[each].confidence for each in vouching))
    return field


def _standing(candidate: Candidate, field: Field) -> float:
    """Among doubts the likelier leads; a code that may be forged is shown rather than hidden."""
    if field.status != "check":
        return 0
    return 2 if candidate.doubt == Reason.BAD_SIGNATURE else candidate.chance * candidate.role * candidate.whole


def _likeness(one: Candidate, other: Candidate) -> float:
    return Levenshtein.normalized_similarity(squash(one.value), squash(other.value))


def _agree(one: Candidate, other: Candidate) -> bool:
    if one.source == other.source == "print":
        return one.value.casefold().split() == other.value.casefold().split()
    zone, printed = (one, other) if one.source == "mrz" else (other, one)
    if zone.source == "mrz" and zone.key == "full_name":
        # A zone puts the surname last wherever the print has it, and may cut the name short.
        words, is_cut = zone.value.split(), zone.doubt == Reason.NAME_CUT
        return any(
            all(any(word.startswith(part) for word in spelled) for part in words)
            if is_cut
            else sorted("".join(words)) == sorted("".join(spelled)) and all(part in "".join(spelled) for part in words)
            for spelled in zone_spellings(printed.value)
        )
    return squash(one.value) == squash(other.value)


def _is_overruled(rival: Candidate, rivals_field: Field, leader: Candidate, leaders_field: Field) -> bool:
    if rivals_field.status != "check":
        return False
    if (rival.side, rival.source) == (leader.side, leader.source):
        return True
    if rival.source != "print" or (leaders_field.status, leader.source) == ("read", "print"):
        return False
    is_beside_zone = leader.source == "mrz" and leader.side == rival.side
    is_near = _likeness(rival, leader) >= MISREADING or leader.value in rival.alternatives
    return leaders_field.status != "check" and (is_near or is_beside_zone)


def _why(leader: Candidate, rival: Candidate, clash: str) -> str:
    if Reason.BAD_SIGNATURE in (leader.doubt, rival.doubt):
        return Reason.BAD_SIGNATURE
    sources = {leader.source, rival.source}
    if leader.side != rival.side or len(sources) == 1:
        return clash
    return Reason.ZONE_DIFFERS if "mrz" in sources else Reason.CODE_DIFFERS
