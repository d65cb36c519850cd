"""The kiosk's counts and search among ten times as many records: python -m tools.benchmarks.search

It exits 1 if a page takes more than twice as long.
"""

import random
import statistics
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from itertools import islice
from pathlib import Path
from urllib.parse import quote

import click
from flask.testing import FlaskClient

from appliance.counter.app import create_app
from appliance.counter.kiosk import open_kiosk
from appliance.counter.settings import CounterSettings
from appliance.records import Record, Store
from appliance.records.record import write_time
from appliance.records.rows import version_body
from appliance.records.search import kiosk_terms
from appliance.settings import Settings
from tools.people import invent_fields, invent_phone

A_DAY, SAMPLE, BATCH = 100, 20, 2000
MOST_RATIO = 2.0
SEARCHES: dict[str, Callable[[Record], str]] = {
    "full name, Latin": lambda record: record.fields["full_name"],
    "full name, Ethiopic": lambda record: record.fields["full_name_ethiopic"],
    "first name": lambda record: record.fields["full_name"].split()[0],
    "one letter": lambda record: record.fields["full_name"][0],
    "initials": lambda record: " ".join(word[0] for word in record.fields["full_name"].split()),
    "ID number": lambda record: record.fields["id_number"],
    "last four digits": lambda record: record.fields["id_number"][-4:],
    "phone": lambda record: "0" + record.service_number[4:],
    "start of every phone": lambda _: "091",
}
PAGES: dict[str, Callable[[Record], str]] = {
    "counter, with its counts": lambda _: "/tray",
    "list of records": lambda _: "/records",
    "end of day": lambda _: "/day",
    "a record": lambda record: f"/records/{record.id}",
}


def customers(store: Store, total: int) -> Iterator[Record]:
    """The same ones first, whatever the total, and the last of them today."""
    chance, now = random.Random(1), store.clock.now()
    for place in range(total):
        at = now - timedelta(days=(total - place) / A_DAY)
        name, fields = str(uuid.UUID(int=chance.getrandbits(128))), invent_fields(chance)
        yield Record(name, 1, "confirmed", "", "Almaz", at, at, at, fields=fields, service_number=invent_phone(chance))


def fill(store: Store, total: int) -> None:
    """Table by table, which is many times quicker than confirming each."""
    coming = enumerate(customers(store, total), 1)
    while batch := list(islice(coming, BATCH)):
        heads = [(n, one.id, one.fields["id_number"], write_time(one.created_at)) for n, one in batch]
        with store.database.writing() as db:
            db.conn.executemany(
                """INSERT INTO records (number, id, id_number, confirmed_at, version, state)
                VALUES (?, ?, ?, ?, 1, 'confirmed')""",
                heads,
            )
            bodies = [(one.id, version_body(one, 0)) for _, one in batch]
            db.conn.executemany("INSERT INTO versions VALUES (?, 1, ?)", bodies)
            terms = [(n, " ".join(kiosk_terms(one))) for n, one in batch]
            db.conn.executemany("INSERT INTO search (rowid, terms) VALUES (?, ?)", terms)


@contextmanager
def shop(folder: Path, total: int) -> Iterator[tuple[FlaskClient, list[Record]]]:
    """A clerk at a kiosk with this many records, and some of them."""
    options = CounterSettings(f"replay:{folder}", idle_minutes=24 * 60)
    with open_kiosk(Settings(folder / "data", folder / "keys"), options) as kiosk:
        if not kiosk.store.operators.all():
            fill(kiosk.store, total)
            kiosk.store.operators.add_first("Almaz", "2580")
        client = create_app(kiosk).test_client()
        with client.session_transaction() as session:
            session["token"] = kiosk.sessions.begin("Almaz")
        yield client, list(islice(customers(kiosk.store, total), SAMPLE))


def cpu_ms(client: FlaskClient, path: str) -> float:
    started = time.thread_time()
    answer = client.get(path)
    spent = (time.thread_time() - started) * 1000
    if answer.status_code != 200 or "Nobody was found" in answer.text:
        raise click.ClickException(f"{path} found nobody, or answered {answer.status_code}.")
    return spent


def searching(text: Callable[[Record], str]) -> Callable[[Record], str]:
    return lambda record: f"/records?q={quote(text(record))}"


@click.command()
@click.option("--records", default=200_000, show_default=True, help="In the larger store.")
@click.option("--keep", type=Path, help="A folder in which the stores stay for the next run.")
def main(records: int, keep: Path | None) -> None:
    sizes, worst = (records // 10, records), 0.0
    with ExitStack() as held:
        home = keep or Path(held.enter_context(tempfile.TemporaryDirectory()))
        (small, sample), (large, _) = (held.enter_context(shop(home / str(size), size)) for size in sizes)
        click.echo(f"Median ms of CPU for the whole page, over {SAMPLE} customers")
        click.echo(f"{'':30} {sizes[0]:8} {sizes[1]:8} ratio")
        for name, path in (PAGES | {f"search: {name}": searching(text) for name, text in SEARCHES.items()}).items():
            pairs = [(cpu_ms(small, path(record)), cpu_ms(large, path(record))) for record in sample]
            few, many = map(statistics.median, zip(*pairs, strict=True))
            worst = max(worst, many / few)
            click.echo(f"{name:30} {few:8.1f} {many:8.1f} {many / few:5.2f}")
    raise SystemExit(worst > MOST_RATIO)


if __name__ == "__main__":
    main()
