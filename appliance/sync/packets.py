"""What a record's packet holds, and how its pictures are made to fit."""

import json
from collections.abc import Mapping

from appliance.records.database import Database
from appliance.records.lineage import Version, compact_json
from appliance.records.outbox import Item

# Leaves room under 150 KB for the hello and the answers that go with it.
LARGEST_PACKET = 145_000
# The envelope, age's header and tags, the grant and the proof.
PACKING_BYTES = 2_500
# The longest side in pixels and the most bytes. A side of 1024 pixels is 300 dpi on an ID card.
_LIMITS = {
    "portrait": (480, 24_000),
    "signature": (320, 6_000),
    "customer": (480, 16_000),
    "guardian_front": (720, 18_000),
    "guardian_back": (720, 12_000),
}
_READ_KEYS = ("value", "confidence", "status", "source", "side", "box", "reason", "alternatives")
_SIDE_PIXELS = 1024
_QUALITY = {"portrait": 80}
_OTHER_QUALITY = 60
# Below this WebP smears small print, and it is better to give up pixels.
_LOWEST_QUALITY = 40


def version_of(database: Database, item: Item) -> Version:
    """The item's version as it was saved, or the erasure or merged version that has since taken its place."""
    find = "SELECT body FROM versions WHERE record_id = ? ORDER BY version < ?, version LIMIT 1"
    return Version(database.value(find, [item.record_id, item.version]))


def contents_of(database: Database, item: Item) -> dict[str, bytes]:
    """Pictures cannot change once a record is confirmed, so only its first version carries them."""
    with database.reading():
        files = {"record": version_of(database, item).body.encode()}
        if database.value("SELECT min(version) FROM outbox WHERE record_id = ?", [item.record_id]) != item.version:
            return files
        reading = database.value(
            "SELECT json_extract(body, '$.read') FROM readings WHERE record_id = ?", [item.record_id]
        )
        pictures = dict(database.rows("SELECT kind, content FROM pictures WHERE record_id = ?", [item.record_id]))
    if reading:
        files["reading"] = reading_to_send(reading)
    room = LARGEST_PACKET - PACKING_BYTES - sum(map(len, files.values()))
    return files | {f"pictures/{kind}": content for kind, content in fit_pictures(pictures, room).items()}


def reading_to_send(stored: str) -> bytes:
    """A headquarters of release 1.0 refuses a field with any other key, and kiosks may be updated before it is."""
    read = json.loads(stored)
    return compact_json({key: {part: found[part] for part in _READ_KEYS} for key, found in read.items()}).encode()


def fit_pictures(pictures: Mapping[str, bytes], room: int) -> dict[str, bytes]:
    if sum(map(len, pictures.values())) <= room:
        return dict(pictures)
    fitted = {kind: _shrink(kind, pictures[kind], *limits) for kind, limits in _LIMITS.items() if kind in pictures}
    sides = [kind for kind in pictures if kind not in fitted]
    for done, kind in enumerate(sides):
        share = (room - sum(map(len, fitted.values()))) // (len(sides) - done)
        fitted[kind] = _shrink(kind, pictures[kind], _SIDE_PIXELS, share)
    return fitted


def _shrink(kind: str, jpeg: bytes, pixels: int, most_bytes: int) -> bytes:
    # Headquarters imports this module, and loads OpenCV only if it must shrink a dead kiosk's pictures.
    import cv2
    import numpy as np

    source = cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR)
    scale, quality = min(pixels / max(source.shape[:2]), 1.0), _QUALITY.get(kind, _OTHER_QUALITY)
    while True:
        size = [max(round(length * scale), 1) for length in source.shape[1::-1]]
        image = cv2.resize(source, size, interpolation=cv2.INTER_AREA)
        encoded = cv2.imencode(".webp", image, [cv2.IMWRITE_WEBP_QUALITY, quality])[1].tobytes()
        if len(encoded) <= most_bytes or max(size) == 1:
            return encoded
        if quality > _LOWEST_QUALITY:
            quality -= 20
        else:
            scale *= 0.95 * (max(most_bytes, 1) / len(encoded)) ** 0.5
