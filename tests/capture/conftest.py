import os
import time
import zlib
from contextlib import ExitStack
from pathlib import Path

import cv2
import pytest

from appliance.capture import CaptureSettings, Station
from appliance.result import Reading
from appliance.schema import Field, Findings
from appliance.settings import Settings
from tools.standins import desk


@pytest.fixture(autouse=True)
def no_real_devices(tmp_path, monkeypatch):
    """SANE gets only its two back ends that need no scanner, so it never calls on the network."""
    folder = tmp_path / "sane"
    folder.mkdir()
    (folder / "dll.conf").write_text("pnm\ntest\n")
    monkeypatch.setenv("SANE_CONFIG_DIR", str(folder))
    return folder


@pytest.fixture
def until():
    def wait(condition, seconds=120):
        due = time.monotonic() + seconds
        while not (result := condition()):
            assert time.monotonic() < due, "waited in vain"
            time.sleep(0.02)
        return result

    return wait


def quick_read(image):
    """In place of the reader, where a test is about something else: each picture gets a number of its own."""
    return Reading("", "read", findings=Findings(fields={"id_number": Field(str(zlib.crc32(image)), 1.0, "read")}))


@pytest.fixture
def start(tmp_path):
    """Starts a station, whose captures gather in its `got`."""
    with ExitStack() as stack:

        def start_station(source, read=quick_read, on_capture=None, **options):
            got = []
            capture = CaptureSettings(**{"replay_seconds": 0, "still_seconds": 0.1, "folder_seconds": 0.2} | options)
            settings = Settings(data=tmp_path / "data", trust=desk.SPECIMENS / "trust")
            station = Station(source, on_capture or got.append, settings=settings, capture=capture, read=read)
            station.got = got
            return stack.enter_context(station)

        yield start_station


class Camera:
    def __init__(self, folder):
        self.folder = folder

    def sees(self, frame):
        cv2.imwrite(str(self.folder / "next.png"), frame)
        (self.folder / "next.png").replace(self.folder / "scene.png")

    @property
    def pid(self):
        return int((self.folder / "pid").read_text())


@pytest.fixture
def camera(tmp_path, monkeypatch):
    """The stand-in Pi camera, attached for child processes."""
    stand_in = Camera(tmp_path / "camera")
    stand_in.folder.mkdir()
    stand_in.sees(desk.mat())
    monkeypatch.setenv("STAND_IN_CAMERA", str(stand_in.folder))
    monkeypatch.setenv("PYTHONPATH", str(Path(desk.__file__).parent), prepend=os.pathsep)
    return stand_in
