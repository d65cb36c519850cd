"""What one preview frame shows, worked out only when it may have changed."""

from dataclasses import dataclass

import cv2
import numpy as np

from appliance.capture.packs import find_pack
from appliance.capture.sources.base import shrink
from appliance.errors import BadPictureError
from appliance.vision.outline import find_outline, track_outline
from appliance.vision.quality import glance
from appliance.vision.types import Box, Fault, Image, Quad

_THUMB_SIZE = 80
# In a thumbnail, sensor noise averages out to under 3 grey levels, and a fingertip covers ten pixels.
_CHANGED_LEVELS, _CHANGED_SHARE = 10, 0.002
# A pale card slid onto a pale desk may change too little, so even a scene at rest is searched this often.
_LOOK_SECONDS = 3.0
# Lines of print show at this size, so two cards of one design differ.
_FACE_SIZE = (96, 96)
# A portrait's white ground can pass for this share of glare. Less is not worth the clerk's time: the reader flags it.
_GLARE_WORTH_A_PROMPT = 0.015
# A pack that is known only by its barcode is taken to reach this far from it, as a share of the frame.
_PACK_REACH = 0.25


@dataclass(frozen=True, eq=False)
class Card:
    outline: Quad  # in shares of the frame
    faults: tuple[Fault, ...]
    sharpness: float
    face: Image  # its print, with mean 0 and length 1


@dataclass(frozen=True, eq=False)
class Sight:
    thumb: Image
    moving: bool  # since the frame before
    card: Card | None


class Eye:
    """A frame gets either a search of the whole picture, or the following and measuring of a card, and never both."""

    def __init__(self) -> None:
        self._previous: Image | None = None
        self._tracked: Image | None = None  # the thumbnail of the frame that the outline belongs to
        self._search_due = 0.0
        self._quad: Quad | None = None
        self._card: Card | None = None
        self._measured = True
        self._searched: tuple[Image, Quad | None] | None = None  # a scene at rest, and what the full search found

    def see(self, frame: Image, now: float, closely: bool) -> Sight:
        """`closely` measures a card afresh even if nothing has moved: focus changes nothing in a thumbnail."""
        thumb = cv2.cvtColor(shrink(frame, _THUMB_SIZE), cv2.COLOR_BGR2GRAY)
        moving = self._previous is None or differ(thumb, self._previous)
        changed = self._tracked is None or differ(thumb, self._tracked)
        self._previous = thumb
        # A card that was found is measured first, or a machine that is slower than the searches would never see it.
        due = now >= self._search_due and (self._measured or self._quad is None)
        if due or (changed and self._quad is None):
            self._quad, self._tracked, self._measured = track_outline(frame), thumb, False
            self._search_due = now + _LOOK_SECONDS
        else:
            if changed:
                self._quad, self._tracked = track_outline(frame, near=self._quad), thumb
                if self._quad is None:
                    self._search_due = now
            if self._quad is not None and (changed or closely or not self._measured):
                self._card, self._measured = _measure(frame, self._quad), True
        if self._quad is None and not moving and (quad := self._searched_fully(frame, thumb)) is not None:
            # Measured at once, or the trigger would remember this scene as the bare desk.
            self._quad, self._card, self._measured = quad, _measure(frame, quad), True
        if self._quad is None:
            self._card = None
        return Sight(thumb, moving, self._card)

    def _searched_fully(self, frame: Image, thumb: Image) -> Quad | None:
        """Once for each scene at rest. The network alone does not take a SIM pack for a card."""
        if self._searched is None or differ(thumb, self._searched[0]):
            self._searched = thumb, _document_or_pack(frame)
        return self._searched[1]


def _document_or_pack(frame: Image) -> Quad | None:
    try:
        quad = find_outline(frame)
    except BadPictureError:  # too many documents
        return None
    if quad is None and (pack := find_pack(frame)) and pack.at:
        height, width = frame.shape[:2]
        around = Box(*pack.at, *pack.at).grown(_PACK_REACH * width, _PACK_REACH * height)
        return around.meet(Box(0, 0, width, height)).corners().astype(np.float32)
    return quad


def differ(thumb: Image, other: Image, share: float = _CHANGED_SHARE) -> bool:
    """Whether two thumbnails show different things. A change of exposure alone is no difference."""
    if thumb.shape != other.shape:
        return True
    levelled = cv2.convertScaleAbs(other, alpha=float(np.clip((thumb.mean() + 1) / (other.mean() + 1), 0.7, 1.4)))
    return bool((cv2.absdiff(thumb, levelled) > _CHANGED_LEVELS).mean() > share)


def distance(outline: Quad, other: Quad) -> float:
    """How far the farthest corner is from its fellow, whichever corner each outline starts at."""
    return min(float(np.linalg.norm(np.roll(outline, turn, axis=0) - other, axis=1).max()) for turn in range(4))


def likeness(card: Card, other: Card) -> float:
    """1 for the same print, and about 0 for unrelated print."""
    return max(float((np.rot90(card.face, turn) * other.face).sum()) for turn in range(4))


def _measure(frame: Image, quad: Quad) -> Card:
    seen = glance(frame, quad)
    width, height = _FACE_SIZE
    # Twice the size first, or print would alias; and without the rim, where the desk shows.
    target = Box(0, 0, 2 * width, 2 * height).grown(width / 10, height / 10).corners()
    warp = cv2.getPerspectiveTransform(quad.astype(np.float32), target)
    grey = cv2.cvtColor(cv2.warpPerspective(frame, warp, (2 * width, 2 * height)), cv2.COLOR_BGR2GRAY)
    plain = cv2.pyrDown(grey).astype(np.float32)
    face = plain - cv2.blur(plain, (9, 9))
    face -= face.mean()
    faults = tuple(fault for fault in seen.faults if fault != "glare" or seen.glare > _GLARE_WORTH_A_PROMPT)
    return Card(quad / frame.shape[1::-1], faults, seen.sharpness, face / (np.linalg.norm(face) + 1e-6))
