"""A throw-away PostgreSQL for tests and benchmarks. It listens only on a socket in its own temporary folder."""

import os
import secrets
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psycopg

START_SECONDS = 120


@dataclass(frozen=True)
class Cluster:
    folder: Path
    pid: int

    def url(self, database: str = "postgres") -> str:
        return f"postgresql://postgres@/{database}?host={self.folder}"

    def new_database(self) -> str:
        name = f"hq_{secrets.token_hex(4)}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} STRATEGY FILE_COPY")
        return self.url(name)

    def new_schema(self) -> str:
        """As empty as a new database, and far quicker to make and to remove."""
        name = f"hq_{secrets.token_hex(4)}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE SCHEMA {name}")
        return f"{self.url()}&options=-csearch_path%3D{name}"


def program(name: str) -> str:
    """Debian keeps the server's programs off the path."""
    found = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), key=lambda path: float(path.parents[1].name))
    path = str(found[-1]) if found else shutil.which(name)
    if path is None:
        raise SystemExit("PostgreSQL is not installed. `tools/test` installs it.")
    return path


@contextmanager
def temporary_postgres(*settings: str) -> Iterator[Cluster]:
    # Directly under /tmp: a socket's path is short, and the user `postgres` must be able to reach it.
    with tempfile.TemporaryDirectory(prefix="idkiosk-pg-", dir="/tmp") as name:
        folder = Path(name)
        run: dict[str, Any] = {"cwd": folder, "stdout": subprocess.DEVNULL}
        if os.geteuid() == 0:
            # PostgreSQL refuses to run as root.
            shutil.chown(folder, "postgres", "postgres")
            run |= {"user": "postgres", "group": "postgres", "extra_groups": []}
        data = ["-D", str(folder / "data")]
        making = ["--auth=trust", "--username=postgres", "--encoding=UTF8", "--locale=C.UTF-8", "--no-sync"]
        subprocess.run([program("initdb"), *data, *making], check=True, **run)
        options = [f"--{setting}" for setting in ("listen_addresses=", *settings)]
        with (
            (folder / "log").open("w") as log,
            subprocess.Popen([program("postgres"), *data, "-k", name, *options], stderr=log, **run) as server,
        ):
            try:
                cluster = Cluster(folder, server.pid)
                _wait_for(cluster, server)
                yield cluster
            finally:
                server.send_signal(signal.SIGQUIT)


def _wait_for(cluster: Cluster, server: "subprocess.Popen[bytes]") -> None:
    deadline = time.monotonic() + START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        try:
            psycopg.connect(cluster.url()).close()
        except psycopg.OperationalError:
            time.sleep(0.1)
        else:
            return
    raise RuntimeError(f"PostgreSQL did not start:\n{(cluster.folder / 'log').read_text()}")
