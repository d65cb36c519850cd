import os
import subprocess
import sys
from pathlib import Path

import pytest

from appliance.device.bundle import FOLDER, this_platform
from tools.packaging import archive, release
from tools.packaging.target import SUITES, Target

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def no_real_devices(tmp_path_factory, monkeypatch):
    """SANE gets no back end, so it finds nothing and never calls on the network."""
    folder = tmp_path_factory.mktemp("sane")
    (folder / "dll.conf").write_text("")
    monkeypatch.setenv("SANE_CONFIG_DIR", str(folder))


@pytest.fixture
def program(tmp_path, monkeypatch):
    """Puts a shell script first on PATH, in place of a program that needs a Pi or a running systemd."""
    folder = tmp_path / "programs"
    folder.mkdir()
    monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)

    def write(name, script):
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)

    return write


@pytest.fixture(scope="session")
def signing_keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("signing")
    for name in ("ours", "theirs"):
        subprocess.run(["openssl", "genpkey", "-algorithm", "ed25519", "-out", folder / name], check=True)
    return folder / "ours", folder / "theirs"


@pytest.fixture
def make_bundle(tmp_path, signing_keys):
    """A real bundle around a tiny release, whose command runs `script` and then this checkout's idkiosk."""

    def make(serial, script="", key=signing_keys[0], target=None):
        architecture, python = this_platform()
        target = target or Target(architecture, next(name for name in SUITES if SUITES[name][0] == python))
        work = tmp_path / f"bundle-{serial}"
        for folder in ("release/bin", "release/site/appliance/__pycache__", FOLDER):
            (work / folder).mkdir(parents=True)
        command = work / "release/bin/idkiosk"
        command.write_text(f'#!/bin/sh\n{script}\nPYTHONPATH={ROOT} exec {sys.executable} -m appliance "$@"\n')
        command.chmod(0o755)
        release.pack_release(work / "release", target, serial, work / FOLDER)
        archive.sign(work / FOLDER, key)
        archive.add_installer(work / FOLDER)
        archive.pack(work / FOLDER, work / f"idkiosk-{serial}.tar")
        return work / f"idkiosk-{serial}.tar"

    return make
