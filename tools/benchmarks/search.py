"""How long a kiosk's search takes among many records, beside reading them all and comparing."""

import random
import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import click

from appliance.records import Change, Record, Store, open_store
from appliance.settings import Settings
from tools.people import invent_fields, invent_phone

QUERIES: dict[str, Callable[[Record], str]] = {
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


def fill(store: Store, count: int, chance: random.Random) -> list[Record]:
    sample = []
    for start in range(0, count, 1000):
        with store.database.writing():
            for _ in range(min(1000, count - start)):
                record = store.create(
                    (), Change(invent_fields(chance), service_number=invent_phone(chance)), by="", confirm=True
                )
        sample.append(record)
    return sample


def cpu_ms(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return (time.process_time() - started) * 1000


@click.command()
@click.option("--records", default=50_000, show_default=True)
def main(records: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        settings = Settings(data=Path(folder, "data"), keys=Path(folder, "keys"))
        with open_store(settings) as store:
            sample = fill(store, records, random.Random(1))
            assert all(record in store.search(record.fields["id_number"]) for record in sample)
        click.echo(f"{records} records; ms of CPU on a newly opened store, for up to 50 results: median, worst")
        worst = 0.0
        for name, query in QUERIES.items():
            times = []
            for record in sample:
                with open_store(settings) as store:
                    times.append(cpu_ms(partial(store.search, query(record))))
            worst = max(worst, *times)
            click.echo(f"{name:22} {statistics.median(times):6.1f} {max(times):6.1f}")
        with open_store(settings) as store:
            click.echo(f"{'counts':22} {cpu_ms(store.counts):6.1f}")
            scan = cpu_ms(lambda: [record for record in store.each() if sample[0].name in record.name])
        click.echo(f"Reading every record takes {scan:.0f} ms: {scan / worst:.0f} times the worst search.")


if __name__ == "__main__":
    main()
