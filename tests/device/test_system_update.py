"""An image's update, with real RAUC bundles, stores and back-ups. Writing a slot, mounts and systemd are stand-ins."""

import json
import shutil
import sys
from pathlib import Path

import pytest

from appliance.device import moving, slots, system_update
from appliance.device.bundle import BundleError
from appliance.device.installation import Installation
from appliance.device.slots import System
from appliance.device.stick import install_update
from appliance.device.update import UpdateError
from appliance.errors import KioskError
from appliance.records import Change, open_store
from tools.imaging import signing

FIXTURES = Path(__file__).parents[1] / "fixtures" / "device"
PERSON = {
    "full_name": "Specimen Person",
    "sex": "F",
    "birth_date": "1990-01-01",
    "nationality": "ETH",
    "region": "Afar",
}
RAUC = shutil.which("rauc")


@pytest.fixture(scope="module")
def updates(tmp_path_factory):
    folder = tmp_path_factory.mktemp("updates")
    for key in ("ours", "theirs"):
        signing.make_key(folder / key)
    (folder / "keyring.pem").write_bytes(signing.certificate_of(folder / "ours"))
    kinds = [
        ("old", "pi", 50, "ours"),
        ("pi", "pi", 200, "ours"),
        ("pc", "pc", 200, "ours"),
        ("forged", "pi", 300, "theirs"),
    ]
    for name, board, serial, key in kinds:
        (folder / name).mkdir()
        for image in ("system.img", "boot.img"):
            (folder / name / image).write_bytes(image.encode() * 2000)
        signing.write_update(folder / f"{name}.raucb", folder / name, System(board, "2.0", serial), folder / key)
    (folder / "cut.raucb").write_bytes((folder / "pi.raucb").read_bytes()[:-100])
    return folder


class Board:
    """A kiosk whose restarts follow what its boot loader has been told."""

    def __init__(self, folder, kind):
        self.folder, self.system = folder, System(kind, "1.0", 100)
        self.installation = Installation(folder / "home", folder / "etc", folder / "run", user=None)

    def restart(self):
        asked = self.folder / "systemd-run"
        if self.system.board == "pi":
            usual, trying = (
                "A" if line[-1] == "2" else "B" for line in (self.folder / "1/autoboot.txt").read_text().split()[2::2]
            )
            slot = trying if asked.exists() and "0 tryboot" in asked.read_text() else usual
        else:
            told = dict(line.split("=") for line in (self.folder / "1/grub/grubenv").read_text().split("\n")[1:-1])
            slot = told["try"] or told["slot"]
            (self.folder / "1/grub/grubenv").write_bytes(slots.grub_block(told | {"try": ""}))
        asked.unlink(missing_ok=True)
        slots.COMMAND_LINE.write_text(f"ro rauc.slot={slot} quiet")
        system_update.recover(self.installation, self.system)
        return slot

    def offer(self, *files):
        return install_update(list(files), self.installation, lambda step: None)

    def judge(self):
        system_update.judge(self.installation, self.system)


@pytest.fixture
def board(request, tmp_path, monkeypatch, program, updates):
    made = Board(tmp_path, getattr(request, "param", "pi"))
    home = made.installation.home
    files = {
        "cmdline": b"rauc.slot=A",
        "image.json": json.dumps({"version": 1, "board": made.system.board, "release": "1.0", "serial": 100}).encode(),
        "1/autoboot.txt": slots.autoboot("A"),
        "1/grub/grubenv": slots.grub_block({"slot": "A", "try": ""}),
        "3/cmdline.txt": b"rauc.slot=A",
        "3/cmdline-B.txt": b"rauc.slot=B",
        "home/good/bin/idkiosk": f"""#!/bin/sh
[ "$2" != --json ] || exec echo '{{"checks": []}}'
PYTHONPATH={Path(__file__).parents[2]} exec {sys.executable} -m appliance "$@"\n""".encode(),
    }
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content)
    (home / "good/bin/idkiosk").chmod(0o755)
    for name, path in (("COMMAND_LINE", "cmdline"), ("IMAGE_FILE", "image.json"), ("MOUNT_POINT", "")):
        monkeypatch.setattr(slots, name, tmp_path / path)
    monkeypatch.setenv("IDKIOSK_DATA", str(home / "data"))
    monkeypatch.setenv("IDKIOSK_KEYS", str(home / "keys"))
    program("rauc", f'[ "$1" != info ] || exec {RAUC} --keyring {updates}/keyring.pem "$@"')
    program("systemctl", f'[ "$1" != start ] || [ ! -e {tmp_path}/broken ]')
    program("systemd-run", f'echo "$@" > {tmp_path}/systemd-run')
    for name in ("systemd-mount", "sync", "pgrep"):
        program(name, "")
    return made


