"""Which of a kiosk's numbered packets are here, as sorted ranges, and which are not."""

import json

from appliance.headquarters.backends import Query
from appliance.records.outbox import BLOCK
from appliance.records.streams import MOST_STREAMS
from appliance.sync.envelope import Document
from appliance.sync.errors import BadPacketError

Ranges = list[list[int]]


def with_number(held: Ranges, number: int) -> Ranges:
    return _joined([*held, [number, number]])


def size(ranges: Ranges) -> int:
    return sum(last - first + 1 for first, last in ranges)


def absent(held: Ranges, first: int, last: int, gone: int = 0) -> tuple[Ranges, int]:
    """The gaps, and how many more the kiosk has still to send. It no longer has those up to `gone`."""
    gaps, expected = [], first
    for start, end in [*held, *[[gone + 1, gone]] * (gone > (held[-1][1] if held else 0))]:
        # A kiosk of the first release skips to the start of a new block when it is restored; that is no gap.
        expected = max(expected, (start - 1) // BLOCK * BLOCK + 1)
        if expected < start:
            gaps.append([expected, start - 1])
        expected = max(expected, end + 1)
    return gaps, max(last - max(expected, last // BLOCK * BLOCK + 1) + 1, 0)


def note_held(query: Query, kiosk_id: str, stream: str, sequence: int) -> bool:
    """Whether that number was held already."""
    # Nearly every packet follows the last one, and then a single statement moves the end of the last range.
    end, next_end = (f", {number}]]" for number in (sequence - 1, sequence))
    if query(
        "UPDATE streams SET held = replace(held, ?, ?) WHERE kiosk_id = ? AND id = ? AND held LIKE ? RETURNING 1",
        [end, next_end, kiosk_id, stream, f"%{end}"],
    ):
        return False
    found = query("SELECT held FROM streams WHERE kiosk_id = ? AND id = ?", [kiosk_id, stream])
    held = json.loads(found[0][0]) if found else []
    if any(first <= sequence <= last for first, last in held):
        return True
    # Until a hello says where the stream begins, it begins with the first packet to come.
    query(
        """INSERT INTO streams (kiosk_id, id, first, last, held) VALUES (?, ?, ?, 0, ?)
        ON CONFLICT (kiosk_id, id) DO UPDATE SET held = excluded.held""",
        [kiosk_id, stream, sequence, json.dumps(with_number(held, sequence))],
    )
    return False


def note_streams(query: Query, kiosk_id: str, hello: Document) -> dict[str, Ranges]:
    """Note how far each of the kiosk's streams has come, and return what is held of each."""
    earlier = hello.take("streams", list)[-MOST_STREAMS:] if "streams" in hello.values else []
    held = {}
    for values in (hello.values | {"gone": 0, "lost": False}, *earlier):
        if not isinstance(values, dict):
            raise BadPacketError("Its streams are not in a form that this headquarters knows.")
        told = Document(values, {})
        stream, first, last = told.word("stream"), told.take("first", int), told.take("last", int)
        [(ranges, highest, gone)] = query(
            """INSERT INTO streams (kiosk_id, id, first, last, held) VALUES (?, ?, ?, ?, '[]')
            ON CONFLICT (kiosk_id, id) DO UPDATE SET first = excluded.first,
            last = CASE WHEN excluded.last > streams.last THEN excluded.last ELSE streams.last END
            RETURNING held, last, gone""",
            [kiosk_id, stream, first, last],
        )
        # What a store announced after the back-up that has replaced it will not come from the kiosk any more.
        now_gone = highest if told.take("lost", bool) and highest > last else told.take("gone", int)
        if now_gone > gone:
            query("UPDATE streams SET gone = ? WHERE kiosk_id = ? AND id = ?", [now_gone, kiosk_id, stream])
        held[stream] = json.loads(ranges)
    return held


def stop_waiting(query: Query, kiosk_id: str) -> None:
    """What a device announced before it was shut out will not come by itself, and is a gap until it is recovered."""
    query("UPDATE streams SET gone = last WHERE kiosk_id = ? AND gone < last", [kiosk_id])


def _joined(ranges: Ranges) -> Ranges:
    merged: Ranges = []
    for first, last in sorted(ranges):
        if merged and first <= merged[-1][1] + 1:
            merged[-1][1] = max(merged[-1][1], last)
        else:
            merged.append([first, last])
    return merged
