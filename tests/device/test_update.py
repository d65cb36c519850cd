"""Updates and sticks, with real bundles, signatures, stores and back-ups. systemctl and the mounting are stand-ins."""

import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from appliance.device import notice, stick
from appliance.device.bundle import FOLDER, BundleError, Manifest, verified_manifest
from appliance.device.doctor import run_checks
from appliance.device.installation import Installation
from appliance.device.notice import Notice, current_notice
from appliance.device.update import UpdateError, newest_update, recover, update
from appliance.records import Change, open_store
from appliance.settings import load_settings
from tools.packaging.target import Target

FIXTURES = Path(__file__).parents[1] / "fixtures" / "device"
PERSON = {"full_name": "Specimen Person", "sex": "F", "birth_date": "1990-01-01", "nationality": "ETH"}
PASSES = """[ "$1" != doctor ] || exec echo '{"checks": []}'"""
WRECKS_THE_STORE = 'head -c 9000 /dev/urandom > "$IDKIOSK_DATA/kiosk.db"'


@pytest.fixture
def kiosk(tmp_path, monkeypatch, make_bundle, program):
    """Release 100, with one confirmed record."""
    installation = Installation(tmp_path / "home", tmp_path / "etc", tmp_path / "run", user=None)
    monkeypatch.setenv("IDKIOSK_DATA", str(installation.home / "data"))
    monkeypatch.setenv("IDKIOSK_KEYS", str(installation.home / "keys"))
    built = make_bundle(100, '[ "$1" != sync ] || { touch "$4/packets"; exit; }').parent
    first = installation.releases / Manifest.from_bytes((built / FOLDER / "manifest.json").read_bytes()).name
    shutil.copytree(built / "release", first)
    shutil.copy(built / FOLDER / "manifest.json", first)
    (installation.config / "update-keys").mkdir(parents=True)
    shutil.copy(built / FOLDER / "update-key.pem", installation.config / "update-keys")
    for link in ("current", "good"):
        installation.point(link, first)
    program(
        "systemctl",
        f'echo "$1" >> {tmp_path}/systemctl; [ "$1" != start ] || [ ! -e {installation.home}/current/dies ]',
    )
    program("sync", "")  # flushing this whole machine would take the tests minutes
    with open_store() as store:
        store.create((), Change(PERSON | {"id_number": "12345", "region": "Amhara"}), by="test", confirm=True)
    return installation


def install(bundle, kiosk, **options):
    update(*newest_update([bundle], kiosk), kiosk, lambda step: None, **options)


def serials(kiosk):
    return [int(kiosk.release(link).name.split("-")[1]) for link in ("current", "good")]


def names():
    with open_store() as store:
        assert store.check() == []
        return [record.fields["full_name"] for record in store.recent()]


def test_a_signed_update_is_installed_beside_the_running_version(kiosk, make_bundle, tmp_path):
    bundle = make_bundle(200)
    install(bundle, kiosk)
    assert (serials(kiosk), names()) == ([200, 200], ["Specimen Person"])
    assert len(list(kiosk.releases.iterdir())) == 2
    assert (tmp_path / "systemctl").read_text().split()[:2] == ["stop", "start"]
    assert not (kiosk.home / "before-update").exists()
    assert newest_update([bundle, make_bundle(150)], kiosk) is None, "an old stick sets nothing back"


def test_a_release_that_wrecks_the_store_and_fails_is_rolled_back_and_not_tried_again(kiosk, make_bundle, tmp_path):
    bundle = make_bundle(200, f"{WRECKS_THE_STORE}; exit 1")
    with pytest.raises(UpdateError, match="the old one is back"):
        install(bundle, kiosk)
    assert (serials(kiosk), names()) == ([100, 100], ["Specimen Person"])
    assert (tmp_path / "systemctl").read_text().split()[-1] == "start"
    with pytest.raises(UpdateError, match="failed here before"):
        install(bundle, kiosk)
    (check,) = run_checks(load_settings(), only=["version"])
    assert (check.level, "rolled back" in check.detail) == ("warn", True)


def test_a_release_whose_kiosk_does_not_start_is_rolled_back_with_its_migration(kiosk, make_bundle):
    migrates = """sed -i 's/"version": 1/"version": 2/' "$IDKIOSK_DATA/kiosk.json\""""
    with pytest.raises(UpdateError, match="did not start"):
        install(make_bundle(200, f'touch "$(dirname "$0")/../dies"; {migrates}; {PASSES}'), kiosk)
    assert (serials(kiosk), names()) == ([100, 100], ["Specimen Person"])


