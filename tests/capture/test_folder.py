import os
import shutil
from pathlib import Path
from unittest import mock

import cv2
import numpy as np
import pytest
from PIL import Image

from appliance.capture import CaptureSettings, loops
from appliance.capture.sources import folder as module
from appliance.capture.sources.base import DeviceError
from appliance.capture.sources.folder import Folder
from appliance.capture.sources.ledger import Ledger
from appliance.errors import MissingModelError
from appliance.result import Reading

FIXTURES = Path(__file__).parents[1] / "fixtures" / "device"


def jpeg(seed):
    return cv2.imencode(".jpg", np.random.default_rng(seed).integers(0, 255, (60, 80, 3), np.uint8))[1].tobytes()


class Watcher:
    """A watched folder on a clock that the test turns."""

    def __init__(self, tmp_path):
        self.place, self.ledger, self.now = tmp_path / "in", tmp_path / "taken", 0.0
        self.place.mkdir()

    def monotonic(self):
        return self.now

    def process_time(self):
        return 0.0

    def restart(self):
        self.source = Folder(self.place, CaptureSettings(), self.ledger)

    def after(self, seconds):
        taken = []
        for _ in range(round(seconds * 2)):
            self.now += 0.5
            while still := self.source.poll():
                taken.append(still)
                self.source.done(still.key)
        return taken


@pytest.fixture
def watcher(tmp_path, monkeypatch):
    watcher = Watcher(tmp_path)
    monkeypatch.setattr(module, "time", watcher)
    watcher.restart()
    return watcher


def test_a_file_is_taken_once_also_when_renamed_touched_or_after_a_restart(watcher):
    (watcher.place / "Almaz Bekele.JPG").write_bytes(jpeg(1))
    assert [still.name for still in watcher.after(3)] == ["Almaz Bekele.JPG"]
    os.utime(watcher.place / "Almaz Bekele.JPG", (5, 5))
    assert watcher.after(3) == []
    (watcher.place / "Almaz Bekele.JPG").rename(watcher.place / "done.jpg")
    watcher.restart()
    assert watcher.after(3) == []
    assert b"Almaz" not in watcher.ledger.read_bytes()


def test_a_scanner_may_use_one_name_for_every_scan(watcher):
    for seed in (1, 2):
        (watcher.place / "scan.jpg").write_bytes(jpeg(seed))
        os.utime(watcher.place / "scan.jpg", (seed, seed))
        assert len(watcher.after(3)) == 1


def test_a_file_is_taken_only_when_whole_even_if_its_writer_stalls(watcher):
    with (watcher.place / "slow.jpg").open("wb", buffering=0) as file:
        file.write(jpeg(1)[:2000])
        assert watcher.after(10) == []
        file.write(jpeg(1)[2000:])
    assert [still.image.shape for still in watcher.after(3)] == [(60, 80, 3)]


def test_a_broken_file_is_reported_once_and_holds_up_no_other(watcher):
    (watcher.place / "a.jpg").write_bytes(jpeg(1)[:2000])
    (watcher.place / os.fsdecode(b"b\xff.jpg")).write_bytes(jpeg(2))
    for other in ("notes.txt", ".hidden.jpg", "copy.jpg.part"):
        (watcher.place / other).write_bytes(jpeg(3))
    (watcher.place / "folder.jpg").mkdir()
    os.mkfifo(watcher.place / "pipe.jpg")
    assert [still.name for still in watcher.after(3)] == ["b\ufffd.jpg"]
    (broken,) = watcher.after(60)
    assert (broken.name, broken.image, "truncated" in broken.error) == ("a.jpg", None, True)
    watcher.restart()
    assert watcher.after(60) == []


def test_a_power_cut_between_pages_loses_none_and_repeats_none(watcher):
    pages = [Image.new("RGB", (40, 40), (shade,) * 3) for shade in (10, 20, 30)]
    pages[0].save(watcher.place / "both.tif", save_all=True, append_images=pages[1:])
    watcher.source.poll()
    watcher.now += 2
    watcher.source.done(watcher.source.poll().key)
    unfinished = watcher.source.poll()
    with watcher.ledger.open("ab") as file:
        file.write(b"\n0f3\0\0")
    watcher.restart()
    rest = watcher.after(3)
    assert [still.image[0, 0, 0] for still in rest] == [20, 30]
    assert rest[0].key == unfinished.key


def test_the_ledger_of_version_1_opens_and_a_newer_is_refused(tmp_path):
    assert "5d41402abc4b2a76b9719d911017c592" in Ledger(FIXTURES / "ledger-1")
    (tmp_path / "newer").write_bytes(b"idkiosk ledger 2\n")
    with pytest.raises(DeviceError, match="newer"):
        Ledger(tmp_path / "newer")


def test_a_station_waits_for_its_folder_and_offers_a_file_until_it_is_read_and_stored(
    start, until, tmp_path, monkeypatch
):
    monkeypatch.setattr(loops, "_REFUSED_SECONDS", 0.1)
    offers = []

    def store(capture):
        offers.append(capture)
        if len(offers) == 1:
            raise OSError("no room")

    read = mock.Mock(side_effect=[MissingModelError("The model is missing."), *[Reading("", "no_card")] * 2])
    station = start(f"folder:{tmp_path / 'in'}", read, store)
    until(lambda: "No such file" in station.view().problem)
    (tmp_path / "new").mkdir()
    (tmp_path / "new" / "a.jpg").write_bytes(jpeg(1))
    shutil.move(tmp_path / "new", tmp_path / "in")
    until(lambda: len(offers) == 2 and station.view().prompt == "waiting_for_files")
    station.stop()
    assert (offers[0].key, offers[0].reading.status, offers[1].origin) == (offers[1].key, "no_card", "file")

    (tmp_path / "in" / "b.jpg").write_bytes(jpeg(2))
    again = start(f"folder:{tmp_path / 'in'}")
    assert [got.name for got in until(lambda: again.got)] == ["b.jpg"]
