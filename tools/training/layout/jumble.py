"""Cards with no sense to them, crowded with print or pictures, so that no layout can be learnt by heart."""

from collections.abc import Callable
from dataclasses import replace
from random import Random

import numpy as np

from appliance.vision.types import Box
from tools.specimens import Specimen, fonts
from tools.specimens.canvas import BLACK, ID1, WHITE, Canvas, Style, placed
from tools.specimens.formats import written
from tools.specimens.people import digits, invent_holder, words
from tools.specimens.scenes import paint
from tools.specimens.travel import DATES

LABELS = ["birth_date", "sex", "nationality", "id_number", "issue_date", "expiry_date"]
TYPEWRITERS = ["FreeMono", "LiberationMono-Regular", "DejaVuSansMono", "NotoSans-Light", fonts.MACHINE]


def _phrase(random: Random, script: str) -> str:
    holder, key = invent_holder(random.getrandbits(32), "train"), random.choice(LABELS)
    if random.random() < 0.15:
        return random.choice([*"MFMFABPIO1479ЖМወሴ", digits(random, 2), "4b.", "1.", "A+", "ሴት", "UTO"])
    if random.random() < 0.25:
        spaced = " ".join(digits(random, random.randint(2, 4)) for _ in range(3))
        return random.choice(
            [written(holder.birth, random.choice(DATES)), digits(random, random.randint(3, 13)), spaced]
        )
    if script in ("ar", "ur"):
        return " ".join(random.sample(words("M", script) + words("F", script), random.randint(1, 4)))
    choices = {
        "am": [holder.name.ethiopic, holder.woreda.ethiopic, f"{words(key, 'am')[0]} / {words(key, 'en')[0]}"],
        "vi": [random.choice(words(each, "vi")) for each in ("M", "F", "districts", "communes")],
        "en": [holder.name.latin, holder.woreda.latin, "/".join(random.sample(words(key, "european"), 2))],
    }
    text = random.choice(choices[script])
    return text.upper() if random.random() < 0.45 else text


def _style(canvas: Canvas, random: Random, script: str, on_dark: bool) -> Style:
    face = random.choice(fonts.pick_typefaces(random, "train", fonts.URDU if script == "ur" else fonts.ARABIC))
    colour = paint.from_hsv(random.uniform(0, 360), random.random(), random.choice([0.1, 0.1, 0.3, 0.5, 0.7]))
    size = random.choice([random.uniform(15, 26), random.uniform(24, 44), random.uniform(18, 68)])
    style = Style(face, max(size, 24) if script in ("ar", "ur") else size, WHITE if on_dark else colour)
    return replace(style, tracking=random.choice([0, 0, 0, 0, -0.03, 0.08, 0.2]))


def _print_block(canvas: Canvas, random: Random, block: Box) -> None:
    on_dark, script = random.random() < 0.12, random.choice(["am"] * 4 + ["en"] * 6 + ["vi", "ar", "ur"])
    if on_dark or random.random() < 0.1:
        value = random.uniform(0.1, 0.55) if on_dark else random.uniform(0.75, 1)
        canvas.fill(block, paint.from_hsv(random.uniform(0, 360), random.random() * (1.2 - value) * 0.9, value))
    styles = [_style(canvas, random, script, on_dark) for _ in range(3)]
    top, leading, ruled = block.top + 10, random.choice([3, 6, 12, 30]), random.random() < 0.15
    while True:
        row = [(_phrase(random, script), random.choice(styles)) for _ in range(random.randint(1, 3))]
        inks = [fonts.typeset(text, style.face, round(style.size), style.tracking) for text, style in row]
        baseline = top + max(rise for _, rise in inks)
        top = baseline + max(len(ink) - rise for ink, rise in inks) + random.uniform(0, leading)
        if top > block.bottom - 4:
            return
        if ruled:
            canvas.rule(block.left, block.right, baseline + random.uniform(-3, 8), random.choice([0, 2, 6]))
        x = block.left + random.choice([10, random.uniform(10, 150)])
        for (text, style), (ink, _) in zip(row, inks, strict=True):
            if x + ink.shape[1] < block.right - 15:
                x = canvas.text(text, x, baseline, style).right + max(each.size for _, each in row) * random.uniform(
                    1, 3
                )


def _draw_picture(canvas: Canvas, random: Random, cell: Box) -> None:
    side = min(cell.width, cell.height) * random.uniform(0.6, 0.95)
    square, wide = placed(*cell[:2], side, side), placed(*cell[:2], cell.width * 0.95, side * random.uniform(0.3, 0.5))
    small = placed(*cell[:2], side * 0.5 * random.choice([1, 1, 1.5]), side * 0.5)
    painters: list[Callable[[], None]] = [
        lambda: canvas.portrait(placed(*cell[:2], side * 0.8, side), random.random() < 0.6),
        lambda: canvas.logo(random.choice([square, small])),
        lambda: canvas.signature(wide),
        lambda: canvas.ornament(small),
        lambda: canvas.fingerprint(square),
        lambda: canvas.stamp(*square.centre, side / 2),
        lambda: canvas.barcode(digits(random, random.randint(10, 200)), "QRCode", square.grown(-16, -16)),
    ]
    random.choice(painters)()


