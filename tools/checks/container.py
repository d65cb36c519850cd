"""A Debian system that boots under its own systemd, in a container, at this machine's full speed."""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from appliance.device.bundle import FOLDER
from tools.checks.common import expect_no_failed_unit, wait_for
from tools.imaging.debian import debian_root
from tools.imaging.roots import NEW_NETWORK, mounted, overlaid, unshare
from tools.packaging.debs import listed
from tools.packaging.target import ROOT, run, this_machine

_CGROUPS = Path("/sys/fs/cgroup")
_PATH = "PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"


@dataclass(frozen=True)
class Container:
    init: int  # the process ID of its systemd

    def run(self, script: str) -> str:
        return run(
            "nsenter", "--target", str(self.init), "--all", "env", "-i", _PATH, "LANG=C.UTF-8", "bash", "-ec", script
        )

    def expect_no_failed_unit(self, where: str) -> None:
        """Of ours. The containers share one network, so Debian's own daemons compete for their ports."""
        expect_no_failed_unit(self.run, where, among="idkiosk*")


def base_root(cache: Path) -> Path:
    """With the packages of a kiosk without a screen, and of headquarters, so that the installer needs no network."""
    lists = ("run", "device-base", "device-kiosk", "device-scanner", "device-headquarters")
    return debian_root(cache, "container", this_machine(), [*listed(*lists), "procps"])


def native_bundle(place: Path, checkout: Path = ROOT) -> Path:
    run(
        sys.executable,
        "-m",
        "tools.packaging",
        "--native",
        "--no-packages",
        "--unpacked",
        "--output",
        place,
        cwd=checkout,
    )
    return place / FOLDER


def leave_the_network() -> None:
    """From here on this process and its children have only a loopback of their own: no port can be taken already."""
    unshare(NEW_NETWORK)
    run("ip", "link", "set", "lo", "up")


@contextlib.contextmanager
def booted(base: Path, place: Path, shared: Path, *, afresh: bool = True) -> Iterator[Container]:
    """A copy of `base`, kept in `place`, with the folder `shared` as its /mnt. Call `leave_the_network` first."""
    with overlaid([base], place, afresh=afresh) as root, _own_cgroup(place.name) as entering:
        options = ("--register=no", "--link-journal=no", "--resolv-conf=off", "--timezone=off", "--console=read-only")
        (root / "etc/machine-id").write_text("")
        with place.with_suffix(".log").open("w") as log:
            # The firewall's rules apply to the loopback that this process has made.
            how = (
                "--boot",
                f"--machine={place.name}-{os.getpid()}",
                f"--bind={shared}:/mnt",
                "--capability=CAP_NET_ADMIN",
            )
            process = subprocess.Popen(
                [*entering, *options, *how, "--directory", root], stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        init = 0
        try:
            init = wait_for(lambda: _init_of(process, place), "the container starts", 120)
            container = Container(init)
            wait_for(
                lambda: container.run("systemctl is-system-running 2>&1 || true").strip() in ("running", "degraded"),
                "it boots",
                300,
            )
            yield container
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.kill(init or process.pid, signal.SIGKILL)
            process.wait()


def _init_of(process: "subprocess.Popen[bytes]", place: Path) -> int:
    if process.poll() is not None:
        sys.exit(f"The container did not start:\n{place.with_suffix('.log').read_text()}")
    found = subprocess.run(["pgrep", "--parent", str(process.pid), "--exact", "systemd"], capture_output=True)
    return int(found.stdout or 0)


@contextlib.contextmanager
def _own_cgroup(name: str) -> Iterator[list[str]]:
    """Gives the start of the command. Where this machine has no systemd to give the container a cgroup, makes one."""
    if Path("/run/systemd/system").exists():
        yield ["systemd-nspawn"]
        return
    with contextlib.ExitStack() as stack:
        if not (_CGROUPS / "cgroup.controllers").exists():
            stack.enter_context(mounted(_CGROUPS, "--types", "cgroup2", "cgroup2"))
        own = next(line[4:] for line in Path("/proc/self/cgroup").read_text().splitlines() if line.startswith("0::"))
        group = _CGROUPS / own / f"idkiosk-{name}-{os.getpid()}"
        group.mkdir()
        try:
            yield ["sh", "-c", 'echo $$ >"$0/cgroup.procs" && exec systemd-nspawn --keep-unit "$@"', str(group)]
        finally:
            for folder, _, _ in os.walk(group, topdown=False):
                with contextlib.suppress(OSError):
                    os.rmdir(folder)
