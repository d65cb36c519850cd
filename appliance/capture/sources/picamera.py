"""A Raspberry Pi camera module, through picamera2."""

from typing import Any

import cv2

from appliance.capture.settings import CaptureSettings
from appliance.capture.sources.base import PREVIEW_SIZE, DeviceError, Profile, Source, Still
from appliance.vision.types import Image

# The values of libcamera's enumerations, from its control_ids_core.yaml.
_FOCUS_MANUAL, _FOCUS_CONTINUOUS, _FOCUS_RANGE_FULL, _FLICKER_MANUAL = 0, 2, 2, 1
# Microseconds a frame: no faster than previews are asked for, and no exposure so long that a hand blurs it.
_FRAME_LIMITS = (66_666, 100_000)
_ABSENT = "No Pi camera is found. Switch the power off and seat its ribbon cable again at both ends."


def _has_ribbon_camera() -> bool:
    from picamera2 import Picamera2

    # libcamera lists USB cameras too, last, but cannot give them two streams.
    return any("/usb" not in camera["Id"] for camera in Picamera2.global_camera_info())


def is_attached() -> bool:
    try:
        return _has_ribbon_camera()
    except (ImportError, RuntimeError, ValueError):
        return False


def choose_size(modes: list[dict[str, Any]], megapixels: float) -> tuple[int, int]:
    """The largest sensor mode within the limit, among those that see the whole field."""

    def field(mode: dict[str, Any]) -> int:
        return int(mode["crop_limits"][2] * mode["crop_limits"][3])

    widest = max(map(field, modes))
    sizes = sorted((mode["size"] for mode in modes if field(mode) >= 0.9 * widest), key=lambda size: size[0] * size[1])
    # A tenth over, so that a "5 megapixel" sensor of 2592 x 1944 counts as 5.
    within = [size for size in sizes if size[0] * size[1] <= 1.1e6 * megapixels]
    width, height = within[-1] if within else sizes[0]
    return width, height


class PiCamera(Source):
    """Both streams run all the time, so a still needs no change of mode and keeps the preview's focus and exposure."""

    profile = Profile("picamera", "live", "camera", sensor=True)

    def __init__(self, settings: CaptureSettings) -> None:
        self._wait = settings.deadline_seconds / 2
        try:
            attached = _has_ribbon_camera()
        except (ImportError, ValueError) as error:
            raise DeviceError(f"picamera2 cannot be loaded ({error}). Install the package python3-picamera2.") from None
        if not attached:
            raise DeviceError(_ABSENT)
        from picamera2 import Picamera2

        self._camera = Picamera2()
        width, height = size = choose_size(self._camera.sensor_modes, settings.megapixels)
        self._preview_height = round(PREVIEW_SIZE * height / width / 4) * 4
        configuration = self._camera.create_still_configuration(
            main={"size": size, "format": "RGB888"},  # libcamera's name for OpenCV's B, G, R
            lores={"size": (PREVIEW_SIZE, self._preview_height), "format": "YUV420"},  # a Pi 4 has no other
            sensor={"output_size": size},
            buffer_count=3,
            queue=False,
        )
        self._camera.configure(configuration)
        offered = self._camera.camera_controls
        self._camera.set_controls({name: value for name, value in _controls(settings).items() if name in offered})
        self._camera.start()

    def preview(self, wanted: bool) -> Image:
        # Rows come padded, so the picture is cut to its width only once it is in colour.
        return _in_colour(self._capture("lores"))[:, :PREVIEW_SIZE].copy()

    def still(self) -> Still:
        return Still(self._capture("main"))

    def _capture(self, stream: str) -> Image:
        try:
            image: Image = self._camera.capture_array(stream, wait=self._wait)
        except TimeoutError:
            raise DeviceError("The Pi camera sends no pictures. Check its ribbon cable, with the power off.") from None
        return image


def _in_colour(planes: Image) -> Image:
    """A still configuration is full-range YCbCr. OpenCV's own I420 conversion would turn level 235 into white."""
    height, width = planes.shape[0] * 2 // 3, planes.shape[1]
    blue, red = (cv2.resize(half, (width, height)) for half in planes[height:].reshape(2, height // 2, width // 2))
    return cv2.cvtColor(cv2.merge([planes[:height], red, blue]), cv2.COLOR_YCrCb2BGR)


def _controls(settings: CaptureSettings) -> dict[str, object]:
    controls: dict[str, object] = {"FrameDurationLimits": _FRAME_LIMITS}
    if settings.mains_hertz:
        # Lamps flicker at twice the mains frequency.
        controls |= {"AeFlickerMode": _FLICKER_MANUAL, "AeFlickerPeriod": round(500_000 / settings.mains_hertz)}
    if settings.focus_cm:
        return controls | {"AfMode": _FOCUS_MANUAL, "LensPosition": 100 / settings.focus_cm}
    return controls | {"AfMode": _FOCUS_CONTINUOUS, "AfRange": _FOCUS_RANGE_FULL}
