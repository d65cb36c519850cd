"""Grows a line's box over the ink that adjoins it. A box that is too short gives a wrong value that reads as sure."""

from dataclasses import replace

import cv2
import numpy as np

from appliance.vision.layout_maps import Map
from appliance.vision.types import Box, Image, Region

# The line is levelled and scaled to this height; the lengths below are in its pixels.
HEIGHT = 20
SIDE_REACH, MARK_REACH = 50, 9
# Letters of a word are closer than this. Tone marks and dots are closer than that to their letter.
LETTER_GAP, MARK_GAP = 6, 2
# Ink is at least this share as dark as the line's own, which patterns and watermarks are not.
INK_SHARE = 0.55
# It is also this many times darker than the paper's grain, or a faint line would grow over noise.
ABOVE_GRAIN = 3.0
# Ink in no more rows than this is a dotted line, unless the network is this sure of it.
RULE_ROWS, SURELY_TEXT = 9, 0.95
# Marks and tails fill less of a row than this; a ruled or dotted line, or the next line of text, fills more.
MOST_MARKED = 0.22
# Letters end within this of the box; a frame, a stamp or a portrait goes on.
OVERHANG = 6


def _ink(grey: Image, line: Region) -> Map:
    """Where there is ink, in the line's box and around it."""
    box, scale = line.box, line.box.height / HEIGHT
    size = max(round(box.width / scale), 1) + 2 * SIDE_REACH, HEIGHT + 2 * MARK_REACH
    axes = np.array([[1, 0], [line.slope, 1]]) * scale
    to_card = np.column_stack([axes, box.centre - axes @ (np.array(size) - 1) / 2 - 0.5])
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    cut = cv2.warpAffine(grey, to_card, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)
    own = np.s_[MARK_REACH:-MARK_REACH, SIDE_REACH:-SIDE_REACH]
    beside = np.s_[MARK_REACH - 2 :: HEIGHT + 3, own[1]]
    if cv2.mean(cut[own])[0] > cv2.mean(cut[beside])[0]:  # light on dark
        cut = ~cut
    depth = cv2.morphologyEx(cut, cv2.MORPH_BLACKHAT, np.ones((9, 9), np.uint8))
    darkest = np.sort(depth[own].max(axis=0))
    least = INK_SHARE * darkest[len(darkest) * 3 // 4]
    grain = min(cv2.mean(depth[own[0], side])[0] for side in (np.s_[:SIDE_REACH], np.s_[-SIDE_REACH:]))
    return np.asarray(depth > max(least, ABOVE_GRAIN * grain))


def _reach(inked: Map, barred: Map, widest_gap: int) -> int:
    """How far ink goes on from the start, in steps no wider than the gap. Ink that runs into a bar is not taken."""
    reached = settled = 0
    for place, (is_ink, is_barred) in enumerate(zip(inked.tolist(), barred.tolist(), strict=True)):
        if place - reached > widest_gap:
            return reached
        if is_barred:
            return settled
        if is_ink:
            reached = place + 1
        else:
            settled = reached
    return settled


def fitted_to_ink(grey: Image, line: Region, room: tuple[float, float]) -> Region | None:
    """For a level line. `room` is how far left and right it may go. None if it is only a dotted line."""
    ink, box, scale = _ink(grey, line), line.box, line.box.height / HEIGHT
    # The foot of the line is left out, because a ruled line runs there.
    columns = ink[MARK_REACH + 1 : MARK_REACH + HEIGHT * 2 // 3].any(axis=0)
    crossed = ink[MARK_REACH - OVERHANG] | ink[OVERHANG - MARK_REACH - 1]
    crossed &= columns
    left = _reach(columns[SIDE_REACH - 1 :: -1], crossed[SIDE_REACH - 1 :: -1], LETTER_GAP)
    right = _reach(columns[-SIDE_REACH:], crossed[-SIDE_REACH:], LETTER_GAP)
    rows = ink[:, SIDE_REACH:-SIDE_REACH].mean(axis=1)
    filled = np.count_nonzero(rows[MARK_REACH:-MARK_REACH] > 0.08)
    if 0 < filled <= RULE_ROWS and line.confidence < SURELY_TEXT and rows.max() > MOST_MARKED:
        return None
    up, down = (
        _reach(part > 0, part > MOST_MARKED, MARK_GAP) for part in (rows[MARK_REACH - 1 :: -1], rows[-MARK_REACH:])
    )
    start, end = max(box.left - left * scale, room[0]), min(box.right + right * scale, room[1])
    drop = line.slope * ((start + end) / 2 - box.centre[0])
    return replace(line, box=Box(start, box.top - up * scale + drop, end, box.bottom + down * scale + drop))
