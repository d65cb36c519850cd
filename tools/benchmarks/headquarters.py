"""Many simulated kiosks send records at once to two real servers on one PostgreSQL, over loopback."""

import json
import os
import random
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

import click

from appliance.headquarters.export import export_office
from appliance.headquarters.kiosks import add_kiosk, list_kiosks
from appliance.headquarters.office import open_office
from appliance.records import Record
from appliance.records.rows import version_body
from appliance.settings import Settings
from appliance.sync.enrolment import Identity, read_enrolment_file
from appliance.sync.envelope import Kind, digest, read_document, verify
from appliance.sync.link import Link
from appliance.sync.settings import SyncSettings
from tools.people import invent_fields, invent_phone
from tools.postgres import temporary_postgres

# The shares of a real packet's pictures. Their content is noise, which PostgreSQL can compress no better than WebP.
SHARES = {"front": 0.42, "back": 0.42, "portrait": 0.16}


@contextmanager
def server(settings: Settings) -> Iterator[tuple[str, int]]:
    variables = {"IDKIOSK_KEYS": str(settings.keys), "IDKIOSK_DATABASE_URL": settings.database_url}
    command = [sys.executable, "-m", "appliance", "hq", "serve", "--port", "0"]
    with subprocess.Popen(command, env=os.environ | variables, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stderr
            yield next(line.split()[-1] for line in process.stderr if "http://" in line), process.pid
        finally:
            process.terminate()


def cpu_seconds(pid: int) -> float:
    """Of a process and of its children, living or not."""
    try:
        ticks = sum(map(int, Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:15]))
    except FileNotFoundError:
        return 0.0
    children = subprocess.run(["pgrep", "-P", str(pid)], capture_output=True, text=True).stdout.split()
    return ticks / os.sysconf("SC_CLK_TCK") + sum(cpu_seconds(int(child)) for child in children)


def resident_mb(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20


class Fleet:
    def __init__(self, servers: list[tuple[str, int]], records: int, kilobytes: int) -> None:
        self.servers, self.records = servers, records
        self.pictures = {
            f"pictures/{kind}": b"RIFF\0\0\0\0WEBP" + os.urandom(int(share * kilobytes * 1000))
            for kind, share in SHARES.items()
        }
        self.receipted: list[str] = []
        self.memory: list[list[float]] = []
        self._lock = threading.Lock()

    def send(self, identity: Identity, number: int, count: int) -> None:
        """One kiosk, which changes server with every packet."""
        chance, now = random.Random(number), datetime.now(UTC)
        with ExitStack() as stack:
            links = [
                stack.enter_context(closing(Link(url, SyncSettings(timeout_seconds=300)))) for url, _ in self.servers
            ]
            for sequence in range(1, count + 1):
                fields, phone = invent_fields(chance), invent_phone(chance)
                record = Record(
                    str(uuid.uuid4()), 1, "confirmed", "", "Clerk", now, now, now, fields=fields, service_number=phone
                )
                files = {"record": version_body(record, 0).encode(), **self.pictures}
                packet = identity.seal(Kind.RECORD, {"stream": "a", "sequence": sequence}, files)
                answer = read_document(verify(links[(number + sequence) % len(links)].post(packet)[2]).body)
                with self._lock:
                    self.receipted += [record.id] * (answer.word("digest") == digest(files["record"]))
                    if len(self.receipted) % max(self.records // 5, 1) == 0:
                        self.memory.append([resident_mb(pid) for _, pid in self.servers])


@click.command()
@click.option("--kiosks", default=200, show_default=True)
@click.option("--records", default=20_000, show_default=True)
@click.option("--kilobytes", default=100, show_default=True, help="Of pictures in each record.")
def main(kiosks: int, records: int, kilobytes: int) -> None:
    with ExitStack() as stack:
        cluster = stack.enter_context(temporary_postgres("max_wal_size=4GB"))
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        settings = Settings(data=folder, keys=folder / "keys", database_url=cluster.new_database())
        office = stack.enter_context(open_office(settings, create=True))
        files = [add_kiosk(office, f"Shop {number}", "", by="") for number in range(kiosks)]
        identities = [Identity.claim(*read_enrolment_file(file.encode())[1:]) for file in files]
        fleet = Fleet([stack.enter_context(server(settings)) for _ in range(2)], records, kilobytes)

        def spent() -> Counter[str]:
            servers = sum(cpu_seconds(pid) for _, pid in fleet.servers)
            return Counter({"servers": servers, "PostgreSQL": cpu_seconds(cluster.pid), "kiosks": time.process_time()})

        before, started = spent(), time.monotonic()
        with ThreadPoolExecutor(kiosks) as pool:
            list(
                pool.map(fleet.send, identities, range(kiosks), [len(range(n, records, kiosks)) for n in range(kiosks)])
            )
        seconds, cpu = time.monotonic() - started, spent() - before
        load = os.getloadavg()[0]

        started, memory_before = time.process_time(), resident_mb(os.getpid())
        held = [json.loads(line)["id"] for line in export_office(office, "jsonl", by="")]
        export_seconds, growth = time.process_time() - started, resident_mb(os.getpid()) - memory_before
        is_right = sorted(held) == sorted(fleet.receipted) and len(set(held)) == records
        is_right &= not any(kiosk.gaps for kiosk in list_kiosks(office))
        size = office.rows("SELECT pg_database_size(current_database())")[0][0]

    click.echo(f"{records} records from {kiosks} kiosks in {seconds:.1f} s: {records / seconds:.0f} a second.")
    click.echo(
        f"{os.cpu_count()} cores, of which this run had {sum(cpu.values()) / seconds:.2f}; load average {load:.1f}."
    )
    click.echo(
        "ms of CPU a record: " + ", ".join(f"{name} {value / records * 1000:.2f}" for name, value in cpu.items())
    )
    click.echo("Servers' MB at each fifth: " + ", ".join("+".join(f"{mb:.0f}" for mb in both) for both in fleet.memory))
    click.echo(f"Database: {size / records / 1000:.0f} KB a record.")
    click.echo(f"Export: {records / export_seconds:.0f} records a second of CPU, {growth:.0f} MB more memory.")
    click.echo("Every record is there once." if is_right else "RECORDS ARE MISSING OR DOUBLED.")
    sys.exit(not is_right)


if __name__ == "__main__":
    main()