def test_a_power_cut_during_the_trial_is_rolled_back_at_boot_and_can_be_tried_again(kiosk, make_bundle, tmp_path):
    cut = tmp_path / "cut"
    bundle = make_bundle(200, f"[ -e {cut} ] || {{ touch {cut}; {WRECKS_THE_STORE}; kill -9 $PPID; exit; }}; {PASSES}")
    code = (
        "from pathlib import PosixPath; from appliance.device.update import *;"
        f"kiosk = {kiosk!r}; update(*newest_update([{bundle!r}], kiosk), kiosk, print)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == -9
    assert serials(kiosk) == [200, 100]
    assert recover(kiosk)
    assert (serials(kiosk), names()) == ([100, 100], ["Specimen Person"])
    assert not recover(kiosk)
    install(bundle, kiosk)
    assert serials(kiosk) == [200, 200]


def test_nothing_is_updated_without_a_back_up(kiosk, make_bundle, tmp_path):
    (kiosk.home / "good/bin/idkiosk").write_text("#!/bin/sh\necho 'idkiosk: No space left on device' >&2; exit 1\n")
    with pytest.raises(UpdateError, match="back-up failed: No space left"):
        install(make_bundle(200), kiosk)
    assert (serials(kiosk), (tmp_path / "systemctl").read_text().split()) == ([100, 100], ["stop", "start"])


def overwrite(bundle, member, offset, data):
    with tarfile.open(bundle) as archive:
        start = archive.getmember(f"{FOLDER}/{member}").offset_data
    with bundle.open("r+b") as file:
        file.seek(start + offset)
        file.write(data)
    return bundle


def test_a_bundle_that_cannot_be_trusted_never_stops_the_kiosk(kiosk, make_bundle, signing_keys, tmp_path):
    short, stray = make_bundle(205), tmp_path / "idkiosk-notes.tar"
    with tarfile.open(short) as archive:
        os.truncate(short, archive.getmember(f"{FOLDER}/release.tar.gz").offset_data + 50)
    stray.write_text("not a tar file")
    refusals = [
        (make_bundle(200, key=None), "not signed. Build it"),
        (make_bundle(201, key=signing_keys[1]), "not signed by a key"),
        (overwrite(make_bundle(202), "manifest.json", 1, b" "), "not signed by a key"),
        (overwrite(make_bundle(203), "release.tar.gz", 60, b"changed"), "damaged"),
        (make_bundle(204, target=Target("riscv64", "bookworm")), "is for riscv64"),
        (short, "not copied whole"),
        (stray, "damaged"),
    ]
    for bundle, words in refusals:
        with pytest.raises(BundleError, match=words):
            install(bundle, kiosk)
    assert (len(list(kiosk.releases.iterdir())), (tmp_path / "systemctl").exists()) == (1, False)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_bundle_of_version_1_verifies_however_its_key_was_saved(tmp_path, encoding):
    (tmp_path / "key.pem").write_text((FIXTURES / "update-key.pem").read_text(), encoding, newline="\r\n")
    manifest = verified_manifest(FIXTURES / "bundle-1.tar", tmp_path)
    assert (manifest.name, manifest.architecture) == ("1.0.0-1-py3.11", "arm64")


@pytest.fixture
def plug(tmp_path, monkeypatch, program, kiosk):
    kiosk.runtime.mkdir()
    monkeypatch.setattr(notice, "FOLDER", kiosk.runtime)
    monkeypatch.setattr(notice, "BLOCK_DEVICES", tmp_path / "block")
    monkeypatch.setattr(stick, "MEDIA", tmp_path)
    program("systemd-mount", f'echo "$@" > {tmp_path}/mounted; cp {kiosk.runtime}/sdb1.stick {tmp_path}/meanwhile')

    def plug_in(kind="vfat", mounted_at=""):
        (tmp_path / "block/sdb1").mkdir(parents=True)
        (tmp_path / "sdb1").mkdir(exist_ok=True)
        program("lsblk", f'case "$*" in *PKNAME*) echo sdb;; *FSTYPE*) echo {kind};; *) echo {mounted_at};; esac')
        return tmp_path / "sdb1"

    return plug_in


def test_a_stick_is_synced_brings_its_update_and_is_safe_to_remove_until_it_is_pulled(
    kiosk, plug, make_bundle, tmp_path
):
    folder = plug()
    shutil.copy(make_bundle(200, PASSES), folder / "IDKIOSK-1.0.0 (2).TAR")
    shutil.copy(make_bundle(300, target=Target("riscv64", "trixie")), folder)
    stick.handle_stick("sdb1", kiosk)
    assert '"working"' in (tmp_path / "meanwhile").read_text()
    assert "nosuid,nodev,noexec" in (tmp_path / "mounted").read_text()
    assert ((folder / "packets").exists(), serials(kiosk)) == (True, [200, 200])
    assert (current_notice().state, "is installed" in current_notice().detail) == ("safe", True)
    (tmp_path / "block/sdb1").rename(tmp_path / "pulled")
    assert current_notice() is None
    plug()
    assert current_notice() is None, "the next stick is not safe to remove just because the last one was"


def test_a_stick_of_another_format_is_named_and_not_mounted(kiosk, plug, tmp_path):
    plug("ext4")
    stick.handle_stick("sdb1", kiosk)
    assert current_notice() == Notice("failed", "The stick must be formatted as FAT32 or exFAT.")
    assert not (tmp_path / "mounted").exists()


@pytest.mark.parametrize("place", ["/", "/boot/firmware", "/media/root-ro", "/var/lib/idkiosk"])
def test_a_usb_disk_that_the_kiosk_runs_from_is_left_alone(kiosk, plug, tmp_path, place):
    plug(mounted_at=place)
    assert (stick.handle_stick("sdb1", kiosk), current_notice(), (tmp_path / "mounted").exists()) == (None, None, False)
