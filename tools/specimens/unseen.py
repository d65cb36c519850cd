"""Cards whose layout is drawn at random: what a region, a kebele, an employer or a college might print."""

from dataclasses import dataclass, replace

from appliance.vision.types import FLAT_SIZE, Box
from tools.specimens.canvas import BLACK, ID1, WHITE, Canvas, placed
from tools.specimens.formats import PHONE_FORMS, dialled, written
from tools.specimens.people import digits, words
from tools.specimens.scenes import paint

LANGUAGES = ["am en", "am en", "am en", "en", "am", "om am", "om en", "om", "ti en", "ti", "so en", "en am"]
ALWAYS = ["id_number", "birth_date", "sex"]
OFTEN = ["phone", "issue_date", "expiry_date", "nationality", "mother_name", "zone", "woreda", "phone", "issue_date"]
SOMETIMES = ["region", "kebele", "house_number", "ethnicity", "blood_group"]
# Every form shows its calendar, except on a card in Amharic alone, where an unmarked date is Ethiopian.
AMHARIC_DATES = [
    "{ed}/{em}/{ey}",
    "{ed}/{em}/{ey}",
    "{ed}/{em}/{ey} ዓ.ም",
    "{ed}/{em}/{ey} ዓ/ም",
    "{emonth} {ed} ቀን {ey}",
]
ETHIOPIC_DATES = ["{ed}/{em}/{ey} ዓ.ም", "{ed}/{em}/{ey} ዓ.ም", "{emonth} {ed}, {ey}", "{emonth} {gd} ቀን {gy} ዓ.ም"]
LATIN_DATES = ["{d} {mon} {y}", "{d}/{m}/{y} G.C", "{ed}/{em}/{ey} E.C"] * 2 + ["{month} {d}, {y}", "{d}-{MON}-{y}"]


@dataclass(frozen=True)
class Entry:
    label: str
    printed: str
    key: str = ""  # empty for print that is not a field of the holder's
    values: tuple[str, ...] = ()


def _entry(canvas: Canvas, key: str, label: str, language: str, dates: list[str]) -> Entry:
    holder, design, chance, ethiopic = canvas.holder, canvas.design, canvas.chance, language in ("am", "ti")
    if key in ("name", "mother_name"):
        name = (holder.name if key == "name" else holder.mother)[ethiopic]
        name = name.upper() if design.random() < 0.35 else name
        return Entry(label, name, {"name": "full_name_ethiopic" if ethiopic else "full_name"}.get(key, key), (name,))
    if key.endswith("_date"):
        day = getattr(holder, key.removesuffix("_date"))
        return Entry(label, written(day, design.choice(dates)), key, (str(day),))
    if key in ("region", "zone", "woreda"):
        return Entry(label, getattr(holder, key)[ethiopic], key, tuple(getattr(holder, key)))
    if key in ("ethnicity", "blood_group", "emergency"):
        printed = {"ethnicity": chance.choice(words("ethnicities")), "emergency": holder.contact[ethiopic]}
        return Entry(label, printed.get(key, chance.choice(words("blood_groups"))))
    initial, prefix = language == "en" and design.random() < 0.6, design.choice(["", "", "ID/", "ST/", "DL-", "R"])
    number = prefix + digits(chance, design.randint(4, 7)) + design.choice([f"/{chance.randint(10, 18)}"] * 2 + [""])
    shown, value = {
        "sex": (holder.sex if initial else words("sexes", language)[holder.sex == "F"], holder.sex),
        "nationality": (words("ethiopian", language)[0], "ETH"),
        "phone": (dialled(holder.phone, design.choice(PHONE_FORMS)), f"+251{holder.phone}"),
        "id_number": (number, number),
        "kebele": (f"{chance.randint(1, 24):02}",) * 2,
        "house_number": (digits(chance, chance.randint(2, 4)),) * 2,
    }[key]
    return Entry(label, shown, key, (value,))


def _entries(canvas: Canvas, languages: list[str], count: int) -> list[Entry]:
    design = canvas.design
    wanted = ALWAYS + design.sample(OFTEN + design.sample(SOMETIMES, 2), len(OFTEN) + 2)
    keys = [key for key in dict.fromkeys(wanted) if all(words(key, language) for language in languages)][: count - 1]
    design.shuffle(keys)
    keys.insert(keys[0] == "id_number", "name")
    if design.random() < 0.15 and all(words("emergency", language) for language in languages):
        keys.append("emergency")
    ethiopic = {"am", "ti"} & set(languages)
    dates = AMHARIC_DATES if languages == ["am"] else ETHIOPIC_DATES if ethiopic else LATIN_DATES
    dates = [*dates, *LATIN_DATES] if ethiopic and len(languages) > 1 else dates
    between, ending = design.choice([" / ", " / ", "/", " | "]), design.choice(["", "", ":"])
    language, entries = design.choice([languages[0], *languages]), []
    for key in keys:
        label = between.join(design.choice(words(key, each)) for each in languages) + ending
        entries.append(_entry(canvas, key, label, language, dates))
        if key in ("ethnicity", "blood_group"):
            canvas.card.absent.append(key)
    return entries


