"""Passports, identity cards and driving licences in the European manner: tiny labels on busy security print."""

from dataclasses import replace

from appliance.vision.types import Box
from tools.specimens import fonts
from tools.specimens.canvas import BLACK, ID1, ID2, Canvas, Style, placed
from tools.specimens.codes import Traveller, machine_zone
from tools.specimens.formats import written
from tools.specimens.people import digits, share, words

DATES = ["{d}.{m}.{y}", "{d}.{m}.{y}", "{d} {m} {y}", "{d} {MON} {y}", "{d} {MON} {yy}", "{d}-{m}-{y}"]


def _traveller(canvas: Canvas, ethiopian: bool = False) -> Traveller:
    holder, chance = canvas.holder, canvas.chance
    if ethiopian:
        given, _, surname = holder.name.latin.upper().rpartition(" ")
        return Traveller(surname, given, "ETH", f"EP{digits(chance, 7)}", holder.sex, holder.birth, holder.expiry)
    surname, given = (chance.choice(share(key, "european", canvas.split)) for key in ("surnames", holder.sex))
    number = "".join(chance.choices("CFGHKLMNPRTVWXZ", k=2)) + digits(chance, canvas.design.choice([6, 7]))
    state = canvas.design.choice(words("states", "european"))
    return Traveller(surname, given, state, number, holder.sex, holder.birth, holder.expiry)


def _identity(who: Traveller) -> dict[str, str]:
    dates = {"birth_date": str(who.birth), "expiry_date": str(who.expiry)}
    return {"id_number": who.number, "full_name": f"{who.given} {who.surname}", "sex": who.sex, **dates}


def _zone(canvas: Canvas, who: Traveller, form: str) -> None:
    lines = machine_zone(who, form)
    pitch = canvas.design.uniform(0.89, 0.93) * canvas.width / len(lines[0])
    size = round(pitch * canvas.design.uniform(1.15, 1.38))
    # OCR-B's letters are 0.723 em apart.
    style = Style(fonts.Typeface(fonts.MACHINE), size, BLACK, round(pitch / size - 0.723, 3))
    x, leading = (canvas.width - pitch * len(lines[0])) / 2, pitch * canvas.design.uniform(1.7, 2.4)
    for row, line in enumerate(lines, 1 - len(lines)):
        canvas.text(line, x, canvas.height - 52 + row * leading, style)
    for key, value in (_identity(who) | {"nationality": who.state}).items():
        canvas.note(key, None, value)


def _heading(canvas: Canvas, title: str, x: float) -> None:
    design = canvas.design
    canvas.text(title, x, 68, canvas.title.sized(design.uniform(34, 58)), room=1040 - x)
    canvas.text(design.choice(words("countries", "european")), x, 108, canvas.label.sized(design.uniform(18, 30)))
    height = design.uniform(85, 120)
    canvas.logo(placed(design.uniform(40, 90), 22, height * design.choice([1, 1, 1.6]), height))


def _pictures(canvas: Canvas, bottom: float) -> float:
    """Returns where the fields may start."""
    design, width = canvas.design, canvas.design.uniform(270, 390)
    photo = placed(design.uniform(30, 60), design.uniform(155, 190), width, min(width * 1.3, bottom - 195))
    canvas.portrait(photo, backdrop=design.random() < 0.6)
    if design.random() < 0.7:
        side = design.uniform(110, 150)
        box = placed(1250 - side, design.uniform(30, 200), side, side * 1.25)
        design.choice([canvas.ghost, canvas.ghost, canvas.ornament])(box)
    canvas.signature(placed(design.uniform(930, 990), bottom - 100, 260, design.uniform(60, 95)))
    return photo.right + design.uniform(25, 60)


