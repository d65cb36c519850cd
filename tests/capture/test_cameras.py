"""The two camera sources. picamera2 is the real package without libcamera; V4L2 is a stand-in."""

import importlib
import sys
from unittest import mock

import cv2
import numpy as np
import pytest

from appliance.capture import CaptureSettings
from appliance.capture.child import sharpest_still
from appliance.capture.sources import usb
from appliance.capture.sources.base import DeviceError
from appliance.capture.sources.picamera import PiCamera, choose_size
from appliance.capture.sources.usb import UsbCamera
from tools.standins.desk import face, laid
from tools.standins.picamera2 import full_range_planes

ONLY_ON_A_PI = "libcamera pykms videodev2 prctl piexif simplejpeg pidng pidng.camdefs pidng.core av"
MODULE_3 = [
    {"size": (1536, 864), "crop_limits": (768, 432, 3072, 1728)},
    {"size": (2304, 1296), "crop_limits": (0, 0, 4608, 2592)},
    {"size": (4608, 2592), "crop_limits": (0, 0, 4608, 2592)},
]
CONTROLS = ("FrameDurationLimits", "AeFlickerMode", "AeFlickerPeriod", "AfMode", "AfRange", "LensPosition")


@pytest.fixture
def picamera2():
    """Calls are checked against the real class, and the configuration is made by its real code."""
    with mock.patch.dict(sys.modules, {name: mock.MagicMock() for name in ONLY_ON_A_PI.split()}):
        package = importlib.import_module("picamera2")
        real = package.Picamera2
        checked = mock.create_autospec(real)
        checked.global_camera_info.return_value = [{"Id": "/base/axi/pcie@120000/rp1/i2c@88000/imx708@1a", "Num": 0}]
        camera = checked.return_value
        camera.sensor_modes, camera.camera_controls = MODULE_3, dict.fromkeys(CONTROLS)
        camera.camera, camera.sensor_resolution, camera.sensor_format = object(), (4608, 2592), "SRGGB10"
        for name in (
            "_make_initial_stream_config",
            "align_stream",
            "_add_display_and_encode",
            "_raw_stream_ignore_list",
        ):
            setattr(camera, name, getattr(real, name))
        camera.create_still_configuration.side_effect = lambda **given: real.create_still_configuration(camera, **given)
        with mock.patch.object(package, "Picamera2", checked):
            yield checked


def test_the_pi_camera_runs_a_small_and_a_full_field_stream_without_flicker(picamera2):
    PiCamera(CaptureSettings())
    camera = picamera2.return_value
    (configuration,) = camera.configure.call_args.args
    assert (configuration["main"]["size"], configuration["main"]["format"]) == ((2304, 1296), "RGB888")
    assert (configuration["lores"]["size"], configuration["lores"]["format"]) == ((640, 360), "YUV420")
    assert (configuration["sensor"], configuration["queue"]) == ({"output_size": (2304, 1296)}, False)
    (controls,) = camera.set_controls.call_args.args
    assert (controls["AeFlickerMode"], controls["AeFlickerPeriod"], controls["AfMode"]) == (1, 10_000, 2)
    camera.start.assert_called_once()


def test_focus_is_fixed_by_distance_and_left_out_where_the_lens_has_none(picamera2):
    camera = picamera2.return_value
    PiCamera(CaptureSettings(focus_cm=20))
    assert camera.set_controls.call_args.args[0].items() >= {"AfMode": 0, "LensPosition": 5.0}.items()
    camera.camera_controls = dict.fromkeys(CONTROLS[:3])
    PiCamera(CaptureSettings(focus_cm=20))
    assert set(camera.set_controls.call_args.args[0]) == set(CONTROLS[:3])


def test_a_padded_preview_comes_out_in_colour_and_a_silent_camera_is_named(picamera2):
    source, camera = PiCamera(CaptureSettings()), picamera2.return_value
    padded = np.zeros((360, 704, 3), np.uint8)
    padded[:, :640] = 200, 120, 40
    padded[:, 300:] = 235  # pale paper, which must not become the white of glare
    camera.capture_array.return_value = full_range_planes(padded)
    preview = source.preview(True)
    assert preview.shape == (360, 640, 3)
    assert np.delete(cv2.absdiff(preview, padded[:, :640]), [299, 300], axis=1).max() <= 3
    camera.capture_array.side_effect = TimeoutError
    with pytest.raises(DeviceError, match="ribbon"):
        source.still()


