"""The board's serial number is a file of the test's, and its one-time memory a script."""

import shutil
from pathlib import Path

import pytest

from appliance.device import binding
from appliance.device.binding import BindingError, bind, recovery_code, unlock
from appliance.device.installation import Installation
from appliance.errors import KioskError, UsageError
from appliance.records import open_store

FIXTURES = Path(__file__).parents[1] / "fixtures" / "device"


class Board:
    def __init__(self, folder):
        self.serial, self.memory = folder / "serial-number", folder / "otp"
        self.kiosk = Installation(folder / "home", folder / "etc", folder / "run", user=None)
        self.kiosk.home.mkdir()
        self.secret = self.kiosk.runtime / "device-secret"
        self.become("10000000a3f19c42")

    def become(self, serial):
        self.serial.write_text(f"{serial}\0")
        self.memory.write_text("0" * 64 + "\n")
        self.secret.unlink(missing_ok=True)


@pytest.fixture
def board(tmp_path, monkeypatch, program):
    board = Board(tmp_path)
    monkeypatch.setattr(binding, "SERIALS", (board.serial,))
    monkeypatch.setenv("IDKIOSK_DEVICE_SECRET", str(board.secret))
    program(
        "rpi-otp-private-key", f'if [ "$1 $2" = "-y -w" ]; then echo $3 > {board.memory}; else cat {board.memory}; fi'
    )
    return board


@pytest.fixture
def cheap(monkeypatch):
    monkeypatch.setattr(binding, "_SCRYPT_COST", 16)


def test_the_card_alone_opens_nothing_until_it_gets_its_recovery_code(board, cheap):
    unlock(board.kiosk)
    with open_store() as store:
        store.remember("device.test", "kept")
    code = recovery_code(board.kiosk)
    assert board.secret.read_bytes().hex() not in (board.kiosk.home / "binding.json").read_text()

    board.become("10000000b7720e15")
    with pytest.raises(BindingError, match="another board"):
        unlock(board.kiosk)
    with pytest.raises(KioskError, match="secret"):
        open_store()
    with pytest.raises(UsageError, match="mistyped"):
        bind(board.kiosk, recovery_code=("B" if code[0] == "A" else "A") + code[1:])

    bind(board.kiosk, recovery_code=code.lower().replace("-", " ").replace("o", "0"))
    board.secret.unlink()
    unlock(board.kiosk)
    with open_store() as store:
        assert (store.recall("device.test"), store.key_protection) == ("kept", "device")


def test_another_kiosks_recovery_code_spoils_nothing(board, cheap):
    bind(board.kiosk)
    other = recovery_code(board.kiosk)
    (board.kiosk.home / "binding.json").unlink()
    bind(board.kiosk)
    with pytest.raises(BindingError, match="another kiosk"):
        bind(board.kiosk, recovery_code=other)
    assert recovery_code(board.kiosk) != other


def test_the_one_time_memory_is_written_only_on_request_and_only_once(board, cheap):
    assert (bind(board.kiosk), int(board.memory.read_text(), 16)) == ("serial", 0)
    secret = board.secret.read_bytes()
    assert bind(board.kiosk, write_otp=True) == "otp"
    written = board.memory.read_text()
    bind(board.kiosk, write_otp=True)
    assert (board.memory.read_text(), board.secret.read_bytes()) == (written, secret)
    board.become("10000000a3f19c42")
    with pytest.raises(BindingError, match="another board"):
        unlock(board.kiosk)


@pytest.mark.parametrize("serial", ["", "00000000-0000-0000-0000-000000000000", "03000200-0400-0500-0006-000700080009"])
def test_a_placeholder_serial_number_binds_nothing(board, cheap, serial):
    board.become(serial)
    assert (bind(board.kiosk), list(board.kiosk.home.iterdir()), board.secret.exists()) == ("", [], False)


def test_a_binding_of_version_1_opens(board):
    shutil.copy(FIXTURES / "binding-1.json", board.kiosk.home / "binding.json")
    unlock(board.kiosk)
    assert board.secret.read_bytes() == b"SPECIMEN SECRET 18"
