"""The real scanimage, on SANE's file and test back ends."""

import json
import subprocess

import cv2
import numpy as np
import pytest

from appliance.capture import CaptureSettings
from appliance.capture.sources import find_attached, scanner, usb
from appliance.capture.sources.base import AttentionError, DeviceError
from appliance.capture.sources.scanner import Scanner, find_scanner
from appliance.paths import SPECIMENS
from tools.standins.desk import face

FRONT = "01-fayda-front.jpg"


@pytest.fixture
def glass(tmp_path):
    """A small picture on the file back end's glass."""
    image = np.random.default_rng(0).integers(0, 255, (40, 60, 3), np.uint8)
    cv2.imwrite(str(tmp_path / "glass.ppm"), image)
    return image, f"--filename={tmp_path / 'glass.ppm'}"


def test_a_card_in_a_corner_of_an_a4_glass_is_scanned_and_read(start, until, tmp_path):
    sheet = np.full((3508, 2480, 3), 246, np.uint8)
    card = cv2.rotate(cv2.resize(face(FRONT), (1011, 638), interpolation=cv2.INTER_AREA), cv2.ROTATE_90_CLOCKWISE)
    cv2.rectangle(sheet, (1757, 2397), (1760 + 642, 2400 + 1015), (170, 170, 170), -1)  # its shadow on the lid
    sheet[2400 : 2400 + 1011, 1760 : 1760 + 638] = card
    cv2.imwrite(str(tmp_path / "a4.ppm"), sheet)
    station = start("scanner:pnm:0", read=None, scanner_options=(f"--filename={tmp_path / 'a4.ppm'}",))
    until(lambda: station.view().prompt == "press_scan")
    assert (station.view().mode, station.got) == ("button", [])
    station.trigger()
    (got,) = until(lambda: station.got)
    assert got.origin == "scanner"
    assert np.array_equal(got.image, sheet)
    truth = json.loads((SPECIMENS / "truth.json").read_bytes())[FRONT]["fields"]
    assert got.reading.fields["id_number"].value == truth["id_number"]


def test_the_whole_glass_is_scanned_in_colour_at_the_set_resolution():
    options = CaptureSettings(scanner_dpi=100, scanner_options=("--test-picture=Color pattern",))
    image = Scanner("test:0", options).still().image
    assert image.shape == (787, 787, 3), "the test scanner's glass is 200 mm square"
    assert (image[..., 0] != image[..., 2]).any()


def test_a_feeder_gives_every_sheet_without_being_asked():
    feeder = Scanner("test:0", CaptureSettings(scanner_dpi=20, scanner_source="Automatic Document Feeder"))
    assert feeder.profile.feeder
    sheets = [feeder.poll() for _ in range(10)]
    assert len({sheet.key for sheet in sheets}) == 10, "the test scanner's feeder holds ten"


@pytest.mark.parametrize(
    ("fault", "error", "words"),
    [
        ("jammed", AttentionError, "jammed"),
        ("coveropen", AttentionError, "cover is open"),
        ("nodocs", AttentionError, "no card"),
        ("ioerror", DeviceError, "Error during device I/O"),
        ("accessdenied", DeviceError, "group scanner"),
    ],
)
def test_a_scanners_faults_are_named(glass, fault, error, words):
    with pytest.raises(error, match=words):
        Scanner("pnm:0", CaptureSettings(scanner_options=(glass[1], f"--status-{fault}=yes"))).still()


def test_a_jam_is_shown_without_losing_the_scanner(start, until, glass):
    station = start("scanner:pnm:0", scanner_options=(glass[1], "--status-jammed=yes"))
    until(lambda: station.view().state == "ready")
    station.trigger()
    until(lambda: station.view().prompt == "clear_scanner")
    assert (station.view().state, "jammed" in station.view().problem, station.got) == ("ready", True, [])


def test_a_wrong_option_or_name_is_named():
    with pytest.raises(DeviceError, match="--colour"):
        Scanner("pnm:0", CaptureSettings(scanner_options=("--colour=red",))).still()
    with pytest.raises(DeviceError, match=r"no scanner 'canon'.*pnm:0"):
        Scanner("canon", CaptureSettings())


def test_a_usb_scanner_is_found_again_under_another_number():
    attached = ["test:0", "genesys:libusb:001:007"]
    assert find_scanner("genesys:libusb:001:004", attached) == find_scanner("Genesys", attached) == attached[1]
    with pytest.raises(DeviceError):
        find_scanner("genesys:libusb:001:004", attached[:1])


@pytest.mark.parametrize(
    ("choices", "chosen"), [("75|150|600|1200dpi", "600"), ("50..200dpi", "200"), ("1..1200dpi", "300")]
)
def test_the_least_resolution_that_is_enough_is_chosen(choices, chosen):
    assert scanner._picture_arguments({"--resolution": (choices, "75")}, 300) == ["--resolution", chosen]


def test_a_scanner_is_found_when_there_is_no_camera_and_only_then_listed(tmp_path, monkeypatch):
    monkeypatch.setattr(usb, "DEVICES", tmp_path)
    monkeypatch.setattr("appliance.capture.sources.picamera.is_attached", lambda: False)
    assert find_attached() in ("scanner:pnm:0", "scanner:test:0")

    monkeypatch.setattr(scanner, "list_scanners", lambda: ["genesys:libusb:001:004"])
    monkeypatch.setattr(scanner, "UDEV_RECORDS", tmp_path)
    monkeypatch.delenv("SANE_CONFIG_DIR")
    with pytest.raises(DeviceError, match="No camera or scanner"):
        find_attached()
    (tmp_path / "c189:3").write_text("E:ID_BUS=usb\nE:libsane_matched=yes\n")
    assert find_attached() == "scanner:genesys:libusb:001:004"


def test_a_mark_after_an_option_is_not_taken_for_its_value():
    listing = """    --source Flatbed|ADF [ADF] [advanced]
    --resolution 300dpi [300] [read-only]
    --mode Gray|Color [inactive]
    --depth 8|16 [8] [inactive]
"""
    assert scanner.parse_options(listing) == {"--source": ("Flatbed|ADF", "ADF"), "--resolution": ("", "300")}


@pytest.mark.parametrize(
    ("status", "said", "advice"),
    [
        (1, "open of device x failed: Device busy", "is busy"),
        (1, "open of device x failed: Access to resource has been denied", "group scanner"),
        (11, "cannot open /tmp/0001.pnm.part", "could not be written"),
    ],
)
def test_a_failure_is_told_by_its_words_where_its_status_says_too_little(monkeypatch, status, said, advice):
    failure = subprocess.CompletedProcess((), status, b"", f"scanimage: {said}\n".encode())
    monkeypatch.setattr(scanner, "_scanimage", lambda *_: failure)
    with pytest.raises((AttentionError, DeviceError), match=advice):
        Scanner("some:scanner", CaptureSettings())
