"""A station on live sources, with its real child process."""

import os
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import cv2
import numpy as np
import pytest

from appliance.capture import PROMPTS, CaptureSettings, Station, loops
from appliance.capture.status import running_view
from appliance.errors import KioskError, UsageError
from appliance.paths import SPECIMENS
from appliance.result import Reading
from appliance.schema import Field, Findings
from appliance.settings import Settings, load_section
from tools.standins.desk import face, laid, mat, under_a_hand

FRONT, BACK = "01-fayda-front.jpg", "01-fayda-back.jpg"


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def frames_pass(station, until, count):
    first = station.view().frame
    until(lambda: station.view().frame >= first + count)


@pytest.fixture
def pictures(tmp_path):
    (tmp_path / "pictures").mkdir()
    return tmp_path / "pictures"


@pytest.mark.parametrize("source", ["webcam", "folder", "replay:", "picamera:1", ":x"])
def test_a_wrong_source_is_refused_at_once(source):
    with pytest.raises(UsageError, match="source"):
        Station(source, print, settings=Settings())


@pytest.mark.parametrize(
    "wrong", [{"tries": 0}, {"mains_hertz": 55}, {"focus_cm": -1}, {"still_seconds": float("nan")}]
)
def test_a_wrong_setting_is_named(monkeypatch, wrong):
    [(key, value)] = wrong.items()
    monkeypatch.setenv(f"IDKIOSK_CAPTURE_{key.upper()}", str(value))
    with pytest.raises(UsageError, match=f"(?i)capture.{key}"):
        load_section(CaptureSettings, "capture")


def test_replayed_sides_are_each_read_once_by_the_real_reader(start, until, pictures):
    shutil.copy(SPECIMENS / FRONT, pictures / "1.jpg")
    (pictures / "2 broken.jpg").write_bytes(b"no picture")
    shutil.copy(SPECIMENS / BACK, pictures / "3.jpg")
    station = start(f"replay:{pictures}", read=None)
    until(lambda: len(station.got) == 2)
    frames_pass(station, until, 6)
    assert [(got.name, got.origin, got.reading.findings.side) for got in station.got] == [
        ("1.jpg", "camera", "front"),
        ("3.jpg", "camera", "back"),
    ]
    assert {got.reading.fields["id_number"].value.isdigit() for got in station.got} == {True}
    assert station.view().prompt == "lay_card"


def test_a_replay_waits_while_paused_and_goes_on_after_being_lost(start, until, pictures):
    shutil.copy(SPECIMENS / FRONT, pictures / "1.jpg")
    station = start(f"replay:{pictures}")
    until(lambda: station.got)
    station.expect("nothing")
    shutil.copy(SPECIMENS / FRONT, pictures / "2.jpg")
    frames_pass(station, until, 5)
    assert (len(station.got), station.view().prompt) == (1, "paused")
    away = pictures.rename(pictures.with_name("away"))
    until(lambda: station.view().state == "lost")
    assert (station.preview(), station.alive()) == (None, True)
    away.rename(pictures)
    station.expect("any")
    until(lambda: len(station.got) == 2)
    assert [got.name for got in station.got] == ["1.jpg", "2.jpg"]


