"""The demo's shops and their invented customers, filed as real packets' contents are."""

import io
import json
import random
import time
import uuid
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cache

from PIL import Image, ImageDraw, ImageFont

from appliance.headquarters import fleet
from appliance.headquarters.backends import Query
from appliance.headquarters.filing import check_version, file_version
from appliance.headquarters.indexing import catch_up
from appliance.headquarters.office import Office
from appliance.records import ReadField, Record
from appliance.records.clock import LOCAL
from appliance.records.rows import version_body
from appliance.sync.exchange import SOFTWARE

DAY = 86400
DAYS = 30
OPEN_HOURS = range(8, 18)


@dataclass(frozen=True)
class Shop:
    name: str
    region: str
    clerk: str
    a_day: int
    stick_days: int = 0  # between a stick's trips; 0 for a link
    silent_days: int = 0
    celsius: int = 52


SHOPS = (
    Shop("Bahir Dar 1", "Amhara", "Almaz", 4),
    Shop("Debark", "Amhara", "Yonas", 1, stick_days=6, silent_days=5),
    Shop("Jimma", "Oromia", "Chaltu", 3),
    Shop("Hawassa", "Sidama", "Meron", 3),
    Shop("Semera", "Afar", "Nuru", 1, celsius=83),
)
_WOMEN = (
    *(("Tigist", "ትዕግሥት"), ("Hirut", "ኂሩት"), ("Selam", "ሰላም"), ("Fatuma", "ፋጡማ"), ("Aster", "አስቴር")),
    *(("Genet", "ገነት"), ("Marta", "ማርታ"), ("Rahel", "ራሔል")),
)
_MEN = (
    *(("Abebe", "አበበ"), ("Kebede", "ከበደ"), ("Tesfaye", "ተስፋዬ"), ("Girma", "ግርማ"), ("Tola", "ቶላ"), ("Dawit", "ዳዊት")),
    *(("Ahmed", "አሕመድ"), ("Bekele", "በቀለ"), ("Lemma", "ለማ"), ("Mulugeta", "ሙሉጌታ"), ("Desta", "ደስታ")),
)


def invent_shops(office: Office, borrowed_id: str) -> None:
    """One customer has used `borrowed_id`, so that its rightful holder is flagged on arrival."""
    fleet.carry_out(office, [fleet.Order(shop.name, shop.region, "", "add") for shop in SHOPS], by="demo")
    chance, now = random.Random(1), time.time()
    ids = {shop: fleet.kiosk_named(office, shop.name, "").id for shop in SHOPS}
    filed = [
        (shop, _customer(chance, shop, now - chance.uniform(shop.silent_days, DAYS) * DAY))
        for shop in SHOPS
        for _ in range(shop.a_day * (DAYS - shop.silent_days))
    ]
    cases = _cases(chance, now, borrowed_id)
    with office.writing() as query:
        for shop, record in (*filed, *cases):
            files = {"record": version_body(record, 0).encode(), "reading": _reading(chance, record)}
            # Drawing is slow, so only the records that a visitor is led to have pictures.
            files |= _pictures(record) if (shop, record) in cases else {}
            file_version(office, query, ids[shop], check_version(files))
            made, last_trip = record.updated_at.timestamp(), now - shop.silent_days * DAY
            waited = (last_trip - made) % (shop.stick_days * DAY) if shop.stick_days else 20
            query("UPDATE records SET received_at = ? WHERE id = ?", [made + waited, record.id])
        for shop in SHOPS:
            _heard_from(query, ids[shop], shop, sum(one is shop for one, _ in (*filed, *cases)), now)
    catch_up(office)


def _cases(chance: random.Random, now: float, borrowed_id: str) -> list[tuple[Shop, Record]]:
    """One number sold twice, one ID under two names, one customer at two shops, and two of the kiosks' own flags."""
    shops = [SHOPS[at] for at in (0, 2, 3, 2, 0, 3, 4, 0, 2)]
    made = [_customer(chance, shop, now - (len(shops) - at) * DAY / 3) for at, shop in enumerate(shops)]
    made[1] = replace(made[1], service_number=made[0].service_number)
    made[3] = replace(made[3], fields=made[3].fields | {"id_number": made[2].fields["id_number"]})
    made[5] = replace(made[5], fields=made[4].fields)
    expired = made[6].fields | {"expiry_date": "2024-03-09"}
    made[6] = replace(made[6], fields=expired, flags=("expired",), flag_reasons={"expired": "renewal_applied"})
    made[7] = replace(made[7], flags=("photocopy",), flag_reasons={"photocopy": "original_seen"})
    made[8] = replace(made[8], fields=made[8].fields | {"id_number": borrowed_id})
    return list(zip(shops, made, strict=True))


