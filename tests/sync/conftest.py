import json
import random
import threading
from contextlib import ExitStack

import numpy as np
import pytest
from werkzeug.serving import WSGIRequestHandler, make_server

from appliance.headquarters.export import export_office
from appliance.headquarters.kiosks import add_kiosk
from appliance.headquarters.office import open_office
from appliance.headquarters.server import create_app
from appliance.records import Change, open_store
from appliance.result import Reading
from appliance.schema import Field, Findings
from appliance.settings import Settings
from appliance.sync import enrol
from appliance.vision.types import Box, FlatCard, Page, Region
from tools.people import invent_fields
from tools.postgres import temporary_postgres


@pytest.fixture(scope="session")
def cluster():
    with temporary_postgres() as cluster:
        yield cluster


@pytest.fixture
def database():
    """A test that takes `on_both` runs on PostgreSQL as well."""
    return "sqlite"


@pytest.fixture
def hq_settings(request, database, tmp_path):
    url = request.getfixturevalue("cluster").new_database() if database == "postgres" else ""
    return Settings(data=tmp_path / "hq", keys=tmp_path / "hq-keys", database_url=url)


def pytest_generate_tests(metafunc):
    if "on_both" in metafunc.fixturenames:
        metafunc.parametrize("database", ["sqlite", "postgres"])


@pytest.fixture
def on_both(database):
    return database


@pytest.fixture
def office(hq_settings):
    with open_office(hq_settings, create=True) as office:
        yield office


class Quiet(WSGIRequestHandler):
    def log(self, *_):
        pass


class Site:
    """An address on loopback. What answers there can be changed."""

    def __init__(self, app, ssl_context=None):
        self.app = app
        self.server = make_server(
            "127.0.0.1", 0, lambda *call: self.app(*call), True, 1, Quiet, ssl_context=ssl_context
        )
        self.port = self.server.port
        self.url = f"{'https' if ssl_context else 'http'}://127.0.0.1:{self.port}"
        threading.Thread(target=self.server.serve_forever, args=(0.02,), daemon=True).start()


@pytest.fixture
def open_site():
    with ExitStack() as stack:

        def open_site(app, ssl_context=None):
            site = Site(app, ssl_context)
            stack.callback(site.server.shutdown)
            return site

        yield open_site


@pytest.fixture
def site(office, open_site):
    return open_site(create_app(office))


@pytest.fixture
def new_store(tmp_path):
    with ExitStack() as stack:
        yield lambda name: stack.enter_context(
            open_store(Settings(data=tmp_path / name, keys=tmp_path / f"{name} keys"))
        )


@pytest.fixture
def new_kiosk(office, new_store):
    def new_kiosk(name, url=""):
        store = new_store(name)
        enrol(store, add_kiosk(office, name, url, by="Admin").encode(), by="Almaz")
        return store

    return new_kiosk


@pytest.fixture
def kiosk(new_kiosk, site):
    return new_kiosk("Gondar", site.url)


@pytest.fixture
def stick(tmp_path):
    (tmp_path / "stick").mkdir()
    return tmp_path / "stick"


@pytest.fixture
def register():
    """Confirms an invented customer, with sides of noise if a size is given."""
    chance = random.Random(6)

    def register(store, size=None, **fields):
        readings = []
        for side in ("front", "back") if size else ():
            image = np.random.default_rng(len(side)).integers(0, 255, (size * 5 // 8, size, 3), np.uint8)
            portrait = Region("portrait", Box(0, 0, size / 4, size / 3))
            page = Page(FlatCard(image, Box(0, 0, size, size).corners()), (portrait,) * (side == "front"))
            readings.append(Reading("", "read", page, Findings("fayda", side, {"kebele": Field("O7", 0.5, "read")})))
        return store.create(readings, Change(invent_fields(chance) | fields), by="Almaz", confirm=True)

    return register


@pytest.fixture
def exported(office):
    def exported(after="", office=office):
        return [json.loads(line) for line in export_office(office, "jsonl", by="Admin", after=after)]

    return exported
