"""Sets one label and its value, in any of the manners that documents have."""

from dataclasses import dataclass, replace
from random import Random

from tools.layouts.document import Entry, Print, width_of

_WRAPPING = ("name", "address", "issue_place", "place_of_origin", "mother_name", "other")


@dataclass
class Style:
    """What a document keeps the same from one entry to the next. Distances are in ems of the value."""

    size: float
    label_share: float  # the label's size against the value's
    between: str  # what parts a label's languages; empty if each has its own line
    twin_mark: str  # the same for a value's scripts or calendars
    colon: str
    gap: float
    drop: float  # from the baseline of a label down to that of its value
    leading: float
    indent: float
    column: float
    wander: float  # how far a value that was typed or written into a form lies off its place
    narrow: bool  # long values wrap early
    spread: bool  # a label's other language stands at the far end of its cell

    @classmethod
    def any(cls, random: Random, manner: str) -> "Style":
        small = manner in ("above", "below") and random.random() < 0.85
        return cls(
            size=random.uniform(30, 46),
            label_share=random.uniform(0.48, 0.85)
            if small
            else random.choice([random.uniform(0.6, 1), 1] * 2 + [0.75]),
            between=random.choice([" / ", " / ", "/", "/", " | ", " ", " - ", "", "", ""][: 8 if small else 10]),
            twin_mark=random.choice([" / ", "/", " | ", " ", " (", "", "", ""]),
            colon=random.choice(["", "", ":", ":"] if manner in ("beside", "column") else ["", "", "", "", ":"]),
            gap=random.choice([0.3, random.uniform(0.3, 1.2), random.uniform(0.5, 2.5)]),
            drop=random.uniform(0.85, 1.4),
            leading=random.uniform(1.0, 1.75),
            indent=random.choice([0, 0, 0, random.uniform(0, 1)]),
            column=random.uniform(0.22, 0.58),
            wander=random.uniform(0.15, 0.6) if manner == "ruled" else random.choice([0, 0, 0.1]),
            narrow=random.random() < 0.1,
            spread=random.random() < 0.04,
        )


def _wrapped(text: str, size: float, room: float) -> list[str]:
    lines = [""]
    for word in text.split(" "):
        if lines[-1] and width_of(f"{lines[-1]} {word}", size) > room:
            lines.append("")
        lines[-1] = f"{lines[-1]} {word}".strip()
    return lines


def _label_lines(entry: Entry, style: Style, room: float, stacked: bool) -> list[str]:
    size, remarks = style.size * style.label_share, [label for label in entry.labels if label.startswith("(")]
    labels = [label for label in entry.labels if label not in remarks]
    colon = "" if labels and labels[-1][:1].isdecimal() and len(labels[-1]) < 4 else style.colon
    lines = [style.between.join(labels) + colon] if style.between and not stacked else [x + colon for x in labels]
    return [part for line in lines if labels for part in _wrapped(line, size, room)] + remarks


def _value_rows(entry: Entry, number: int, style: Style, room: float, random: Random) -> list[list[Print]]:
    """Rows of prints from 0 across, all on the baseline 0."""
    size = style.size * (random.uniform(0.85, 1.3) if random.random() < 0.15 else 1)
    texts, mark = [text for text in entry.values if text], style.twin_mark or "/" * (entry.role == "sex")
    inline = mark.join(texts) + ")" * (mark == " (" and len(texts) > 1)
    if mark and not entry.stacked and width_of(inline, size) < room:
        texts = [inline] * bool(texts)
    if entry.role in _WRAPPING:
        room = min(room, size * random.uniform(8, 14)) if style.narrow else room
        texts = [line for text in texts for line in _wrapped(text, size, room)]
    rows = [[Print(text, 0, 0, size, entry.role, entry=number)] for text in texts]
    if entry.unreadable:
        twin = Print(entry.unreadable, 0, 0, size, "other", entry=-number - 2)
        if entry.role in ("sex", "nationality") or (mark == "/" and len(rows) == 1):
            twin.text += " /"
            rows[0] = [twin, replace(rows[0][0], left=twin.width + 0.3 * size)]
        else:
            rows.insert(0, [twin])
    for at, follower in enumerate(entry.followers, 1):
        rows += _value_rows(replace(follower, followers=[]), number + 100 * at, style, room, random)
    return rows


def cell(entry: Entry, number: int, manner: str, style: Style, room: float, random: Random) -> list[Print]:
    """Its prints, from the left edge 0. The baseline of the first row is about 0."""
    small, em = style.size * style.label_share, style.size
    is_beside = manner in ("beside", "column", "ruled", "stacked")
    label_room = room * (style.column if manner == "column" else 0.6 if is_beside else 1)
    lines = _label_lines(entry, style, label_room, manner == "stacked") if manner not in ("none", "trailing") else []
    labels = [Print(line, 0, 1.2 * small * at, small, entry.role, True, number) for at, line in enumerate(lines)]
    foot, start = 1.2 * small * max(len(lines) - 1, 0), 0.0
    if is_beside and lines:
        start = max(label.width for label in labels) + style.gap * em
        start = max(start, label_room + 0.3 * em) if manner == "column" and len(lines[0]) > 3 else start
    rows = _value_rows(entry, number, style, room - start, random)
    step = style.leading * em
    if manner == "above" and lines:
        start, first = style.indent * em, foot + style.drop * em
        if style.spread and len(entry.labels) == 2:
            far = replace(labels[0], text=entry.labels[1])
            labels = [replace(labels[0], text=entry.labels[0]), far]
            far.left = max(min(room, 14 * em) - far.width, labels[0].width + em)
    elif manner == "trailing":
        first = style.drop * em * (style.label_share < 0.8)
    elif manner == "below":
        first = -step * (len(rows) - 1) - style.drop * em
    else:
        centred = len(lines) > 1 or (len(rows) == 2 and style.drop > 1.25)
        first = (foot - step * (len(rows) - 1)) * (0.5 if centred else 0) + (0.1 * em if centred else 0)
        first = random.choice([0, foot]) if style.drop < 0.95 and len(rows) == 1 else first
    start += random.uniform(0, 3) * style.wander * em
    first -= random.uniform(-0.5, 1.2) * style.wander * em
    # On a form, a long value goes on at the start of the next dotted line.
    back = start * random.uniform(0.2, 1) if manner == "ruled" or (is_beside and style.indent > 0.5) else 0
    back *= first + step > foot + 0.8 * em
    values = [
        replace(one, left=one.left + start - back * (at > 0), baseline=first + at * step, label=number if lines else -1)
        for at, row in enumerate(rows)
        for one in row
    ]
    return labels + values
