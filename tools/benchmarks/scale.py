"""Every page and API call of headquarters on PostgreSQL, at two sizes, in one run.

A time is the median CPU time of the server and of PostgreSQL together, with warm caches. Two million records need
about 16 GB under /tmp.
"""

import re
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import click
import psycopg
from werkzeug.test import TestResponse

from appliance.headquarters import fleet, lookup, review
from appliance.headquarters.indexing import catch_up
from appliance.headquarters.lookup import Selection
from appliance.headquarters.office import Office, open_office
from appliance.headquarters.regions import STANDARD
from appliance.headquarters.server import create_app
from appliance.headquarters.tokens import HIGHEST_RATE, SCOPES, add_token
from appliance.headquarters.users import User
from appliance.settings import Settings
from tools.benchmarks.filling import multiply, plant_seed
from tools.people import given_names
from tools.postgres import temporary_postgres

ROUNDS = 15
MOST_RATIO, MOST_SEARCH_MS = 2.0, 200
# For the filling's sake. None of them makes a query quicker.
_FILLING = ("fsync=off", "wal_level=minimal", "max_wal_senders=0", "max_wal_size=2GB", "maintenance_work_mem=1GB")
_ONE_CORE = ("max_parallel_maintenance_workers=0", "max_parallel_workers_per_gather=0", "autovacuum=off")

Call = Callable[[], TestResponse]


def calls_on(office: Office) -> dict[str, Call]:
    def client(region: str) -> Callable[..., Call]:
        app = create_app(office)
        app.config["WTF_CSRF_ENABLED"] = False
        app.extensions["visitor"] = User("Hana", "admin", "", region)
        token = add_token(office, f"Token {region}", by="", scopes=SCOPES, region=region, a_minute=HIGHEST_RATE)
        opener, headers = app.test_client().open, {"Authorization": f"Bearer {token}"}
        return lambda path, method="GET", **body: lambda: opener(path, method=method, headers=headers, **body)

    national, regional, empty = client(""), client(STANDARD[5]), client(STANDARD[13])
    shop = fleet.kiosk_named(office, "Shop 0", "")
    # One of the seed's, which has its picture.
    [(record_id,)] = office.rows(
        """SELECT record_id FROM marks JOIN entries USING (number) WHERE mark = 'flag:number_in_use'
        ORDER BY number LIMIT 1"""
    )
    one = lookup.find(office, record_id, "")
    middle = lookup.select(office, Selection(), f"{time.time() - 180 * 86400}_0", 1)[0]
    (first, first_ethiopic), (second, second_ethiopic), (third, _) = given_names()[:3]
    searches = {
        "commonest name": first,
        "commonest full name": f"{first} {second} {third}",
        "the same in Ethiopic": f"{first_ethiopic} {second_ethiopic}",
        "two letters": first[:2],
        "common name and an initial that fits few": f"{first} x",
        "common names that nobody has together": f"{first} {second} Zzyzx",
        "a full name": one.record.name,
        "ID number": one.record.fields["id_number"],
        "phone": "0" + one.record.service_number[4:],
        "start of a phone": "0911",
        "last digits": one.record.service_number[-4:],
    }
    year = f"/reports?from={time.strftime('%Y-%m-%d', time.gmtime(time.time() - 365 * 86400))}"
    lists = ["/", "/queue", "/queue?flag=expired", "/records", f"/records?after={middle.place}", "/shared-ids", year]
    lists += [f"{year}&flag=late", "/reports/accuracy", "/reports/clerks", "/kiosks", "/api/v1/records"]
    others = [f"{year}&shop=Shop+0&flag=expired", f"{year}&shop=Empty+shop", f"{year}&flag=minor", f"/kiosks/{shop.id}"]
    others += [f"/records/{record_id}", f"/records/{record_id}/front", "/audit", f"/audit?record={record_id}"]
    others += ["/audit?who=Hana", "/audit?who=Nobody"]
    others += ["/users", "/tokens", "/settings", "/key", "/card-types", "/kiosks/add", "/export"]
    others += [f"/api/v1/records?after={middle.cursor}", f"/api/v1/records/{record_id}"]
    others += [f"/api/v1/records/{record_id}/pictures/front"]
    calls = {path: national(path) for path in (*lists, *others)}
    calls |= {f"one region: {path}": regional(path) for path in lists}
    calls |= {f"empty region: {path}": empty(path) for path in lists}
    for name, text in searches.items():
        for prefix, asker in (("search", national), ("one region: search", regional), ("empty region: search", empty)):
            calls[f"{prefix}: {name}"] = asker("/records", "POST", data={"text": text})

    def changed(call: Call) -> TestResponse:
        """With the indexing that follows."""
        response = call()
        catch_up(office)
        return response

    def judge() -> TestResponse:
        form = {"verdict": "approved", "note": "", "seen": review.seen_as(lookup.find(office, record_id, "").entry)}
        return changed(national(f"/records/{record_id}/verdict", "POST", data=form))

    def bill() -> TestResponse:
        body = {"status": "activated", "reason": str(time.time()), "record": record_id}
        return changed(national(f"/api/v1/numbers/{one.record.service_number}/status", "PUT", json=body))

    return calls | {"a verdict": judge, "billing's report": bill}


def cpu_ms(office: Office, call: Call) -> float:
    pids = [pid for (pid,) in office.rows("SELECT pid FROM pg_stat_activity WHERE datname = current_database()")]

    def spent() -> float:
        backends = sum(int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) for pid in pids)
        return (time.process_time_ns() + backends) / 1e6

    before = spent()
    response = call()
    assert response.data and response.status_code < 400, response.text
    return spent() - before


def compare(offices: list[Office]) -> bool:
    both, is_within = [calls_on(office) for office in offices], True
    for names in zip(*both, strict=True):
        rounds = [
            [cpu_ms(office, calls[name]) for office, calls, name in zip(offices, both, names, strict=True)]
            for _ in range(ROUNDS)
        ]
        small, large = map(statistics.median, zip(*rounds, strict=True))
        is_over = large > MOST_RATIO * small or ("search" in names[0] and large > MOST_SEARCH_MS)
        is_within &= not is_over
        shown = re.sub(r"[0-9a-f._-]{16,}", "…", names[0])
        click.echo(f"{small:7.1f} {large:7.1f} ms  ×{large / small:4.2f}  {shown}" + "  OVER THE LIMIT" * is_over)
    return is_within


@click.command()
@click.option("--small", default=200_000, show_default=True)
@click.option("--large", default=2_000_000, show_default=True)
@click.option("--seed", default=10_000, show_default=True, help="Records that are filed for real, and then copied.")
def main(small: int, large: int, seed: int) -> None:
    with ExitStack() as stack:
        cluster = stack.enter_context(temporary_postgres(*_FILLING, *_ONE_CORE))
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        settings = Settings(data=folder, keys=folder / "keys", database_url=cluster.url())
        with open_office(settings, create=True) as office:
            plant_seed(office, seed)
        offices = []
        for size in (small, large):
            with psycopg.connect(cluster.url("template1"), autocommit=True) as connection:
                connection.execute(f"CREATE DATABASE of_{size} TEMPLATE postgres".encode())
            multiply(url := cluster.url(f"of_{size}"), size // seed)
            offices.append(office := stack.enter_context(open_office(replace(settings, database_url=url))))
            [(records, stored)] = office.rows("SELECT count(*), pg_database_size(current_database()) FROM records")
            click.echo(f"{records:,} records, {stored / records / 1000:.1f} kB each without pictures and readings.")
        sys.exit(not compare(offices))


if __name__ == "__main__":
    main()
