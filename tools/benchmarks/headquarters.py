"""Many simulated kiosks send records at once to two real servers on one PostgreSQL, over loopback.

With --against, another checkout's headquarters takes the same records in alternate rounds, so that both meet the same
load on the machine. A round's rate is counted until its receipts, and its CPU time also until it is indexed.
"""

import http.client
import json
import os
import random
import subprocess
import sys
import tempfile
import time
import uuid
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from urllib.parse import urlsplit

import click
import psycopg

from appliance.paths import PACKAGE
from appliance.records import Record
from appliance.records.rows import version_body
from appliance.sync.enrolment import Identity, read_enrolment_file
from appliance.sync.envelope import Kind, digest, read_document, verify
from appliance.sync.link import Link
from appliance.sync.settings import SyncSettings
from tools.benchmarks.filling import reading_of
from tools.benchmarks.processes import cpu_seconds
from tools.people import invent_fields, invent_phone
from tools.postgres import temporary_postgres

# The shares of a real packet's pictures. Their content is noise, which PostgreSQL can compress no better than WebP.
SHARES = {"front": 0.42, "back": 0.42, "portrait": 0.16}
SERVERS = 2
_ENROL = """
import json, sys
from appliance.headquarters.kiosks import add_kiosk
from appliance.headquarters.office import open_office
with open_office(create=True) as office:
    print(json.dumps([add_kiosk(office, f"Shop {number}", "", by="") for number in range(int(sys.argv[1]))]))
"""

Packet = dict[str, bytes]


class Headquarters:
    """That of one checkout, on a PostgreSQL of its own."""

    def __init__(self, stack: ExitStack, checkout: Path, kiosks: int) -> None:
        self.checkout, self.cluster = checkout, stack.enter_context(temporary_postgres("max_wal_size=4GB"))
        keys = stack.enter_context(tempfile.TemporaryDirectory())
        self._variables = os.environ | {"IDKIOSK_KEYS": keys, "IDKIOSK_DATABASE_URL": self.cluster.url()}
        files = json.loads(self._output("-c", _ENROL, str(kiosks)))
        self.identities = [Identity.claim(*read_enrolment_file(file.encode())[1:]) for file in files]
        self.servers = [stack.enter_context(self._server()) for _ in range(SERVERS)]
        self.database = stack.enter_context(psycopg.connect(self.cluster.url(), autocommit=True))
        self.sequences = [0] * kiosks
        self.receipted: list[str] = []
        self.seconds, self.cpu_to_receipts, self.cpu = 0.0, 0.0, Counter[str]()
        self.memory: list[float] = []

    def take(self, packets: list[Packet]) -> None:
        kiosks = len(self.identities)
        sealed = [[self._seal(number, files) for files in packets[number::kiosks]] for number in range(kiosks)]
        before, started = self._spent(), time.monotonic()
        with ThreadPoolExecutor(kiosks) as pool:
            digests = {one for answered in pool.map(self._send, sealed) for one in answered}
        self.seconds += time.monotonic() - started
        self.cpu_to_receipts += (self._spent() - before).total()
        while self._is_indexing():
            self._ask_api()
        self.cpu += self._spent() - before
        self.receipted += [json.loads(files["record"])["id"] for files in packets if digest(files["record"]) in digests]
        self.memory.append(max(resident_mb(pid) for _, pid in self.servers))

    def warm_up(self, packets: list[Packet]) -> None:
        """A server's first packets pay for connections, imports and each kiosk's credentials."""
        self.take(packets)
        self.seconds, self.cpu_to_receipts, self.cpu = 0.0, 0.0, Counter[str]()

    def exported(self) -> list[str]:
        return [json.loads(line)["id"] for line in self._output("-m", "appliance", "hq", "export").splitlines()]

    def _seal(self, kiosk: int, files: Packet) -> bytes:
        self.sequences[kiosk] += 1
        return self.identities[kiosk].seal(Kind.RECORD, {"stream": "a", "sequence": self.sequences[kiosk]}, files)

    def _send(self, packets: list[bytes]) -> list[str]:
        """One kiosk, which changes server with every packet. Gives the digests in its receipts."""
        with ExitStack() as stack:
            rules = SyncSettings(timeout_seconds=300)
            links = [stack.enter_context(closing(Link(url, rules))) for url, _ in self.servers]
            random.shuffle(links)
            answers = [links[at % SERVERS].post(packet)[2] for at, packet in enumerate(packets)]
        return [read_document(verify(answer).body).word("digest") for answer in answers]

    def _is_indexing(self) -> bool:
        """The first release has no such counter: it indexes before the receipt."""
        indexed = self.database.execute("SELECT value FROM meta WHERE key = 'indexed'").fetchone()
        return bool(indexed and self.database.execute("SELECT 1 FROM records WHERE unnumbered = 1 LIMIT 1").fetchone())

    def _ask_api(self) -> None:
        """A call makes the server index the last records at once."""
        with closing(http.client.HTTPConnection(urlsplit(self.servers[0][0]).netloc)) as connection:
            connection.request("GET", "/api/v1/records?limit=1", headers={"Authorization": f"Bearer {self._token}"})
            assert connection.getresponse().status == 200

    @cached_property
    def _token(self) -> str:
        return self._output("-m", "appliance", "hq", "add-token", "Benchmark").decode().strip()

    def _spent(self) -> Counter[str]:
        servers = sum(cpu_seconds(pid) for _, pid in self.servers)
        return Counter({"servers": servers, "PostgreSQL": cpu_seconds(self.cluster.pid)})

    def _output(self, *arguments: str) -> bytes:
        return subprocess.check_output([sys.executable, *arguments], cwd=self.checkout, env=self._variables)

    @contextmanager
    def _server(self) -> Iterator[tuple[str, int]]:
        command = [sys.executable, "-m", "appliance", "hq", "serve", "--port", "0"]
        with subprocess.Popen(command, cwd=self.checkout, env=self._variables, stderr=subprocess.PIPE) as process:
            try:
                assert process.stderr
                yield next(line.split()[-1].decode() for line in process.stderr if b"http://" in line), process.pid
            finally:
                process.terminate()