def test_a_usb_camera_is_not_taken_for_the_pi_camera(picamera2):
    picamera2.global_camera_info.return_value = [{"Id": "/base/scb/pcie@7d500000/pci@0,0/usb@0,0-1.2", "Num": 0}]
    with pytest.raises(DeviceError, match="No Pi camera"):
        PiCamera(CaptureSettings())


@pytest.mark.parametrize(("megapixels", "size"), [(1, (2304, 1296)), (5, (2304, 1296)), (12, (4608, 2592))])
def test_a_cropped_sensor_mode_is_never_chosen(megapixels, size):
    assert choose_size(MODULE_3, megapixels) == size


class Webcam:
    """OpenCV's VideoCapture on a 1600 x 1200 Motion JPEG camera."""

    def __init__(self, frames):
        self.frames, self.properties = iter(frames), {}

    def isOpened(self):
        return True

    def set(self, name, value):
        self.properties[name] = value

    def get(self, name):
        return 1600 if name == cv2.CAP_PROP_FRAME_WIDTH else self.properties[name]

    def grab(self):
        return self.frames is not None

    def retrieve(self):
        assert self.properties[cv2.CAP_PROP_CONVERT_RGB] == 0
        return True, next(self.frames).reshape(1, -1)


@pytest.fixture
def plug(tmp_path, monkeypatch):
    monkeypatch.setattr(usb, "DEVICES", tmp_path)
    (tmp_path / "v4l/by-id").mkdir(parents=True)

    def plug_in(name, number):
        for index in (0, 1):
            (tmp_path / f"video{number + index}").touch()
            link = tmp_path / f"v4l/by-id/{name}-video-index{index}"
            link.unlink(missing_ok=True)
            link.symlink_to(f"../../video{number + index}")

    return plug_in


def test_a_usb_camera_is_found_again_under_another_number(plug):
    with pytest.raises(DeviceError, match="No USB camera"):
        usb.find_camera("")
    plug("usb-IPEVO_V4K", 0)
    name, _ = usb.find_camera("0")
    plug("usb-Acme_Webcam", 0)
    plug("usb-IPEVO_V4K", 2)
    assert usb.find_camera(name)[1].resolve().name == usb.find_camera("ipevo")[1].resolve().name == "video2"
    with pytest.raises(DeviceError, match="Attached: usb-Acme_Webcam, usb-IPEVO_V4K"):
        usb.find_camera("7")


def test_a_usb_camera_skips_torn_frames_gives_its_sharpest_and_notices_unplugging(plug, monkeypatch):
    plug("usb-IPEVO_V4K", 0)
    sharp = laid(face("01-fayda-front.jpg"), width=1600)
    good, blurred = (cv2.imencode(".jpg", frame)[1] for frame in (sharp, cv2.blur(sharp, (9, 1))))
    webcam = Webcam([good[:100], good, blurred, good, blurred])
    monkeypatch.setattr(cv2, "VideoCapture", lambda path, back_end: webcam)
    source = UsbCamera("", CaptureSettings())
    assert source.profile.name == "usb:usb-IPEVO_V4K"
    assert source.preview(True).shape == (480, 640, 3)
    outline = np.array([[0.2, 0.2], [1.1, 0.2], [1.1, 0.8], [0.2, 0.8]])
    assert np.array_equal(sharpest_still(source, outline).image, cv2.imdecode(good, cv2.IMREAD_COLOR))
    webcam.frames = None
    with pytest.raises(DeviceError, match="Pull its plug"):
        source.preview(True)


def test_a_usb_camera_without_motion_jpeg_is_asked_for_yuyv_and_its_flat_rows_are_shaped(plug, monkeypatch):
    class Uncompressed(Webcam):
        def get(self, name):
            return {cv2.CAP_PROP_FRAME_WIDTH: 1600, cv2.CAP_PROP_FRAME_HEIGHT: 1200}.get(name, 0)

        def retrieve(self):
            return True, next(self.frames).reshape(1, -1)

    picture = np.random.default_rng(0).integers(0, 255, (1200, 1600, 3), np.uint8)
    camera = Uncompressed([picture])
    plug("usb-Plain", 0)
    monkeypatch.setattr(cv2, "VideoCapture", lambda *_: camera)
    assert np.array_equal(usb.UsbCamera("", CaptureSettings()).still().image, picture)
    assert camera.properties[cv2.CAP_PROP_FOURCC] == cv2.VideoWriter.fourcc(*"YUYV")
