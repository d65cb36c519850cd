"""The arm64 bundle is installed in a folder and reads the specimens under qemu, with the same fields as here."""

import json
import re
import shutil
import sys
from pathlib import Path
from typing import Any

from appliance.paths import SPECIMENS
from tools.checks.common import Options, expect, unpacked_bundle
from tools.packaging.debs import apt_options, listed
from tools.packaging.target import ROOT, SUITES, run

# A Pi 4's processor, for libraries that choose their code by this file.
_CPUINFO = "processor\t: 0\nFeatures\t: fp asimd evtstrm crc32 cpuid\nCPU implementer\t: 0x41\nCPU part\t: 0xd08\n\n"


def _unpack_system(bundle: Path, work: Path, root: Path) -> None:
    """apt picks the packages from the bundle alone. They are only unpacked: their scripts would need binfmt."""
    sources = work / "arm64-sources"
    sources.mkdir(exist_ok=True)
    (sources / "sources.list").write_text(f"deb [trusted=yes] file:{bundle / 'debs'} ./\n")
    options = apt_options("arm64", work / "arm64-apt", sources)
    run("apt-get", *options, "update")
    everything = listed("run", "device-base", "device-kiosk", "device-screen", "device-read-only")
    expect(
        run("apt-get", *options, "install", "--simulate", *everything), "the bundle holds every package that is needed"
    )
    reading = [name for name in listed("run") if name.startswith("tesseract")]
    uris = run("apt-get", *options, "install", "--print-uris", "--yes", "python3", "libstdc++6", "tzdata", *reading)
    for name in re.findall(r"^'file:.*/([^/']+)'", uris, re.MULTILINE):
        run("dpkg-deb", "--extract", bundle / "debs" / name.replace("%2b", "+").replace("%7e", "~"), root)
    if not (root / "lib").exists():
        (root / "lib").symlink_to("usr/lib")
    (root / "proc").mkdir()
    (root / "proc/cpuinfo").write_text(_CPUINFO)


def _fields(output: str) -> list[dict[str, Any]]:
    readings = [json.loads(line) for line in output.splitlines()]
    return [{key: field["value"] for key, field in reading.get("fields", {}).items()} for reading in readings]


def check(options: Options) -> None:
    work, suite, reuse = options.work, options.suite, options.reuse
    bundle, root = unpacked_bundle(work, "arm64", suite, reuse), work / "arm64-root"
    shutil.rmtree(root, ignore_errors=True)
    (root / "etc").mkdir(parents=True)
    _unpack_system(bundle, work, root)
    (root / "etc/debian_version").write_text(f"{12 + list(SUITES).index(suite)}\n")
    run(bundle / "install", "--root", root)
    site = root / "var/lib/idkiosk/current/site"
    expect(list(site.glob("tesserocr/*aarch64*.so")), "the installer sets up the arm64 release")

    own = {"HOME": str(work), "LANG": "C.UTF-8", "IDKIOSK_TRUST": str(SPECIMENS / "trust"), "OPENBLAS_NUM_THREADS": "1"}
    python = ("qemu-aarch64", "-cpu", "cortex-a72", "-L", root, root / f"usr/bin/python{SUITES[suite][0]}", "-s", "-P")
    emulated = own | {"PYTHONPATH": str(site), "PATH": "/usr/bin"}
    pictures = sorted(SPECIMENS.glob("*.jpg"))
    # The installed package's own Python files run on both sides, so that only the machine differs.
    (work / "same-code").mkdir(exist_ok=True)
    (work / "same-code/appliance").unlink(missing_ok=True)
    (work / "same-code/appliance").symlink_to(site / "appliance")
    here = _fields(run(sys.executable, "-m", "appliance", "read", *pictures, env=own, cwd=work / "same-code"))
    there = _fields(run(*python, "-m", "appliance", "read", *pictures, env=emulated, cwd=ROOT))
    for picture, ours, theirs in zip(pictures, here, there, strict=True):
        differing = sorted(set(ours.items()) ^ set(theirs.items()))
        expect(ours and not differing, f"{picture.name}: the same {len(ours)} fields {differing or ''}")
    report = run(*python, "-m", "appliance", "doctor", "--json", "--only", "models,store,backlog", env=emulated)
    expect(json.loads(report)["ok"], "the models are there and the encrypted store opens")