def _header(canvas: Canvas, languages: list[str]) -> float:
    design, style, depth = canvas.design, canvas.title, canvas.design.uniform(135, 170)
    if design.random() < 0.6:
        band = paint.from_hsv(design.uniform(0, 360), design.uniform(0.4, 1), design.uniform(0.2, 0.55))
        canvas.fill(Box(0, 0, canvas.width, depth), band)
        style = replace(style, colour=design.choice([WHITE, WHITE, (120, 230, 250)]))
    side = depth * design.uniform(0.65, 0.82)
    near, far = 30.0, canvas.width - 30 - side
    for left in design.choice([[near], [near], [near], [far], [near, far]]):
        canvas.logo(placed(left, (depth - side) / 2, side, side))
    for row, language in enumerate(languages):
        title, size = design.choice(words("titles", language)), design.uniform(32, 42)
        canvas.text(
            title,
            canvas.width / 2,
            depth * (0.8 + 0.38 * (row + 1 - len(languages))),
            style.sized(size),
            0.5,
            canvas.width - 380,
        )
    return depth


def _pictures(canvas: Canvas, top: float) -> Box:
    """Prints the portrait and what goes with it, and returns the room left for the fields."""
    design, width = canvas.design, canvas.design.uniform(230, 310)
    if canvas.height > canvas.width:
        canvas.portrait(placed((canvas.width - width) / 2, top + 25, width, width * 1.22))
        canvas.signature(placed(canvas.width - 270, canvas.height - 105, 220, 75))
        return Box(design.uniform(35, 70), top + 45 + width * 1.22, canvas.width - 25, canvas.height - 110)
    on_left, margin = design.random() < 0.5, design.uniform(30, 55)
    left = margin if on_left else canvas.width - margin - width
    photo = placed(left, top + design.uniform(25, 70), width, width * design.uniform(1.2, 1.35))
    canvas.portrait(photo)
    under = placed(left + 20, photo.bottom + design.uniform(20, 45), width - 40, design.uniform(70, 100))
    if design.random() < 0.85:
        canvas.signature(under)
    else:
        canvas.barcode(digits(canvas.chance, 8), "Code128", under)
    start, end = (photo.right + design.uniform(30, 55), canvas.width - 25) if on_left else (margin, photo.left - 25)
    return Box(start, top + 15, end, canvas.height - 25)


def _print_entries(canvas: Canvas, entries: list[Entry], room: Box, manner: str) -> None:
    design, pitch = canvas.design, room.height / len(entries)
    size = min(design.uniform(28, 38), pitch * (0.42 if manner == "above" else 0.62))
    canvas.value, canvas.label = (
        canvas.value.sized(size),
        canvas.label.sized(max(size * design.uniform(0.62, 0.85), 18)),
    )
    gap, dash, drop = design.uniform(13, 28), design.choice([0, 2, 3, 7]), design.uniform(1.1, 1.3) * size
    for row, entry in enumerate(entries):
        x, y = room.left, room.top + (row + 0.7) * pitch
        if manner == "above":
            canvas.text(entry.label, x, y - drop + 0.15 * pitch, canvas.label, room=room.width)
            y += 0.15 * pitch
        else:
            label = canvas.text(
                entry.label, x, y, canvas.label, room=room.width * (0.44 if manner == "column" else 0.55)
            )
            x = (room.left + 0.44 * room.width if manner == "column" else label.right) + gap
        if manner == "ruled":
            canvas.rule(x - gap + 8, room.right, y + 3, dash)
            x, y = x + canvas.chance.uniform(5, 35), y - canvas.chance.uniform(0, 10)
        box = canvas.text(entry.printed, x, y, canvas.value, room=room.right - x)
        if entry.key:
            canvas.note(entry.key, box, *entry.values)


def unseen(canvas: Canvas) -> None:
    design = canvas.design
    canvas.begin(ID1[::-1] if design.random() < 0.15 else ID1, design.choice([0, 0.3, 0.4, 0.5, 0.6]))
    languages = design.choice(LANGUAGES).split()
    room = _pictures(canvas, _header(canvas, languages))
    manner = design.choice(["above", "above", "above", "beside", "beside", "beside", "column", "ruled"])
    _print_entries(canvas, _entries(canvas, languages, design.randint(6, 7 if manner == "above" else 9)), room, manner)


def kebele(canvas: Canvas) -> None:
    design, chance = canvas.design, canvas.chance
    canvas.begin((FLAT_SIZE, design.randint(860, 930)), design.choice([0, 0, 0.1]))
    canvas.label = replace(canvas.label, colour=BLACK if canvas.value.hand else canvas.value.colour)
    title = design.choice(["የቀበሌ ነዋሪነት መታወቂያ", "የቀበሌ መታወቂያ ደብተር", "የነዋሪዎች መታወቂያ ወረቀት"])
    canvas.text(title, 640, design.uniform(65, 85), canvas.title.sized(design.uniform(38, 46)), 0.5)
    photo = placed(design.uniform(950, 975), design.uniform(125, 165), 270, design.uniform(330, 360))
    canvas.portrait(photo)
    room = Box(design.uniform(40, 60), 105, photo.left - 35, canvas.height - 35)
    _print_entries(canvas, _entries(canvas, ["am"], design.randint(8, 11)), room, "ruled")
    canvas.signature(placed(photo.left + 12, canvas.height - 190, 235, 110))
    x = photo.left + chance.choice([chance.uniform(-60, 50), chance.uniform(-480, 0)])
    canvas.stamp(x, photo.bottom + chance.uniform(-70, 40), design.uniform(115, 155))
