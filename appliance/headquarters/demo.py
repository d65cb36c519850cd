"""A throw-away headquarters for `idkiosk demo`, with a month of invented work from a few shops."""

import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from werkzeug.serving import WSGIRequestHandler, make_server

from appliance.headquarters import broadcast, fleet
from appliance.headquarters.invented import invent_shops
from appliance.headquarters.office import open_office
from appliance.headquarters.server import create_app
from appliance.headquarters.settings import HeadquartersSettings
from appliance.headquarters.users import User
from appliance.paths import SPECIMENS
from appliance.records import open_store
from appliance.settings import Settings
from appliance.sync import enrol

LOOPBACK = "127.0.0.1"
OWN_SHOP = "This counter"
# So that a visitor's verdict is at the counter by the time they look.
QUICK_SYNC = "[sync]\nevery_minutes = 0.05"


class _Quiet(WSGIRequestHandler):
    def log(self, *_: object) -> None:
        pass


@contextmanager
def demo_headquarters(folder: Path, kiosk: Settings) -> Iterator[str]:
    """Gives its address, with the kiosk enrolled. It asks for no password, so it answers on loopback alone."""
    own = Settings(data=folder / "headquarters", keys=folder / "headquarters-keys")
    # Its own rules too: those of a real headquarters on this machine would name a real picture store.
    with open_office(own, create=True, rules=HeadquartersSettings()) as office:
        app = create_app(office)
        app.config["TRUSTED_HOSTS"] = [LOOPBACK, "localhost"]
        app.extensions["visitor"] = User("Visitor", "admin", "", "")
        invent_shops(office, _first_specimens_id())
        broadcast.set_settings(office, QUICK_SYNC, by="demo")
        server = make_server(LOOPBACK, 0, app, threaded=True, request_handler=_Quiet)
        threading.Thread(target=server.serve_forever, name="headquarters", daemon=True).start()
        try:
            url = f"http://{LOOPBACK}:{server.port}/"
            done = fleet.carry_out(office, [fleet.Order(OWN_SHOP, "Addis Ababa", url, "add")], by="demo")
            with open_store(kiosk) as store:
                enrol(store, done.download()[1], by="demo")
            yield url
        finally:
            server.shutdown()


def _first_specimens_id() -> str:
    truth = json.loads((SPECIMENS / "truth.json").read_bytes())
    return str(truth[min(truth)]["fields"]["id_number"])
