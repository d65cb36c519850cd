"""Reading order: rows from top to bottom, and along each row."""

from collections.abc import Iterable

from appliance.vision.types import Region

# Two lines are in one row when they share this much of the smaller one's height.
SAME_ROW = 0.5


def _share_a_row(one: Region, other: Region) -> bool:
    if any(region.kind != "text" or region.turn for region in (one, other)):
        return False
    both = one.box.meet(other.box)
    return both.height >= SAME_ROW * min(one.box.height, other.box.height) and both.width < both.height


def in_reading_order(regions: Iterable[Region], right_to_left: bool = False) -> tuple[Region, ...]:
    """Pictures stand at their top edge. Sideways lines come last, in the order in which they run."""
    regions = list(regions)
    rows: list[list[Region]] = []
    for region in sorted((r for r in regions if not r.turn), key=lambda r: r.box.top):
        row = next((row for row in rows[-3:] if all(_share_a_row(region, other) for other in row)), None)
        if row is None:
            rows.append([region])
        else:
            row.append(region)
    level = [region for row in rows for region in sorted(row, key=lambda r: r.box.left, reverse=right_to_left)]
    columns: list[list[Region]] = []
    for region in sorted((r for r in regions if r.turn), key=lambda r: r.box.left):
        if columns and region.box.centre[0] < columns[-1][0].box.right:
            columns[-1].append(region)
        else:
            columns.append([region])
    sideways = [r for column in columns for r in sorted(column, key=lambda r: r.box.top * (r.turn - 2))]
    return (*level, *sideways)
