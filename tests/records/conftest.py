import numpy as np
import pytest

from appliance.records import Change, open_store
from appliance.result import Reading
from appliance.schema import Field, Findings, Reason
from appliance.settings import Settings
from appliance.vision.types import Box, FlatCard, Page, Region

PERSON = {
    "full_name": "Tsehay Gebre Medhin",
    "full_name_ethiopic": "ፀሐይ ገብረ መድህን",
    "sex": "F",
    "birth_date": "1993-06-11",
    "nationality": "ETH",
    "id_number": "0123456789012345",
    "region": "Amhara",
}


@pytest.fixture
def settings(tmp_path):
    return Settings(data=tmp_path / "data", keys=tmp_path / "keys")


@pytest.fixture
def store(settings):
    with open_store(settings) as store:
        yield store


@pytest.fixture
def person():
    return dict(PERSON)


@pytest.fixture
def register(store):
    def register(*readings, service_number=None, store=store, **fields):
        change = Change(PERSON | fields, service_number=service_number)
        return store.create(readings, change, by="Almaz", confirm=True)

    return register


@pytest.fixture
def reading():
    """A side as the reader would hand it over. A value may be (value, status) or (value, status, source)."""

    def reading(side="front", card_type="fayda", signature=None, portrait=None, **values):
        fields = {}
        for key, given in values.items():
            value, status, source = (*given, "print")[:3] if isinstance(given, tuple) else (given, "read", "print")
            reason = Reason.UNCLEAR if status == "check" else ""
            fields[key] = Field(value, 0.9, status, source, Box(100, 20, 200, 40), reason)
        image = np.random.default_rng(len(values)).integers(0, 255, (160, 256, 3), np.uint8)
        has_portrait = side == "front" if portrait is None else portrait
        regions = (Region("portrait", Box(10, 30, 80, 120)),) * has_portrait
        page = Page(FlatCard(image, Box(0, 0, 256, 160).corners()), regions)
        return Reading("card.jpg", "read", page, Findings(card_type, side, fields, signature))

    return reading