def _customer(chance: random.Random, shop: Shop, at: float) -> Record:
    sex, moment = chance.choice("FM"), datetime.fromtimestamp(int(at), UTC)
    while moment.astimezone(LOCAL).hour not in OPEN_HOURS:
        moment -= timedelta(hours=len(OPEN_HOURS))
    latin, ethiopic = zip(chance.choice(_WOMEN if sex == "F" else _MEN), *chance.sample(_MEN, 2), strict=True)
    fields = {
        "full_name": " ".join(latin),
        "full_name_ethiopic": " ".join(ethiopic),
        "sex": sex,
        "birth_date": f"{chance.randint(1955, 2004)}-{chance.randint(1, 12):02}-{chance.randint(1, 28):02}",
        "nationality": "ETH",
        "id_number": f"0000{chance.randrange(10**12):012}",
        "region": shop.region,
        "woreda": f"{chance.randint(1, 14):02}",
    }
    record_id, number = str(uuid.UUID(int=chance.getrandbits(128), version=4)), f"+251900{chance.randrange(10**6):06}"
    record = Record(record_id, 1, "confirmed", "", shop.clerk, moment, moment, moment, fields=fields)
    return replace(record, card_type="specimen", consent=True, service_number=number)


def _reading(chance: random.Random, record: Record) -> bytes:
    read = {}
    for key, value in record.fields.items():
        is_doubted = key != "sex" and chance.random() < 0.08
        seen = value[:-1] if is_doubted and chance.random() < 0.4 else value
        read[key] = asdict(ReadField(seen, 0.9, "check" if is_doubted else "read", "print", "front"))
    return json.dumps(read).encode()


def _heard_from(query: Query, kiosk_id: str, shop: Shop, packets: int, now: float) -> None:
    by = "stick" if shop.stick_days else "network"
    health = {"clock_ahead": None if shop.stick_days else 0, "celsius": shop.celsius, "under_voltage": False}
    query(
        """UPDATE kiosks SET public_key = id, heard_at = ?, heard_by = ?, software = ?, disk = 'ok', health = ?
        WHERE id = ?""",
        [now - shop.silent_days * DAY - 300, by, SOFTWARE, json.dumps(health), kiosk_id],
    )
    query(
        "INSERT INTO streams (kiosk_id, id, first, last, held) VALUES (?, 'demo', 1, ?, ?)",
        [kiosk_id, packets + shop.silent_days // 2, json.dumps([[1, packets]])],
    )


def _pictures(record: Record) -> dict[str, bytes]:
    fields = record.fields
    portrait, card = _face(fields["full_name"], "#dfe6ee"), Image.new("RGB", (856, 540), "#eef3ea")
    card.paste(portrait, (36, 130))
    draw = ImageDraw.Draw(card)
    draw.rectangle((0, 0, 856, 90), "#2c6e5a")
    draw.text((36, 24), "SPECIMEN IDENTITY CARD", "white", _font(38))
    shown = {
        "Full name": "full_name",
        "Date of birth": "birth_date",
        "ID number": "id_number",
        "Expires": "expiry_date",
    }
    for row, (caption, key) in enumerate(shown.items()):
        draw.text((310, 125 + row * 92), caption, "#4d5a55", _font(22))
        draw.text((310, 152 + row * 92), fields.get(key, "2034-01-31"), "black", _font(36))
    front = card.convert("L") if "photocopy" in record.flags else card
    drawn = {"front": front, "portrait": portrait, "customer": _face(fields["full_name"], "#d8cdb8")}
    return {f"pictures/{kind}": _jpeg(picture) for kind, picture in drawn.items()}


def _jpeg(picture: Image.Image) -> bytes:
    picture.save(file := io.BytesIO(), "JPEG", quality=80)
    return file.getvalue()


def _face(name: str, wall: str) -> Image.Image:
    """The same figure for the same name."""
    chance, face = random.Random(name), Image.new("RGB", (240, 300), wall)
    draw, half = ImageDraw.Draw(face), chance.randint(48, 62)
    draw.ellipse((10, 215, 230, 420), tuple(chance.randint(40, 190) for _ in range(3)))
    draw.ellipse((112 - half, 42, 128 + half, chance.randint(130, 210)), "#221a16")
    draw.ellipse((120 - half, 68, 120 + half, 222), chance.choice(("#8a5a3c", "#6f452c", "#a06c48")))
    return face


@cache
def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.load_default(size)
