"""The Vietnamese CMND, and cards in Arabic and Urdu."""

from dataclasses import replace

from appliance.vision.types import Box
from tools.specimens import fonts
from tools.specimens.canvas import ID1, Canvas, placed
from tools.specimens.formats import written
from tools.specimens.people import digits, share, words

RED = (45.0, 35.0, 190.0)


def _pick(canvas: Canvas, key: str, language: str) -> str:
    return str(canvas.chance.choice(share(key, language, canvas.split)))


def _typed(canvas: Canvas, text: str, x: float, line: float) -> Box:
    """Values were typed onto a printed form, and miss its lines."""
    return canvas.text(text, x + canvas.chance.uniform(20, 60), line - canvas.chance.uniform(2, 16), canvas.value)


def viet_front(canvas: Canvas) -> None:
    canvas.begin(ID1, 0.5, "vn_cmnd", "front")
    design, holder = canvas.design, canvas.holder
    canvas.label = replace(canvas.label, size=design.uniform(27, 31), colour=canvas.value.colour)
    canvas.value, heading = (
        canvas.value.sized(design.uniform(34, 40)),
        replace(canvas.title, colour=canvas.value.colour),
    )
    canvas.logo(placed(design.uniform(90, 125), 60, 205, 205))
    canvas.portrait(placed(design.uniform(55, 80), 330, 290, 380))
    canvas.text("CỘNG HÒA XÃ HỘI CHỦ NGHĨA VIỆT NAM", 820, 68, heading.sized(33), 0.5, 820)
    canvas.text("Độc lập - Tự do - Hạnh phúc", 820, 114, heading.sized(29), 0.5)
    canvas.text("GIẤY CHỨNG MINH NHÂN DÂN", 820, 186, replace(heading, size=50, colour=RED), 0.5, 820)
    canvas.text("SỐ", 545, 254, heading.sized(33))
    number = digits(canvas.chance, 9)
    canvas.note("id_number", canvas.text(number, 640, 254, replace(canvas.value, size=52, colour=RED)), number)
    x, dash, ends = design.uniform(395, 420), design.choice([2, 3]), {}
    for line, label in {335: "Họ tên:", 400: "", 465: "Sinh ngày", 535: "Nguyên quán:", 600: ""}.items():
        ends[line] = canvas.text(label, x, line, canvas.label).right if label else x
    ends |= {670: canvas.text("Nơi ĐKHK thường trú:", x, 670, canvas.label).right, 735: x}
    for line, end in ends.items():
        canvas.rule(end + 8, 1235, line + 2, dash)
    name = f"{_pick(canvas, 'surnames', 'vi')} {_pick(canvas, holder.sex, 'vi')}"
    canvas.note("full_name", _typed(canvas, name, ends[335], 335), name)
    canvas.note("birth_date", _typed(canvas, written(holder.birth, "{d}-{m}-{y}"), ends[465], 465), str(holder.birth))
    for key, line in (("place_of_origin", 535), ("address", 670)):
        commune, district = _pick(canvas, "communes", "vi"), _pick(canvas, "districts", "vi")
        lines = [_typed(canvas, commune, ends[line], line), _typed(canvas, district, x + 50, line + 65)]
        canvas.note(key, Box.around(lines), f"{commune} {district}")


def viet_back(canvas: Canvas) -> None:
    canvas.begin(ID1, 0.5, "vn_cmnd", "back")
    design, chance, ink = canvas.design, canvas.chance, canvas.value.colour
    canvas.label, canvas.value = replace(canvas.label, size=29, colour=ink), canvas.value.sized(design.uniform(32, 36))
    ethnicity = chance.choice(["Kinh", "Mường", "Khmer"])
    canvas.beside("Dân tộc:", ethnicity, 40, 78)
    canvas.beside("Tôn giáo:", chance.choice(["Không", "Phật giáo"]), design.uniform(580, 660), 78)
    canvas.card.absent += ["ethnicity", "religion"]
    canvas.card.withheld.append(ethnicity)
    divide = design.uniform(410, 460)
    upright = [Box(x, 105, x + 2, 782) for x in (26, divide, 1252)]
    for line in [*upright, Box(26, 105, 1254, 107), Box(26, 780, 1254, 782), Box(26, 442, divide, 444)]:
        canvas.fill(line, ink)
    for top in (130, 465):
        canvas.fingerprint(placed(chance.uniform(80, 115), top, chance.uniform(220, 290), 292))
    canvas.text("DẤU VẾT RIÊNG VÀ DỊ HÌNH", (divide + 1252) / 2, 162, replace(canvas.title, size=31, colour=ink), 0.5)
    for y in (246, 314):
        canvas.rule(divide + 25, 1225, y, 2)
    _typed(canvas, chance.choice(words("features", "vi")), divide + 25, 244)
    issued = written(canvas.holder.issue.replace(year=chance.choice([2008, 2012, 2016])), "{y}-{m}-{d}")
    year, month, day = issued.split("-")
    canvas.note(
        "issue_date", canvas.text(f"Ngày {day} tháng {month} năm {year}", divide + 85, 432, canvas.value), issued
    )
    province = _pick(canvas, "districts", "vi").split(", ")[1]
    canvas.note("issue_place", canvas.beside("GIÁM ĐỐC CA", province, divide + 85, 505), province)
    canvas.signature(placed(chance.uniform(790, 860), 555, 340, 160))
    canvas.stamp(chance.uniform(660, 780), chance.uniform(590, 630), 132)


def _right_to_left(canvas: Canvas, language: str) -> None:
    canvas.begin(ID1, canvas.design.uniform(0.2, 0.6))
    design, holder = canvas.design, canvas.holder
    canvas.logo(placed(design.choice([60, 1110]), 30, 120, 120))
    canvas.text(design.choice(words("titles", language)), 640, 105, canvas.title.sized(design.uniform(38, 50)), 0.5)
    canvas.portrait(placed(design.uniform(40, 70), design.uniform(190, 230), 295, design.uniform(360, 400)))
    numerals = str.maketrans("0123456789", words("digits", language)[0] if design.random() < 0.4 else "0123456789")
    name = " ".join(_pick(canvas, sex, language) for sex in (holder.sex, "M", "M"))
    number, form = digits(canvas.chance, design.randint(10, 13)), design.choice(["{y}/{m}/{d}", "{d}/{m}/{y}"])
    rows = [
        ("full_name_arabic", name, name),
        ("id_number", number, number),
        ("birth_date", written(holder.birth, form), str(holder.birth)),
        ("sex", words("sexes", language)[holder.sex == "F"], holder.sex),
        ("issue_date", written(holder.issue, form), str(holder.issue)),
        ("expiry_date", written(holder.expiry, form), str(holder.expiry)),
    ][: design.randint(4, 6)]
    right, pitch = design.uniform(1200, 1240), design.uniform(480, 560) / len(rows)
    label, value = canvas.label.sized(design.uniform(25, 32)), canvas.value.sized(design.uniform(32, 40))
    column, gap, ending = design.random() < 0.6, design.uniform(22, 45), design.choice(["", "", ":"])
    for row, (key, printed, truth) in enumerate(rows):
        y = 255 + row * pitch
        end = canvas.text(design.choice(words(key, language)) + ending, right, y, label, 1, 240).left
        x = (right - 250 if column else end) - gap
        canvas.note(key, canvas.text(printed.translate(numerals), x, y, value, 1, x - 390), truth)


def arabic(canvas: Canvas) -> None:
    _right_to_left(canvas, "ar")


def urdu(canvas: Canvas) -> None:
    canvas.choose_styles(fonts.URDU)
    _right_to_left(canvas, "ur")