def register(number):
    with open_store() as store:
        store.create((), Change(PERSON | {"id_number": number}), by="test", confirm=True)


def confirmed():
    with open_store() as store:
        return store.counts().confirmed


@pytest.mark.parametrize("board", ["pi", "pc"], indirect=True)
def test_a_healthy_system_is_tried_once_and_then_kept(board, updates):
    register("1001")
    assert board.offer(*sorted(updates.glob("*.raucb"))) == "2.0"
    assert board.restart() == "B"
    assert board.system.board == "pc" or (board.folder / "3/cmdline.txt").read_text() == "rauc.slot=B"
    board.judge()
    assert (board.restart(), confirmed()) == ("B", 1)
    assert {path.name for path in board.installation.home.iterdir()} == {"data", "keys", "good", "update.lock"}


def test_an_unhealthy_system_gives_way_loses_no_record_and_is_not_tried_again(board, updates):
    register("1001")
    board.offer(updates / "pi.raucb")
    board.restart()
    register("1002")
    (board.folder / "broken").touch()
    with pytest.raises(UpdateError, match="did not start"):
        board.judge()
    assert (board.restart(), confirmed()) == ("A", 2)
    with pytest.raises(UpdateError, match=r"old one is back\. The kiosk did not start"):
        board.offer(updates / "pi.raucb")


@pytest.mark.parametrize("board", ["pc"], indirect=True)
def test_a_system_that_never_comes_up_is_tried_three_times(board, updates, monkeypatch):
    for step in ("back_up", "restore"):
        monkeypatch.setattr(system_update, step, lambda installation: None)
    for _ in range(3):
        board.offer(updates / "pc.raucb")
        assert [board.restart(), board.restart()] == ["B", "A"]
    with pytest.raises(UpdateError, match="cut short"):
        board.offer(updates / "pc.raucb")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("forged.raucb", "not signed"),
        ("cut.raucb", "not copied whole"),
        ("pc.raucb", "idkiosk-pc"),
        ("a.tar", "takes .raucb"),
    ],
)
def test_an_update_that_is_not_for_this_kiosk_is_refused(board, updates, name, words):
    with pytest.raises(BundleError, match=words):
        board.offer(updates / name)
    assert board.restart() == "A"


def test_an_older_update_is_ignored_and_a_key_is_never_overwritten(board, updates):
    assert (board.offer(updates / "old.raucb"), board.restart()) == ("", "A")
    with pytest.raises(KioskError, match="there already"):
        signing.make_key(updates / "ours")
    assert b"PRIVATE" not in signing.certificate_of(updates / "ours")


def test_a_trial_noted_in_version_1_is_read(tmp_path):
    shutil.copy(FIXTURES / "trial-1.json", tmp_path / system_update.FAILURE_FILE)
    assert system_update.last_failure(tmp_path) == system_update.Trial("B", "1.0.0", 1, True, 3, "It does not run.")


def test_a_former_sd_card_is_moved_into_a_new_kiosk_and_into_no_other(board, tmp_path):
    installation, former = board.installation, tmp_path / "former/var/lib/idkiosk"
    register("1001")
    former.mkdir(parents=True)
    for name in ("data", "keys"):
        (installation.home / name).rename(former / name)
    assert moving.is_new(installation)
    moving.move_in(moving.former_home(tmp_path / "former"), installation)
    # The power goes when the data has taken its place and the keys have not.
    shutil.rmtree(installation.home / "data")
    (installation.home / "moving/data").rename(installation.home / "data")
    moving.finish_move(installation)
    register("1002")
    with pytest.raises(KioskError, match="set up meanwhile"):
        moving.move_in(former, installation)
    moving.finish_move(installation)
    assert confirmed() == 2
