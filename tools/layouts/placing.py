"""Lays a document's entries out on a card, in rows and columns around its portrait."""

from dataclasses import replace
from random import Random

from appliance.schema import Box
from appliance.vision.types import FLAT_SIZE
from tools.layouts.cells import Style, cell
from tools.layouts.document import Content, Document, Entry, Print, width_of
from tools.layouts.wording import invented, nonsense

MARGIN = 30
SMALLEST = 21


def _extent(prints: list[Print]) -> Box:
    boxes = [Box(p.left, p.baseline - 0.75 * p.size, p.left + p.width, p.baseline + 0.15 * p.size) for p in prints]
    return Box.around(boxes or [Box(0, 0, 0, 0)])


def _moved(prints: list[Print], x: float, y: float) -> list[Print]:
    for one in prints:
        one.left, one.baseline = one.left + x, one.baseline + y
    return prints


def _rows(
    entries: list[tuple[int, Entry]], manner: str, style: Style, room: float, random: Random
) -> list[list[Print]]:
    most, on_grid = random.choice([1, 1, 2, 2, 2, 2, 3, 3, 3, 4]), random.random() < 0.7
    most, parted = max(most, 1 + (len(entries) > 9)), random.uniform(0.4, 0.62)
    rows, waiting = [], entries[:]
    while waiting:
        for count in range(min(random.choice([most, most, most, 1 + (most > 2)]), len(waiting)), 0, -1):
            if count > 1 and any(entry.own_row for _, entry in waiting[:count]):
                continue
            starts = [0, parted * room] if count == 2 else [room * at / count for at in range(count)]
            row: list[Print] = []
            for start, end, (number, entry) in zip(starts, [*starts[1:], room], waiting, strict=False):
                own = entry.manner or (
                    manner
                    if random.random() < 0.96 or len("".join(entry.labels)) < 4
                    else random.choice(["above", "beside"])
                )
                space = end - start - style.size if manner in ("above", "column") else room
                prints = cell(entry, number, own, style, space if count > 1 else room, random)
                flowing = _extent(row).right + random.uniform(0.6, 3) * style.size if row else 0
                row += _moved(prints, max(start * on_grid, flowing), 0)
            if count == 1 or _extent(row).right < room:
                break
        del waiting[:count]
        rows += [row] * bool(row)
    return rows


def _flowed(entries: list[tuple[int, Entry]], manner: str, style: Style, room: Box, random: Random) -> list[Print]:
    """Rows from top to bottom, in smaller print until they fit."""
    while True:
        rows = _rows(entries, manner, style, room.width, random)
        extents = [_extent(row) for row in rows]
        needed = sum(extent.height + 0.25 * style.size for extent in extents)
        if needed <= room.height or style.size <= SMALLEST:
            break
        style = replace(style, size=max(style.size * max(room.height / needed, 0.7) * 0.97, SMALLEST))
    spare = max(room.height - needed, 0) / max(len(rows), 1) * random.choice([1, 1, random.random()])
    top, prints, centred = room.top, [], manner in ("above", "below") and random.random() < 0.04
    for row, extent in zip(rows, extents, strict=True):
        for one in row if centred and len({one.label for one in row if not one.is_label}) == 1 else ():
            one.left = (room.width - one.width) / 2
        inset = max(room.width - extent.right, 0) * random.choice([0.3, 0.5]) * (random.random() < 0.05)
        prints += _moved(row, room.left + inset, top - extent.top)
        top += extent.height + 0.25 * style.size + min(spare, 2.2 * style.size) * random.uniform(0.85, 1.15)
    return prints


def _titles(titles: list[str], left: float, right: float, random: Random) -> list[Print]:
    prints: list[Print] = []
    anchor, y = random.choice([0.5, 0.5, 0.2, 0]), random.uniform(5, 25)
    for title in titles:
        size = min(random.uniform(24, 52 if len(titles) < 3 else 38), (right - left) / width_of(title, 1))
        beside = prints and _extent(prints[-1:]).right + 60 + width_of(title, size) < right and random.random() < 0.6
        y += 0 if beside else 1.2 * size
        x = left + (right - left - width_of(title, size)) * (1 if beside else anchor)
        prints.append(Print(title, x, y, size))
    return prints


def _in_a_gap(prints: list[Print], taken: list[Box], width: int, height: int, random: Random) -> list[Print]:
    """Somewhere free, by choice near the top or the bottom."""
    extent = _extent(prints)
    for attempt in range(60):
        x = random.choice([MARGIN, width - MARGIN - extent.width, random.uniform(MARGIN, width - extent.width)])
        y = random.choice([0.03, 0.88, 0.2, random.random()]) * height + random.uniform(0, 40)
        box = Box(x, y, x + extent.width, y + extent.height)
        if (box.bottom < height and not any(box.grown(20, 8).meet(other).area for other in taken)) or attempt == 59:
            break
    return _moved(prints, x - extent.left, (y if attempt < 59 else height + 10) - extent.top)


