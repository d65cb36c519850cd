"""What a station shows to the counter, and what it hands over."""

from dataclasses import dataclass
from typing import Literal

from appliance.capture.sources.base import Mode, Origin
from appliance.result import Reading
from appliance.vision.types import Image

Expected = Literal["any", "other_side", "pack", "nothing"]  # pack: only a SIM pack's barcode

PROMPTS = {
    "starting": "Starting the camera or scanner.",
    "lost": "The camera or scanner is not answering. Check its cable.",
    "lay_card": "Lay the card under the camera.",
    "turn_over": "Turn the card over.",
    "whole_card": "Move the card to the middle.",
    "closer": "Bring the card closer.",
    "glare": "Move the card away from the glare.",
    "more_light": "The card needs more light.",
    "hold_still": "Hold still.",
    "reading": "Reading the card.",
    "take_away": "Take the card away.",
    "not_read": "That could not be read. Lay it down again.",
    "paused": "No pictures are being taken.",
    "press_scan": "Lay the card on the scanner and press Scan.",
    "feed_card": "Put the card in the feeder.",
    "scanning": "Scanning.",
    "clear_scanner": "Check the scanner: it is jammed, open or empty.",
    "waiting_for_files": "Waiting for a picture in the folder.",
}


@dataclass(frozen=True)
class View:
    source: str = ""
    mode: Mode = "live"
    state: Literal["starting", "ready", "lost"] = "starting"
    prompt: str = "starting"  # a key of PROMPTS
    problem: str = ""
    frame: int = 0  # counts the previews
    outline: tuple[tuple[float, float], ...] | None = None  # as shares of the preview's width and height
    faults: tuple[str, ...] = ()  # of the card in view


@dataclass(frozen=True, eq=False)
class Capture:
    """One side of a card, or one page of a file."""

    reading: Reading
    image: Image | None  # the source picture, with nothing masked
    key: str  # for a watched file, the same after a restart
    origin: Origin
    name: str = ""
    tries: int = 1
    turned: bool = False  # the camera saw the card before it turned over into this one
