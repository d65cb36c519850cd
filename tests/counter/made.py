"""Readings made to order, for tests of what the counter does with them. The browser tests use the real reader."""

from dataclasses import replace

import numpy as np

from appliance.counter.shots import Shot
from appliance.result import Reading
from appliance.schema import Field, Findings, Reason
from appliance.vision.types import Box, FlatCard, Page, Region

TSEHAY = {
    "full_name_ethiopic": "ፀሐይ ተስፋዬ በቀለ",
    "full_name": "Tsehay Tesfaye Bekele",
    "sex": "F",
    "birth_date": "1990-05-15",
    "id_number": "4821730965124873",
    "expiry_date": "2090-01-01",
}
ABEBE = {"full_name": "Abebe Kebede Alemu", "sex": "M", "birth_date": "1971-03-02", "id_number": "9035518827406612"}
ICCID, OTHER_ICCID = "8925101000012345672", "8925101000098765439"
HOME = {"nationality": "ETH", "region": "Oromia", "phone": "+251922334455"}


def doubt(value, *alternatives, reason=Reason.UNCLEAR):
    return Field(value, 0.6, "check", box=Box(400, 100, 900, 150), reason=reason, alternatives=alternatives)


def shot(values, side="front", card_type="fayda", signature=None):
    image = np.full((807, 1280, 3), 220, np.uint8)
    fields = {
        key: value if isinstance(value, Field) else Field(value, 0.99, "read", box=Box(400, 60 * n, 900, 60 * n + 40))
        for n, (key, value) in enumerate(values.items(), 1)
    }
    regions = (Region("portrait", Box(40, 150, 340, 550)),) if side == "front" else ()
    page = Page(FlatCard(image, Box(0, 0, 1280, 807).corners()), regions)
    said_side = "front" if card_type == "unknown" else side
    return Shot.of(Reading("", "read", page, Findings(card_type, said_side, fields, signature)), image)


def in_one_picture(first, *others):
    return Shot.of(replace(first.reading, others=tuple(one.reading for one in others)), first.reading.page.card.image)


def stored(kiosk, made):
    """A draft of nobody at the counter."""
    return kiosk.desk.take_unattended(made, by="Chaltu")[0]


def back_of(values):
    return shot({key: values[key] for key in ("full_name", "id_number")} | HOME, "back")