def resident_mb(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20


def invent_packet(chance: random.Random, pictures: Packet) -> Packet:
    now, fields, phone = datetime.now(UTC), invent_fields(chance), invent_phone(chance)
    record = Record(str(uuid.uuid4()), 1, "confirmed", "", "Clerk", now, now, now, fields=fields, service_number=phone)
    return {"record": version_body(record, 0).encode(), "reading": reading_of(record), **pictures}


def describe(office: Headquarters, records: int) -> bool:
    """Whether every record is there once."""
    [(size,)] = office.database.execute("SELECT pg_database_size(current_database())").fetchall()
    sent = sum(office.sequences)
    each = {name: seconds / records * 1000 for name, seconds in office.cpu.items()}
    is_right = sorted(office.exported()) == sorted(office.receipted) and len(set(office.receipted)) == sent
    click.echo(f"{office.checkout}: {records / office.seconds:.0f} receipts a second.")
    click.echo(f"  ms of CPU a record: {sum(each.values()):.2f}; " + ", ".join(f"{a} {b:.2f}" for a, b in each.items()))
    click.echo(f"  Of those, before the last receipt: {office.cpu_to_receipts / records * 1000:.2f}")
    click.echo(f"  A server's MB after each round: {' '.join(f'{mb:.0f}' for mb in office.memory)}")
    click.echo(f"  Database: {size / sent / 1000:.0f} kB a record.")
    click.echo("  Every record is there once." if is_right else "  RECORDS ARE MISSING OR DOUBLED.")
    return is_right


@click.command()
@click.option("--kiosks", default=200, show_default=True)
@click.option("--rounds", default=10, show_default=True)
@click.option("--records", default=2000, show_default=True, help="In each round.")
@click.option("--kilobytes", default=100, show_default=True, help="Of pictures in each record.")
@click.option("--against", type=click.Path(exists=True, path_type=Path), help="Another checkout, to compare with.")
def main(kiosks: int, rounds: int, records: int, kilobytes: int, against: Path | None) -> None:
    chance = random.Random(1)
    pictures = {
        f"pictures/{kind}": b"RIFF\0\0\0\0WEBP" + chance.randbytes(int(share * kilobytes * 1000))
        for kind, share in SHARES.items()
    }
    with ExitStack() as stack:
        offices = [Headquarters(stack, checkout, kiosks) for checkout in (PACKAGE.parent, against) if checkout]
        first = [invent_packet(chance, pictures) for _ in range(SERVERS * kiosks)]
        for office in offices:
            office.warm_up(first)
        for turn in range(rounds):
            packets = [invent_packet(chance, pictures) for _ in range(records)]
            for office in offices[:: (-1) ** turn]:
                office.take(packets)
        click.echo(f"{rounds * records:,} records from {kiosks} kiosks; load average {os.getloadavg()[0]:.1f}.")
        are_right = [describe(office, rounds * records) for office in offices]
    if against:
        ours, theirs = offices
        rate, cpu = theirs.seconds / ours.seconds, ours.cpu.total() / theirs.cpu.total()
        early = ours.cpu_to_receipts / theirs.cpu_to_receipts
        click.echo(f"This checkout gives receipts at {rate:.2f} times the other's rate, for {early:.2f} times its CPU.")
        click.echo(f"With all the indexing that follows, it takes {cpu:.2f} times its CPU.")
    sys.exit(not all(are_right))


if __name__ == "__main__":
    main()
