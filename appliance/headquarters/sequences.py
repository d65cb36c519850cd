"""Which of a kiosk's numbered packets are here, as sorted ranges, and which are not."""

from appliance.records.outbox import BLOCK

Ranges = list[list[int]]


def with_number(held: Ranges, number: int) -> Ranges:
    merged: Ranges = []
    for first, last in sorted([*held, [number, number]]):
        if merged and first <= merged[-1][1] + 1:
            merged[-1][1] = max(merged[-1][1], last)
        else:
            merged.append([first, last])
    return merged


def size(ranges: Ranges) -> int:
    return sum(last - first + 1 for first, last in ranges)


def absent(held: Ranges, first: int, last: int) -> tuple[Ranges, int]:
    """The gaps below the highest number held, and how many more the kiosk has said it made."""
    gaps, expected = [], first
    for start, end in held:
        # A restored kiosk skips to the start of a new block; that is no gap.
        expected = max(expected, start // BLOCK * BLOCK + 1)
        if expected < start:
            gaps.append([expected, start - 1])
        expected = max(expected, end + 1)
    return gaps, max(last - max(expected, last // BLOCK * BLOCK + 1) + 1, 0)