def _clutter(document: Document, random: Random) -> list[Print]:
    """What signatures, stamps, watermarks and security patterns are read as."""
    taken, prints = [_extent([one]) for one in document.prints], []
    patterned, word = random.random() < 0.1, invented(random).upper() * 3
    for _ in range(random.randint(5, 18) if patterned else random.choice([0, 0, 1, 1, 2, 4])):
        text = word[random.randrange(4) :][: random.randint(2, 14)] if patterned and len(word) > 14 else ""
        size = random.uniform(16, 24) if patterned else random.uniform(22, 70)
        one = Print(text or nonsense(random, random.randint(1, 7)), 0, 0, size, faint=True)
        _moved([one], random.uniform(0, document.width - one.width), random.uniform(60, document.height))
        prints += [one] * (not any(_extent([one]).meet(box).area for box in taken))
    return prints


def _sideways(entry: Entry, height: int, random: Random) -> list[Print]:
    prints, y, size = [], height - random.uniform(25, 90), random.uniform(19, 24)
    for label, value in zip(entry.labels, entry.values, strict=False):
        for text, is_label in ((label + " :", True), (value, False)):
            prints.append(Print(text, 50, y, size, entry.role, is_label, 99, -1 if is_label else 99, turn=1))
            y -= width_of(text, size) + random.uniform(6, 24)
    return prints


def placed(content: Content, random: Random) -> Document:
    upright = content.genre == "ethiopian" and random.random() < 0.12
    width, height = (random.randint(807, 950), FLAT_SIZE) if upright else (FLAT_SIZE, random.choice([807, 807, 900]))
    style, entries = Style.any(random, content.manner), list(enumerate(content.entries))
    booklet = content.genre == "ethiopian" and content.portrait and not upright and random.random() < 0.1
    prints = _titles(content.titles, MARGIN + random.choice([0, 130]), width / (1 + booklet) - MARGIN, random)
    top, left = _extent(prints).bottom + random.uniform(20, 70), random.uniform(25, 60) + 50 * bool(content.sideways)
    footer = replace(style, size=random.uniform(18, 27), label_share=1, gap=0.3, wander=0, colon="")
    bottom = height - MARGIN - (140 if content.has_zone else 0) - 1.4 * footer.size * len(content.footer)
    room, side, portrait = Box(left, top, width - MARGIN, bottom), random.uniform(230, 400), None
    if booklet or (upright and content.portrait):
        side = random.uniform(200, 260)
        x = (width / (1 + booklet) - side) * random.choice([0.5, 0.5, 0.9])
        portrait = Box(x, top, x + side, top + 1.2 * side)
        room = room._replace(top=portrait.bottom + 30)
    elif content.portrait:
        on_left = random.random() < (0.55 if content.genre == "ethiopian" else 0.9)
        x, y = left if on_left else width - MARGIN - side, top + random.uniform(0, 60)
        portrait = Box(x, y, x + side, min(y + 1.3 * side, bottom))
        room = room._replace(left=portrait.right + 30) if on_left else room._replace(right=x - 20)
    if booklet:
        far = [
            pair for pair in entries if pair[1].role not in ("id_number", "issue_date", "expiry_date", "somebody", "")
        ]
        prints += _flowed(far, content.manner, style, Box(width / 2 + 35, 45, width - MARGIN, bottom), random)
        entries, room = [pair for pair in entries if pair not in far], room._replace(right=width / 2 - 20)
    prints += _flowed(entries, content.manner, style, room, random)
    y = max(bottom, _extent(prints).bottom)
    for at, entry in enumerate(content.footer):
        row = cell(entry, 70 + at, "beside", footer, 2 * width, random)
        prints += _moved(
            row, max((width - _extent(row).width) * random.choice([0.1, 0.5]), 10), y := y + 1.4 * footer.size
        )
    width, height = max(width, round(_extent(prints).right) + 15), max(height, round(y) + 20)
    for at, entry in enumerate(content.loose):
        loose = replace(style, size=min(style.size, 34) * random.uniform(0.7, 1.3))
        taken = [_extent([one]) for one in prints] + [portrait] * (portrait is not None)
        row = cell(entry, 80 + at, entry.manner or content.manner, loose, width / 2, random)
        prints += _in_a_gap(row, list(filter(None, taken)), width, height, random)
    height = max(height, round(_extent(prints).bottom) + 15)
    document = Document(content, width, height, prints, portrait)
    document.prints += _clutter(document, random) + (
        _sideways(content.sideways, height, random) if content.sideways else []
    )
    tilt = random.gauss(0, 0.008)
    for one in document.prints:
        one.baseline += tilt * (one.left - width / 2)
    if content.right_to_left:
        for one in document.prints:
            one.left = width - one.left - one.width
        document.portrait = portrait and Box(
            width - portrait.right, portrait.top, width - portrait.left, portrait.bottom
        )
    return document
