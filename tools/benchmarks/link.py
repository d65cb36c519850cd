"""How many bytes a kiosk sends for its packets over a slow link that also drops, through a real proxy and server."""

import random
import select
import socket
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import click
import waitress

from appliance.headquarters.kiosks import add_kiosk
from appliance.headquarters.office import Office, open_office
from appliance.headquarters.server import create_app
from appliance.records import Change, open_store
from appliance.settings import Settings
from appliance.sync import enrol
from appliance.sync.errors import SyncError
from appliance.sync.exchange import Exchange
from appliance.sync.network import sync_network
from tools.people import invent_fields

PIECE_BYTES = 300


class SlowProxy:
    """Carries `rate` bytes a second, and cuts the connection each time that it has carried `unbroken` upwards."""

    def __init__(self, port: int, unbroken: float) -> None:
        self.rate, self.carried, self.lost = float("inf"), 0, 0
        self._port, self._unbroken, self._listener = port, unbroken, socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._run, daemon=True).start()

    def _run(self) -> None:
        while True:
            near, carried = self._listener.accept()[0], 0
            with near, socket.create_connection(("127.0.0.1", self._port)) as far, suppress(OSError):
                while carried < self._unbroken:
                    source = select.select([near, far], [], [])[0][0]
                    if not (piece := source.recv(PIECE_BYTES)):
                        break
                    time.sleep(len(piece) / self.rate)
                    (far if source is near else near).sendall(piece)
                    carried += len(piece) * (source is near)
                self.lost += len(near.recv(1 << 20)) if select.select([near], [], [], 0)[0] else 0
            self.carried += carried


def measure(office: Office, port: int, folder: Path, records: int, size: int, rate: int, seconds: float) -> str:
    chance, proxy, name = random.Random(1), SlowProxy(port, rate * seconds), f"{seconds:g}"
    with open_store(Settings(folder / name, folder / "keys")) as store:
        enrol(store, add_kiosk(office, name, proxy.url, by="benchmark").encode(), by="benchmark")
        for _ in range(records):
            draft = store.create((), Change(invent_fields(chance)), by="benchmark")
            store.attach(draft.id, {"front": b"\xff\xd8\xff" + chance.randbytes(size)}, by="benchmark")
            store.edit(draft.id, draft.version, Change(), by="benchmark", confirm=True)
        packets = sum(len(Exchange(store).packet(item)) for item in store.outbox.pending())
        time.sleep(1)  # The proxy counts a connection once it has closed.
        proxy.rate, proxy.carried, started, syncs = rate, 0, time.monotonic(), 0
        while store.outbox.backlog():
            syncs += 1
            with suppress(SyncError):
                sync_network(store)
        took = time.monotonic() - started
    time.sleep(1)
    link = "steady" if seconds == float("inf") else f"cut every {seconds:g} s"
    carried, sent = proxy.carried / packets, (proxy.carried + proxy.lost) / packets
    return f"{link:16} {packets:8} {carried:8.2f} {sent:6.2f} {syncs:6} {took:8.0f}"


@click.command()
@click.option("--records", default=1, show_default=True)
@click.option("--size", default=114_000, show_default=True, help="The bytes of each record's pictures.")
@click.option("--rate", default=3000, show_default=True, help="The link's bytes a second.")
@click.option("--cut-every", "cuts", default=(30.0, 20.0, 10.0, 5.0), multiple=True, show_default=True, help="Seconds.")
def main(records: int, size: int, rate: int, cuts: tuple[float, ...]) -> None:
    """With the default settings. "Carried" is all that the link took upwards, with the hello and HTTP's heads, as a
    multiple of the packets' bytes. "Sent" adds what the kiosk had written and the link had yet to take when it was cut.
    """
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor(len(cuts) + 1) as pool:
        folder = Path(name)
        with open_office(Settings(folder / "hq", folder / "keys"), create=True) as office:
            listener = socket.create_server(("127.0.0.1", 0))
            server = waitress.create_server(create_app(office), sockets=[listener], threads=8)
            threading.Thread(target=server.run, daemon=True).start()
            port = listener.getsockname()[1]
            click.echo("link              packets  carried   sent  syncs  seconds")
            for line in pool.map(
                lambda seconds: measure(office, port, folder, records, size, rate, seconds), (float("inf"), *cuts)
            ):
                click.echo(line)


if __name__ == "__main__":
    main()
