"""Fayda, Addis Ababa resident and paper kebele cards, after public descriptions of what they carry."""

from dataclasses import replace

from appliance.vision.types import Box
from tools.specimens import codes
from tools.specimens.canvas import ID1, WHITE, Canvas, placed
from tools.specimens.formats import dialled, in_fours, written
from tools.specimens.people import Both, digits, words
from tools.specimens.scenes import paint


def _sex(canvas: Canvas, language: str) -> str:
    return words("sexes", language)[canvas.holder.sex == "F"]


def _fayda_stock(canvas: Canvas, side: str) -> None:
    canvas.begin(ID1, 0.4, "fayda", side)
    ochre = paint.from_hsv(
        canvas.design.uniform(25, 55), canvas.design.uniform(0.5, 0.9), canvas.design.uniform(0.4, 0.6)
    )
    canvas.label = replace(canvas.label, colour=ochre, size=canvas.design.uniform(20, 25))
    canvas.value = canvas.value.sized(canvas.design.uniform(28, 34))


def fayda_front(canvas: Canvas) -> None:
    _fayda_stock(canvas, "front")
    design, holder = canvas.design, canvas.holder
    canvas.logo(placed(design.uniform(70, 120), 32, *(design.uniform(95, 120),) * 2))
    x = design.uniform(280, 350)
    canvas.text("የኢትዮጵያ ዲጂታል መታወቂያ ካርድ", x, 72, canvas.title.sized(37), room=580)
    canvas.text("Ethiopian Digital ID Card", x, 122, canvas.title, room=580)
    canvas.logo(placed(design.uniform(945, 965), 34, 88, 88))
    canvas.text("ብሔራዊ መታወቂያ", 1070, 72, canvas.title.sized(23))
    canvas.text("National ID", 1070, 104, canvas.title.sized(27))
    canvas.portrait(placed(design.uniform(88, 110), design.uniform(195, 235), 350, design.uniform(440, 500)))
    forms = ["{ed}/{em}/{ey}", "{ey}/{em}/{ed}"]
    gregorian = design.choice(["{y}/{mon}/{d}", "{y}/{mon}/{d}", "{d}/{mon}/{y}", "{y}/{m}/{d}"])
    x, y = design.uniform(490, 530), design.uniform(195, 215)
    canvas.text("ሙሉ ስም | Full Name", x, y, canvas.label)
    canvas.note("full_name_ethiopic", canvas.text(holder.name.ethiopic, x, y + 44, canvas.value), holder.name.ethiopic)
    canvas.note("full_name", canvas.text(holder.name.latin, x, y + 90, canvas.value), holder.name.latin)
    birth, expiry = (written(day, f"{design.choice(forms)} | {gregorian}") for day in (holder.birth, holder.expiry))
    y += design.uniform(145, 165)
    for key, label, value, truth in [
        ("birth_date", "የትውልድ ቀን | Date of Birth", birth, str(holder.birth)),
        ("sex", "ፆታ | Sex", f"{_sex(canvas, 'am')} | {_sex(canvas, 'en')}", holder.sex),
        ("expiry_date", "የሚያበቃበት ቀን | Date of Expiry", expiry, str(holder.expiry)),
    ]:
        canvas.text(label, x, y, canvas.label)
        canvas.note(key, canvas.text(value, x, y + 40, canvas.value), truth)
        y += 86
    for row, word in enumerate(["ካርድ", "ቁጥር", "FAN"]):
        canvas.text(word, x, y + 36 + 33 * row, canvas.label.sized(21))
    canvas.fill(placed(x + 72, y - 6, 440, 130), WHITE)
    canvas.barcode(holder.fan, "Code128", placed(x + 107, y + 42, 369, 68))
    number = in_fours(holder.fan) if design.random() < 0.3 else holder.fan
    canvas.note("id_number", canvas.text(number, x + 292, y + 28, canvas.value.sized(29), 0.5, 400), holder.fan)
    x, y, dates = design.uniform(42, 58), 780.0, []
    for label, form in (("የተሰጠበት ቀን |", "{ey}/{em}/{ed}"), ("Date of Issue |", gregorian)):
        y = canvas.text(label, x, y, canvas.label.sized(19), turn=1).top - 14
        dates.append(canvas.text(written(holder.issue, form), x, y, canvas.value.sized(22), turn=1))
        y = dates[-1].top - 22
    canvas.note("issue_date", dates[-1], str(holder.issue))


def fayda_back(canvas: Canvas) -> None:
    _fayda_stock(canvas, "back")
    design, holder = canvas.design, canvas.holder
    x, y, side = design.uniform(28, 55), design.uniform(62, 88), design.uniform(600, 660)
    room = 1200 - side - x
    canvas.text("ስልክ | Phone Number", x, y, canvas.label)
    canvas.note("phone", canvas.text(dialled(holder.phone), x, y + 42, canvas.value), f"+251{holder.phone}")
    canvas.text("ዜግነት | Nationality", x, y + 90, canvas.label)
    canvas.text("(በተገለጸው መሠረት | Self Declared)", x, y + 117, canvas.label.sized(16))
    nationality = design.choice(["ኢትዮጵያዊ | Ethiopian", "ኢትዮጵያ | ET"])
    canvas.note("nationality", canvas.text(nationality, x, y + 160, canvas.value), "ETH")
    canvas.text("አድራሻ | Address", x, y + 205, canvas.label)
    y, pitch = y + 252, design.uniform(42, 51)
    for key, place in (("region", holder.region), ("zone", holder.zone), ("woreda", holder.woreda)):
        lines = [canvas.text(name, x, y + row * pitch, canvas.value, room=room) for row, name in enumerate(place[::-1])]
        canvas.note(key, Box.around(lines), *place)
        y += 2 * pitch + 4
    canvas.text(f"FIN {in_fours(holder.fin)}", x, 695, canvas.value.sized(28))
    canvas.card.withheld.append(holder.fin)
    canvas.text("ይህ ካርድ ለሙከራ የተዘጋጀ ናሙና ነው", x, 746, canvas.value.sized(17))
    canvas.text("SPECIMEN. The person on this card does not exist.", x, 772, canvas.value.sized(17))
    payload = codes.fayda_payload(holder, canvas.face((96, 120))[0])
    canvas.barcode(payload, "QRCode", placed(1232 - side, 52, side, side), 22)
    canvas.text(f"SN : {digits(canvas.chance, 7)}", design.uniform(900, 1050), 772, canvas.value.sized(22))
    signed = {
        "full_name": holder.name.latin,
        "sex": holder.sex,
        "birth_date": str(holder.birth),
        "id_number": holder.fan,
    }
    for key, value in signed.items():
        canvas.note(key, None, value)