def _data_page(canvas: Canvas, who: Traveller, title: str, bottom: float) -> dict[str, Box]:
    design, form = canvas.design, canvas.design.choice(DATES)
    x = _pictures(canvas, bottom)
    _heading(canvas, title, x)
    rows = [
        {"id_number": who.number, "nationality": who.state},
        {"surname": who.surname},
        {"given": who.given},
        {"birth_date": written(who.birth, form), "sex": who.sex},
        {"birth_place": canvas.chance.choice(words("towns", "european")).upper()},
        {"issue_date": written(canvas.holder.issue, form), "authority": design.choice(["MOI", "POLICE 04"])},
        {"expiry_date": written(who.expiry, form)},
    ]
    pitch, languages = (bottom - 130) / len(rows), [0, *design.sample([1, 2, 3], design.randint(0, 2))]
    label = canvas.label.sized(min(design.uniform(15, 23), 0.27 * pitch))
    value = replace(canvas.value, size=pitch * design.uniform(0.36, 0.48), tracking=design.choice([0, 0, 0.06, 0.14]))
    drop, second, boxes = value.size * design.uniform(0.98, 1.25), design.uniform(310, 370), {}
    for row, entries in enumerate(rows):
        for column, (key, printed) in enumerate(entries.items()):
            left, y = x + column * second, 148 + row * pitch
            room = second - 35 if column < len(entries) - 1 else (1090 if row < 6 else 915) - left
            canvas.text(" / ".join(words(key, "european")[each] for each in languages), left, y, label, room=room)
            boxes[key] = canvas.text(printed, left, y + drop, value, room=room)
    return boxes


def passport(canvas: Canvas) -> None:
    canvas.begin(ID2, canvas.design.uniform(0.3, 1), "mrz", "front")
    who = _traveller(canvas, ethiopian=canvas.design.random() < 0.6)
    _data_page(canvas, who, "ፓስፖርት PASSPORT" if who.state == "ETH" else "PASSPORT", 715)
    _zone(canvas, who, "td3")


def td2(canvas: Canvas) -> None:
    canvas.begin(ID2, canvas.design.uniform(0.3, 1), "mrz", "front")
    who = _traveller(canvas)
    _data_page(canvas, who, "IDENTITY CARD", 700)
    _zone(canvas, who, "td2")


def td1(canvas: Canvas) -> None:
    canvas.begin(ID1, canvas.design.uniform(0.3, 1), "mrz", "back")
    design, x = canvas.design, canvas.design.uniform(50, 330)
    entries = {"Height / Taille": f"{canvas.chance.randint(150, 195)} cm", "Authority / Autorité": "POLICE 04"}
    for row, (label, value) in enumerate(entries.items()):
        canvas.text(label, x, 80 + 110 * row, canvas.label)
        canvas.text(value, x, 122 + 110 * row, canvas.value)
    design.choice([canvas.ornament, canvas.ghost, canvas.fingerprint])(placed(design.uniform(800, 1050), 80, 170, 210))
    canvas.barcode(digits(canvas.chance, 30), design.choice(["PDF417", "Code128"]), placed(x, 310, 480, 110))
    _zone(canvas, _traveller(canvas), "td1")


def european(canvas: Canvas) -> None:
    canvas.begin(ID1, canvas.design.uniform(0.6, 1))
    who = _traveller(canvas)
    boxes = _data_page(canvas, who, canvas.design.choice(["IDENTITY CARD", "CARTE D'IDENTITÉ", "ЛИЧНА КАРТА"]), 780)
    boxes["full_name"] = Box.around([boxes["surname"], boxes["given"]])
    for key, value in (_identity(who) | {"nationality": who.state, "issue_date": str(canvas.holder.issue)}).items():
        canvas.note(key, boxes[key], value)


def licence(canvas: Canvas) -> None:
    """Its fields are numbered, as on the licences of the European Union."""
    canvas.begin(ID1, canvas.design.uniform(0.6, 1))
    design, who, form = canvas.design, _traveller(canvas), canvas.design.choice(DATES[:3])
    x = _pictures(canvas, 740)
    _heading(canvas, design.choice(["DRIVING LICENCE", "PERMIS DE CONDUIRE", "Führerschein"]), x)
    size, pitch = design.uniform(27, 38), design.uniform(44, 68)
    canvas.label, canvas.value = canvas.label.sized(size * design.uniform(0.8, 1)), canvas.value.sized(size)
    birth, issue, expiry = (written(day, form) for day in (who.birth, canvas.holder.issue, who.expiry))
    rows = {"1.": who.surname, "2.": who.given, "3.": birth, "4a.": issue, "4b.": expiry, "5.": who.number, "9.": "B"}
    boxes = {label: canvas.beside(label, rows[label], x, 195 + row * pitch) for row, label in enumerate(rows)}
    canvas.beside("4c.", "POLICE 04", x + 370, 195 + 3 * pitch)
    canvas.note("full_name", Box.around([boxes["1."], boxes["2."]]), f"{who.given} {who.surname}")
    canvas.note("id_number", boxes["5."], who.number)
    for key, label in (("birth", "3."), ("issue", "4a."), ("expiry", "4b.")):
        canvas.note(f"{key}_date", boxes[label], str(getattr(canvas.holder, key)))
