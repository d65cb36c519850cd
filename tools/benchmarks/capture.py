"""The processor time that watching the desk takes: python -m tools.benchmarks.capture

The camera is the stand-in, so the time of a real camera's driver is not in these figures.
"""

import os
import statistics
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import cv2

from appliance.capture import CaptureSettings, Station
from appliance.capture.preview import Eye
from appliance.capture.sources.base import shrink
from appliance.capture.trigger import Trigger
from appliance.settings import Settings
from appliance.vision.types import Image
from tools.benchmarks.processes import cpu_seconds
from tools.standins import desk

IDLE_SECONDS = 20
IDLE_TARGET, FRAME_TARGET_MS = 0.10, 25


def idle_share(scene: Image, prompt: str) -> tuple[float, float]:
    """Of one core, for a station and its child, while a page asks for every preview. Also the frames a second."""
    with tempfile.TemporaryDirectory() as folder:
        cv2.imwrite(f"{folder}/scene.png", scene)
        os.environ.update(STAND_IN_CAMERA=folder, PYTHONPATH=str(Path(desk.__file__).parent))
        with Station("picamera", lambda capture: None, settings=Settings(data=Path(folder))) as station:
            while station.view().prompt != prompt:
                time.sleep(0.1)
            time.sleep(3)
            first, spent, started = station.view().frame, cpu_seconds(os.getpid()), time.monotonic()
            while time.monotonic() - started < IDLE_SECONDS:
                station.preview()
                time.sleep(0.1)
            seconds = time.monotonic() - started
            return (cpu_seconds(os.getpid()) - spent) / seconds, (station.view().frame - first) / seconds


def milliseconds(work: Callable[[Image], object], frames: Sequence[Image]) -> list[float]:
    work(frames[-1])
    times = []
    for frame in frames:
        started = time.process_time()
        work(frame)
        times.append(1000 * (time.process_time() - started))
    return times


def tracker() -> Callable[[Image], None]:
    eye, trigger = Eye(), Trigger(CaptureSettings())
    return lambda frame: trigger.watch(eye.see(frame, time.monotonic(), closely=True), time.monotonic())


def main() -> None:
    card = desk.face("01-fayda-front.jpg")
    sliding = [desk.laid(card, at=(0.35 + step % 30 / 100, 0.5), turn=step % 20) for step in range(100)]
    encoding = statistics.mean(milliseconds(lambda frame: cv2.imencode(".jpg", frame), sliding))
    for name, frames in (("a moving card", sliding), ("a card at rest", sliding[:1] * 100)):
        times = milliseconds(tracker(), frames)
        mean, high = statistics.mean(times), statistics.quantiles(times, n=20)[-1]
        print(
            f"Tracking {name}: {mean:.1f} ms a frame, 95% under {high:.1f} (target {FRAME_TARGET_MS}); "
            f"{mean / encoding:.1f} times the frame's JPEG encoding"
        )
    scenes = (
        ("an empty desk", desk.mat(1600), "lay_card"),
        ("a card left lying", desk.laid(card, width=1600), "take_away"),
    )
    for name, scene, prompt in scenes:
        share, rate = idle_share(scene, prompt)
        print(f"Idle, {name}: {share:.1%} of a core at {rate:.1f} frames a second (target {IDLE_TARGET:.0%})")
    packed = cv2.imencode(".jpg", desk.laid(card, width=2592), [cv2.IMWRITE_JPEG_QUALITY, 85])[1]
    decoding = milliseconds(lambda data: shrink(cv2.imdecode(data, cv2.IMREAD_REDUCED_COLOR_4)), [packed] * 30)
    print(f"A 5-megapixel USB camera adds {statistics.mean(decoding):.1f} ms a frame for decoding")


if __name__ == "__main__":
    main()