def addis_front(canvas: Canvas) -> None:
    canvas.begin(ID1, 0.4, "addis_resident", "front")
    design, holder, chance = canvas.design, canvas.holder, canvas.chance
    canvas.label, canvas.value = canvas.label.sized(design.uniform(20, 24)), canvas.value.sized(design.uniform(27, 32))
    canvas.logo(placed(design.uniform(50, 90), 22, *(design.uniform(110, 135),) * 2))
    canvas.text("የአዲስ አበባ ከተማ የነዋሪነት መታወቂያ", 680, 68, canvas.title.sized(38), 0.5)
    canvas.text("Addis Ababa City Resident ID Card", 680, 120, canvas.title.sized(37), 0.5)
    canvas.beside("የምዝገባ ቁጥር/Reg. No", f"AA{digits(chance, 10)}", 36, 212)
    canvas.portrait(placed(34, 254, design.uniform(240, 265), design.uniform(320, 365)))
    canvas.signature(placed(52, 640, 205, 74))
    canvas.text("Issuing Authority", 42, 758, canvas.label.sized(20))
    x, y, pitch = design.uniform(315, 340), design.uniform(275, 295), design.uniform(72, 80)
    number = f"ID/{chance.choice(['BO', 'YK', 'GU', 'LD', 'KO'])}/W{chance.randint(1, 14):02}/{digits(chance, 8)}"
    canvas.note("id_number", canvas.beside("የመታወቂያ ቁ./ID No", number, x, y), number)
    canvas.note("full_name_ethiopic", canvas.beside("ሙሉ ስም", holder.name.ethiopic, x, y + pitch), holder.name.ethiopic)
    canvas.note("full_name", canvas.beside("Full Name", holder.name.latin, x, y + 1.7 * pitch), holder.name.latin)
    form = design.choice(["{emonth} {ed}, {ey}/{mon} {d}, {y}"] * 2 + ["{ed}/{em}/{ey} | {d} {mon} {y}"])
    for key, label, day, row in [
        ("birth_date", "የትውልድ ቀን/DOB", holder.birth, 2.7),
        ("issue_date", "የተሰጠበት ቀን/" + design.choice(["Issue Dt", "Issue Date"]), holder.issue, 4.8),
        ("expiry_date", "የሚያበቃበት ቀን/" + design.choice(["Expiry Dt", "Expiry Date"]), holder.expiry, 5.85),
    ]:
        canvas.note(key, canvas.beside(label, written(day, form), x, y + row * pitch), str(day))
    canvas.beside("የደም ዓይነት/Blood Group", chance.choice(words("blood_groups")), x, y + 3.75 * pitch)
    sex = f"{_sex(canvas, 'am')}/{holder.sex}"
    canvas.note("sex", canvas.beside("ፆታ/Sex", sex, design.uniform(820, 960), y + 3.75 * pitch), holder.sex)
    canvas.card.absent.append("blood_group")


def addis_back(canvas: Canvas) -> None:
    canvas.begin(ID1, 0.4, "addis_resident", "back")
    design, holder, chance = canvas.design, canvas.holder, canvas.chance
    x, y, pitch = design.uniform(40, 80), design.uniform(70, 100), design.uniform(70, 86)
    canvas.text("የነዋሪው አድራሻ/Resident Address", x, y, canvas.title.sized(30))
    zone = Both(*chance.choice(words("sub_cities")).split(","))
    canvas.note("zone", canvas.beside("ክፍለ ከተማ/Sub City", f"{zone.ethiopic}/{zone.latin}", x, y + pitch), *zone)
    woreda, house = f"{chance.randint(1, 14):02}", digits(chance, chance.randint(2, 4))
    canvas.note("woreda", canvas.beside("ወረዳ/Woreda", woreda, x, y + 2 * pitch), woreda)
    canvas.note(
        "house_number", canvas.beside("የቤት ቁጥር/House No", house, design.uniform(480, 640), y + 2 * pitch), house
    )
    phone = canvas.beside("ስልክ ቁጥር/Phone Number", dialled(holder.phone), x, y + 3 * pitch)
    canvas.note("phone", phone, f"+251{holder.phone}")
    canvas.text("የአደጋ ጊዜ ተጠሪ/Emergency Contact", x, y + 4.6 * pitch, canvas.title.sized(30))
    canvas.beside("ስም/Name", holder.contact[design.random() < 0.7], x, y + 5.6 * pitch, 880)
    canvas.beside("ስልክ/Phone", dialled(holder.contact_phone), x, y + 6.6 * pitch)
    canvas.signature(placed(design.uniform(900, 980), design.uniform(580, 640), 250, 110))
    canvas.card.absent += ["full_name", "full_name_ethiopic"]