def jumble(seed: int) -> Specimen:
    canvas, random = Canvas(seed, f"jumble/{seed}", "train"), Random(seed)
    canvas.begin(ID1, random.choice([0, 0.5, 0.8, 1, 1]))
    start, column = random.choice([(0, 0), (0, 0), (0, 0), (330, 20), (0, 960)])
    end, middle = (950 if column == 960 else 1280), random.uniform(250, 550)
    split = random.uniform(start + 400, end - 400)
    for top, bottom in ((0, middle), (middle, 807)):
        for left, right in ((start, split), (split, end)):
            _print_block(canvas, random, placed(left, top, right - left, bottom - top))
        if column:
            _draw_picture(canvas, random, Box(column, top + 15, column + 300, bottom - 10))
    return canvas.card


def _sideways_lines(canvas: Canvas, random: Random, cell: Box) -> None:
    script, turn = random.choice(["am", "en"]), random.choice([1, 1, 3])
    for x in range(round(cell.left) + 40, round(cell.right) - 30, random.randint(45, 200)):
        style = _style(canvas, random, script, on_dark=False).sized(random.uniform(16, 30))
        start = cell.bottom - 8 if turn == 1 else cell.top + 8
        canvas.text(_phrase(random, script), x, start, style, room=cell.height - 16, turn=turn)


def _empty_form(canvas: Canvas, random: Random, cell: Box) -> None:
    dash, gap, weight = random.randint(2, 6), random.randint(3, 7), random.randint(2, 3)
    dots = np.tile(np.arange(round(cell.width)) % (dash + gap) < dash, (weight, 1)).astype(np.uint8) * 255
    for y in range(round(cell.top) + 50, round(cell.bottom), random.randint(50, 80)):
        canvas.ink(dots, cell.left, y, BLACK, random.uniform(0.5, 1))
        if random.random() < 0.5:
            text, style = _phrase(random, "vi"), canvas.value.sized(random.uniform(26, 38))
            canvas.text(text, cell.left + 20, y - random.uniform(3, 16), style, room=cell.width - 40)


def _lone_lines(canvas: Canvas, random: Random, cell: Box) -> None:
    """Large, thin or widely spaced print, which is easily taken for a signature or broken into pieces."""
    for baseline in range(round(cell.top) + 62, round(cell.bottom) - 15, 88):
        script = random.choice(["am", "ar", "ar", "vi", "en", "typed", "typed"])
        face = fonts.pick_typefaces(random, "train")[random.random() < 0.2]
        style = Style(face, random.uniform(32, 56), canvas.title.colour)
        if script == "typed":
            style = Style(
                fonts.Typeface(random.choice(TYPEWRITERS)), random.uniform(30, 44), BLACK, random.random() / 6
            )
        holder = invent_holder(random.getrandbits(32), "train")
        typed = random.choice([written(holder.birth, random.choice(DATES[:3])), holder.woreda.latin.upper()])
        text = typed if script == "typed" else _phrase(random, script)
        canvas.text(text, cell.left + 5, baseline, style, room=cell.width - 50)


def gallery(seed: int) -> Specimen:
    """What ordinary cards have too little of: pictures close to each other, sideways print and empty forms."""
    canvas, random = Canvas(seed, f"gallery/{seed}", "train"), Random(seed)
    canvas.begin(ID1, random.choice([0.2, 0.5, 0.5, 0.8]))
    for left in range(10, 1200, 425):
        middle = random.uniform(170, 300)
        side = min(middle - 20, 230) * random.uniform(0.45, 1)
        logo = placed(left + random.uniform(0, 50), middle - side, side * random.choice([1, 1, 1, 1.55]), side)
        canvas.logo(logo)
        upper, lower = placed(left, middle + 5, 410, 665 - middle), placed(left + 10, 685, 400, 105)
        if random.random() < 0.25:
            canvas.portrait(placed(left + 10, upper.top + 10, 270, min(upper.height - 15, 350)), random.random() < 0.8)
        else:
            fillers = [_draw_picture, _sideways_lines, _empty_form, _lone_lines, _lone_lines]
            random.choice(fillers)(canvas, random, upper)
        choice = random.randrange(4)
        if choice == 0:
            canvas.barcode(digits(random, random.randint(8, 16)), "Code128", lower.grown(-20, -random.randint(8, 24)))
        elif choice == 1:
            canvas.signature(lower.grown(-random.randint(20, 100), 0))
        else:
            _lone_lines(canvas, random, lower)
    return canvas.card
