"""`serve` and `demo`: the kiosk's pages."""

import os
import signal
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from appliance.paths import SPECIMENS
from appliance.settings import Settings, load_section, load_settings

if TYPE_CHECKING:
    from appliance.counter.kiosk import Kiosk

# The kiosk's parts are imported inside the commands, so that `idkiosk --help` need not load them.
_port_option = click.option("--port", type=click.IntRange(0, 65535), help="Port on loopback.  [default: 8080]")


@click.command()
@click.option(
    "--source", help="picamera, usb[:ID], scanner[:NAME], folder:DIR or replay:DIR.  [default: what is attached]"
)
@_port_option
def serve(source: str | None, port: int | None) -> None:
    """Run the kiosk: the camera or scanner, the clerk's pages, and sync in the background."""
    from appliance.counter.kiosk import open_kiosk
    from appliance.counter.settings import CounterSettings
    from appliance.device.service import answers, attend, telling_the_screen

    with telling_the_screen():
        options = load_section(CounterSettings, "counter")
    options = replace(options, source=source or options.source, port=options.port if port is None else port)
    with (
        telling_the_screen(),
        _stop_signal() as stopping,
        open_kiosk(load_settings(), options) as kiosk,
        _serving(kiosk) as url,
        attend(kiosk.feed.station, answers(f"{url}healthz")),
    ):
        kiosk.reader.warm_up()
        stopping.wait()


@click.command()
@_port_option
def demo(port: int | None) -> None:
    """Run a throw-away kiosk and headquarters on bundled specimens. Needs no hardware and no sign-in."""
    from appliance.counter.demo import Demo
    from appliance.counter.kiosk import open_kiosk
    from appliance.counter.server import is_free
    from appliance.counter.settings import CounterSettings
    from appliance.headquarters.demo import demo_headquarters

    own = load_section(CounterSettings, "counter")
    if port is None:
        port = own.port if is_free(own.port) else 0
    with _stop_signal() as stopping, tempfile.TemporaryDirectory(prefix="idkiosk-demo-") as name:
        folder = Path(name)
        specimens = Demo(folder)
        settings = Settings(data=folder / "data", keys=folder / "keys", trust=SPECIMENS / "trust")
        # With no sign-in, it must never be served to the network, whatever the kiosk's settings say.
        options = CounterSettings(f"replay:{specimens.camera}", port, own.language)
        with ExitStack() as stack:
            specimens.headquarters = stack.enter_context(demo_headquarters(folder, settings))
            # A sync.url in this machine's settings would send the invented records to a real headquarters.
            os.environ["IDKIOSK_SYNC_URL"] = specimens.headquarters
            kiosk = stack.enter_context(open_kiosk(settings, options, specimens))
            stack.enter_context(_serving(kiosk))
            click.echo(f"Confirm the first card, and find it in the queue at {specimens.headquarters}queue", err=True)
            click.echo("The cards are invented, and nothing is kept. Stop with Ctrl+C.", err=True)
            specimens.begin(kiosk.store, kiosk.desk, kiosk.reader)
            stopping.wait()


@contextmanager
def _stop_signal() -> Iterator[threading.Event]:
    stopping = threading.Event()
    with ExitStack() as undo:
        for number in (signal.SIGTERM, signal.SIGINT):
            undo.callback(signal.signal, number, signal.signal(number, lambda *_: stopping.set()))
        yield stopping


@contextmanager
def _serving(kiosk: "Kiosk") -> Iterator[str]:
    """Gives the address on loopback."""
    from appliance.counter.app import create_app
    from appliance.counter.certificate import fingerprint, own_certificate
    from appliance.counter.kiosk import running
    from appliance.counter.logs import start_logging
    from appliance.counter.server import LOOPBACK, listening

    start_logging()
    app, options = create_app(kiosk), kiosk.options
    with ExitStack() as stack:
        url = f"http://{LOOPBACK}:{stack.enter_context(listening(app, LOOPBACK, options.port))}/"
        if hosts := options.network_hosts:
            certificate = options.certificate or own_certificate(kiosk.settings.keys, hosts)
            tls = certificate, options.certificate_key or certificate
            port = stack.enter_context(listening(app, options.network_address, options.network_port, tls))
            host = f"[{hosts[0]}]" if ":" in hosts[0] else hosts[0]
            click.echo(f"On a tablet, open https://{host}:{port}/ (SHA-256 {fingerprint(certificate)})", err=True)
        stack.enter_context(running(kiosk))
        click.echo(f"Open {url} in a browser.", err=True)
        yield url