def test_a_video_is_taken_once_for_each_side(start, until, tmp_path):
    video = cv2.VideoWriter(str(tmp_path / "counter.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 5, (640, 480))
    front, back = laid(face(FRONT)), laid(face(BACK), at=(0.45, 0.55))
    for frame, count in ((mat(), 2), (front, 10), (under_a_hand(front), 2), (back, 10), (mat(), 1)):
        for _ in range(count):
            video.write(frame)
    video.release()
    station = start(f"replay:{tmp_path / 'counter.avi'}")
    until(lambda: len(station.got) == 2 and station.view().prompt == "lay_card")
    assert [cv2.absdiff(got.image, front).mean() < 5 for got in station.got] == [True, False]


def test_the_attached_camera_is_found_and_guides_the_clerk_through_a_card(start, until, camera, tmp_path):
    station = start("")
    until(lambda: station.view().prompt == "lay_card")
    assert station.view().source == running_view(tmp_path / "data" / "capture").source == "picamera"
    card = laid(face(FRONT))
    camera.sees(card)
    until(lambda: station.view().prompt == "take_away")
    assert station.got[0].image.shape == (1200, 1600, 3)

    preview = cv2.imdecode(np.frombuffer(station.preview(), np.uint8), cv2.IMREAD_COLOR)
    x, y = np.round(np.mean(station.view().outline[:2], axis=0) * (640, 480)).astype(int)
    assert cv2.absdiff(preview, card)[y, x].max() > 40, "the outline is drawn"

    station.expect("other_side")
    until(lambda: station.view().prompt == "turn_over")
    station.trigger()
    until(lambda: len(station.got) == 2)
    station.stop()
    assert not is_running(camera.pid)
    assert running_view(tmp_path / "data" / "capture") is None


def scripted(*names):
    """A reader that gives these names in turn. One that ends in ? is in doubt."""
    readings = iter(names)

    def read(image):
        name = next(readings)
        if name is None:
            return Reading("", "no_card")
        field = Field(name.rstrip("?"), 0.9, "check" if name.endswith("?") else "read")
        return Reading("", "read", findings=Findings(fields={"full_name": field}))

    return read


def test_doubt_brings_another_picture_and_a_nudged_card_is_not_handed_over_twice(start, until, camera):
    camera.sees(laid(face(FRONT)))
    calls = []
    script = scripted("Alniaz?", "Almaz", "Almaz", None)
    station = start("picamera", read=lambda image: calls.append(1) or script(image))
    until(lambda: station.got)
    assert (station.got[0].tries, station.got[0].reading.fields["full_name"].value) == (2, "Almaz")
    camera.sees(laid(face(FRONT), at=(0.42, 0.45)))
    until(lambda: len(calls) == 3 and station.view().prompt == "take_away")
    camera.sees(laid(face(BACK)))
    until(lambda: station.view().prompt == "not_read")
    assert len(station.got) == 1


def test_a_card_that_could_not_be_stored_is_taken_again(start, until, camera, monkeypatch):
    monkeypatch.setattr(loops, "_REFUSED_SECONDS", 0.2)
    camera.sees(laid(face(FRONT)))
    room, stored = threading.Event(), []

    def store(capture):
        if not room.is_set():
            raise KioskError("The disk is full.")
        stored.append(capture)

    station = start("picamera", on_capture=store)
    until(lambda: station.view().problem == "The disk is full.")
    room.set()
    until(lambda: stored and not station.view().problem)
    assert len(stored) == 1


def test_a_camera_that_hangs_freezes_crashes_or_is_absent_is_shown_and_recovered(start, until, camera):
    station = start("picamera", deadline_seconds=2)
    faults = {"hang": "stopped answering", "freeze": "froze", "crash": "crashed"}
    for fault, words in faults.items():
        until(lambda: station.view().state == "ready")
        pid = camera.pid
        (camera.folder / fault).touch()
        until(lambda words=words: words in station.view().problem)
        assert (station.view().state, station.view().prompt in PROMPTS, station.alive()) == ("lost", True, True)
        (camera.folder / fault).unlink()
        until(lambda pid=pid: not is_running(pid))
    until(lambda: station.view().state == "ready")
    (camera.folder / "absent").touch()
    os.kill(camera.pid, signal.SIGSTOP)
    until(lambda: "ribbon cable" in station.view().problem)
    (camera.folder / "absent").unlink()
    camera.sees(laid(face(FRONT)))
    until(lambda: station.got)


def test_a_reader_that_never_returns_starves_the_watchdog(start, until, pictures, monkeypatch):
    monkeypatch.setattr("appliance.capture.shared_state._STUCK_SECONDS", 0.2)
    shutil.copy(SPECIMENS / FRONT, pictures)
    released = threading.Event()
    station = start(f"folder:{pictures}", read=lambda image: released.wait(120) and Reading("", "no_card"))
    assert station.alive()
    until(lambda: not station.alive())
    released.set()
    until(station.alive)


def test_a_hung_child_dies_with_a_kiosk_that_is_killed(until, camera):
    (camera.folder / "hang").touch()
    program = (
        "import time; from appliance.capture import Station; from appliance.settings import Settings;"
        "Station('picamera', print, settings=Settings()).start(); time.sleep(600)"
    )
    with subprocess.Popen([sys.executable, "-c", program]) as kiosk:
        try:
            until(lambda: (camera.folder / "pid").exists() and (camera.folder / "pid").read_text())
            assert is_running(camera.pid)
        finally:
            kiosk.kill()
    until(lambda: not is_running(camera.pid))
