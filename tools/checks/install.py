"""The offline bundle is installed twice in a fresh Debian root, and the kiosk starts there as its own user."""

import os
import shutil
from pathlib import Path

from tools.checks.common import Options, expect, unpacked_bundle
from tools.packaging.debs import debian_mirrors
from tools.packaging.target import run

# Namespaces of its own: no network, no mount or process that outlives the command, and no writing to the kernel.
_ENTER = """
set -e
mount --bind "$1" "$1"
mount --types proc --options ro proc "$1/proc"
mount --bind --options ro "$2" "$1/mnt"
exec chroot "$1" env -i PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin LANG=C.UTF-8 bash -ec "$3"
"""
_LISTING = "find /etc /usr/local /var/lib/idkiosk ! -type d -printf '%p %s %T@ %l\\n' | sort"
_SERVE = """
python3 -c 'import fcntl, socket, struct; fcntl.ioctl(socket.socket(), 0x8914, struct.pack("16sH22x", b"lo", 1))'
mkdir -p /tmp/in && cp /var/lib/idkiosk/current/site/appliance/specimens/01-fayda-front.jpg /tmp/in
setpriv --reuid idkiosk --regid idkiosk --init-groups idkiosk serve --source folder:/tmp/in >&2 &
for _ in $(seq 300); do
    sleep 2 && kill -0 $! || exit
    python3 -c 'import urllib.request as r; r.urlopen("http://127.0.0.1:8080/healthz")' 2>/dev/null || continue
    ! grep -qs . /var/lib/idkiosk/data/capture/taken || break
done
stat --format 'runs as %U' /proc/$!
kill $! && wait $!
idkiosk export --drafts
"""


def inside(root: Path, script: str, shared: Path) -> str:
    """Runs a script in the root, with the folder `shared` as its /mnt."""
    return run(
        "unshare",
        "--mount",
        "--net",
        "--pid",
        "--uts",
        "--ipc",
        "--fork",
        "sh",
        "-c",
        _ENTER,
        "-",
        root,
        shared,
        script,
    )


def fresh_root(work: Path, suite: str, reuse: bool) -> Path:
    root = work / "root"
    if not (reuse and (root / "etc/debian_version").exists()):
        shutil.rmtree(root, ignore_errors=True)
        (work / "base-packages").mkdir(exist_ok=True)
        options = ("--variant=minbase", f"--cache-dir={work / 'base-packages'}")
        run("unshare", "--mount", "debootstrap", *options, suite, root, debian_mirrors()["Debian"])
        (root / "usr/sbin/policy-rc.d").write_text("#!/bin/sh\nexit 101\n")  # packages start no service in here
        (root / "usr/sbin/policy-rc.d").chmod(0o755)
        (root / "etc/dpkg/dpkg.cfg.d/quick").write_text("force-unsafe-io\n")
    return root


def check(options: Options) -> None:
    work, suite, reuse = options.work, options.suite, options.reuse
    expect(os.uname().machine == "x86_64", "this check runs on a PC")
    bundle, root = unpacked_bundle(work, "amd64", suite, reuse), fresh_root(work, suite, reuse)

    def within(script: str) -> str:
        return inside(root, script, bundle)

    within("/mnt/install")
    first = within(_LISTING)
    expect("idkiosk.service" in first, "the installer runs without a network")
    within("/mnt/install")
    expect(within(_LISTING) == first, "a second run changes no file")

    units = " ".join(
        path.name.replace("@.", "@sda1.") for path in sorted(root.glob("etc/systemd/system/idkiosk*")) if path.is_file()
    )
    said = within(f"systemd-analyze verify --recursive-errors=no --man=no {units} 2>&1")
    expect(not said, f"systemd-analyze verify has nothing to say {said}")
    for unit in units.split():
        if unit.endswith(".service") and (root / f"etc/systemd/system/{unit.replace('sda1', '')}.d").exists():
            report = within(f"systemd-analyze security --offline=true --threshold=30 {unit}")
            expect(report, f"{unit} has exposure {report.rpartition(': ')[2].split()[0]}")

    within("rm -rf /var/lib/idkiosk/data/*")
    served = within(_SERVE)
    expect("runs as idkiosk" in served, "the kiosk serves as its own user")
    expect('"id_number"' in served, "it reads a specimen and stores a draft")
    expect(
        not within("find /var/lib/idkiosk/data /var/lib/idkiosk/keys ! -user idkiosk"), "sudo leaves no file of root's"
    )
    expect('"ok": true' in within("idkiosk doctor --json"), "the doctor finds no fault")

    within("idkiosk-install --uninstall")
    expect(not list(root.glob("etc/systemd/**/idkiosk*")), "an uninstall leaves no unit")
    within("/mnt/install")
    expect('"id_number"' in within("idkiosk export --drafts"), "the draft outlives an uninstall and a new install")
