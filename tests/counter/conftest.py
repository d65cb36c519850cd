import pytest
from jinja2 import FileSystemBytecodeCache

from appliance.counter.app import create_app
from appliance.counter.kiosk import open_kiosk
from appliance.counter.settings import CounterSettings
from appliance.paths import SPECIMENS
from appliance.records import Change
from appliance.settings import Settings
from tests.counter.made import HOME, TSEHAY, shot, stored
from tests.counter.visitor import Visitor


@pytest.fixture
def stick(tmp_path, monkeypatch):
    """A folder that stands in for a mounted USB stick."""
    folder = tmp_path / "stick"
    folder.mkdir()
    for module in ("shop", "sync", "upkeep"):
        monkeypatch.setattr(f"appliance.counter.pages.{module}.find_sticks", lambda: [folder])
    return folder


@pytest.fixture
def kiosk(tmp_path):
    settings = Settings(tmp_path / "data", tmp_path / "keys", SPECIMENS / "trust")
    options = CounterSettings(f"replay:{tmp_path}", network_address="127.0.0.1", network_names=("kiosk.test",))
    with open_kiosk(settings, options) as parts:
        yield parts


@pytest.fixture(scope="session")
def compiled_templates(tmp_path_factory):
    return FileSystemBytecodeCache(str(tmp_path_factory.mktemp("templates")))


@pytest.fixture
def app(kiosk, compiled_templates):
    made = create_app(kiosk)
    made.jinja_env.bytecode_cache = compiled_templates
    return made


@pytest.fixture
def stranger(app):
    return Visitor(app)


def _signed_in(app, kiosk, name, role):
    kiosk.store.operators.add(name, "2580", role, by="test")
    visitor = Visitor(app)
    with visitor.client.session_transaction() as session:
        session["token"] = kiosk.sessions.begin(name)
    return visitor


@pytest.fixture
def clerk(app, kiosk):
    return _signed_in(app, kiosk, "Chaltu", "clerk")


@pytest.fixture
def supervisor(app, kiosk):
    return _signed_in(app, kiosk, "Almaz", "supervisor")


@pytest.fixture
def draft(kiosk):
    return stored(kiosk, shot(TSEHAY | HOME))


@pytest.fixture
def registered(kiosk):
    change = Change(service_number="0911223344", consent=True)
    return kiosk.store.create([shot(TSEHAY | HOME).reading], change, by="Chaltu", confirm=True)
