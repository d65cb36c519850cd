"""A throw-away SeaweedFS, as a real S3-compatible store for the tests. It listens on loopback and reports to nobody."""

import json
import os
import secrets
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from botocore.exceptions import BotoCoreError, ClientError

from appliance.headquarters.bucket import s3_client
from appliance.headquarters.settings import HeadquartersSettings

WEED = Path(__file__).parents[1] / ".venv" / "seaweedfs" / "bin" / "weed"
LOOPBACK = "127.0.0.1"
START_SECONDS = 120
# Another program may take one of its eight ports between our choosing and its binding.
TRIES = 3
_PARTS = ("master", "volume", "filer", "s3")
_PORTS = [f"-{part}.port{kind}" for part in _PARTS for kind in ("", ".grpc")]


@contextmanager
def temporary_seaweed() -> Iterator[HeadquartersSettings]:
    """Gives the settings that lead to its one bucket."""
    for _ in range(TRIES):
        # Directly under /tmp, since a socket's path must be short.
        with tempfile.TemporaryDirectory(prefix="idkiosk-s3-", dir="/tmp") as name, _running(Path(name)) as rules:
            if rules:
                yield rules
                return
            log = (Path(name) / "log").read_text()
    raise RuntimeError(f"SeaweedFS did not start:\n{log[-3000:]}")


@contextmanager
def _running(folder: Path) -> Iterator[HeadquartersSettings | None]:
    with ExitStack() as probes:
        ports = {one: probes.enter_context(socket.create_server((LOOPBACK, 0))).getsockname()[1] for one in _PORTS}
    rules = HeadquartersSettings(
        s3_url=f"http://{LOOPBACK}:{ports['-s3.port']}", s3_access_key="tests", s3_secret_key=secrets.token_hex(16)
    )
    keys = [{"accessKey": rules.s3_access_key, "secretKey": rules.s3_secret_key}]
    identity = {"name": "tests", "credentials": keys, "actions": ["Admin", "Read", "Write", "List"]}
    (folder / "s3.json").write_text(json.dumps({"identities": [identity]}))
    options = {
        **ports,
        **dict.fromkeys(("-ip", "-ip.bind", "-s3.ip.bind"), LOOPBACK),
        "-dir": folder,
        "-master.telemetry": "false",
        "-master.peers": "none",
        "-master.volumeSizeLimitMB": 64,
        "-volume.max": 50,
        "-volume.minFreeSpace": "10MiB",
        "-filer.localSocket": folder / "filer.sock",
        "-s3.localSocket": folder / "s3.sock",
        "-s3.config": folder / "s3.json",
        "-s3.port.iceberg": 0,
    }
    command = [str(WEED), "server", "-s3", *(f"{option}={value}" for option, value in options.items())]
    # No proxy and no AWS variable of the machine's reaches it.
    variables = {"HOME": str(folder), "TMPDIR": str(folder), "PATH": os.defpath}
    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(command, cwd=folder, env=variables, stdout=log, stderr=log) as server,
    ):
        try:
            yield rules if _becomes_ready(rules, server) else None
        finally:
            server.kill()
            # These it puts in /tmp, whatever it is told.
            for part in _PARTS:
                Path(f"/tmp/seaweedfs-{part}-grpc-{ports[f'-{part}.port.grpc']}.sock").unlink(missing_ok=True)


def _becomes_ready(rules: HeadquartersSettings, server: "subprocess.Popen[bytes]") -> bool:
    """It answers some time before it can store anything."""
    client, deadline = s3_client(rules), time.monotonic() + START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        with suppress(BotoCoreError, ClientError):
            client.create_bucket(Bucket=rules.s3_bucket)
        with suppress(BotoCoreError, ClientError):
            client.put_object(Bucket=rules.s3_bucket, Key="ready", Body=os.urandom(5000))
            return True
        time.sleep(0.3)
    return False
