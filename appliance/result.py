"""The result of reading one picture. It turns itself into JSON and draws itself."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import cv2
import numpy as np

from appliance.schema import Field, Findings
from appliance.vision.pen import BY_PEN
from appliance.vision.types import FlatCard, Image, Page, Quad, Region, RegionKind
from appliance.withholding import mask_of

_KIND_COLOURS = {"text": (200, 120, 0), "portrait": (200, 0, 200), "barcode": (160, 160, 0)}
_OTHER_COLOUR = (0, 140, 255)
_STATUS_COLOURS = {"verified": (0, 170, 0), "read": (0, 220, 120), "check": (0, 0, 255)}


@dataclass(frozen=True, eq=False)
class Reading:
    """Withheld print is already gone from `page`: struck from its text and masked in its picture."""

    source: str
    status: Literal["read", "no_card", "error"]
    page: Page | None = None
    findings: Findings = field(default_factory=Findings)
    error: str = ""
    page_number: int | None = None  # from 1, in a file of several pages
    timings_ms: dict[str, float] = field(default_factory=dict)
    others: tuple["Reading", ...] = ()  # a reading for each further document in the same picture
    masks: tuple[Quad, ...] = ()  # where in the source picture any of its documents has withheld print

    @property
    def documents(self) -> tuple["Reading", ...]:
        """A reading for each document in the picture, this one first. None of them has `others`."""
        return (replace(self, others=()), *self.others) if self.page else ()

    @property
    def fields(self) -> dict[str, Field]:
        return self.findings.fields

    def picture(self, kind: RegionKind) -> Image | None:
        """The largest region of a kind, such as the portrait, cut from the flat card."""
        boxes = [region.box for region in self.page.regions if region.kind == kind] if self.page else []
        return max(boxes, key=lambda box: box.area).cut(self.page.card.image) if self.page and boxes else None

    def to_json(self) -> dict[str, Any]:
        """The object that `idkiosk read` prints."""
        result: dict[str, Any] = {"source": self.source, "status": self.status}
        if self.page_number:
            result["page"] = self.page_number
        if self.error:
            result["error"] = self.error
        if self.page:
            card, findings = self.page.card, self.findings
            result |= {"quad": _points(card.quad), "card_type": findings.card_type, "side": findings.side}
            result["document_kind"] = findings.document_kind
            if findings.signature:
                result["signature"] = findings.signature
            if findings.notes:
                result["notes"] = list(findings.notes)
            result["quality"] = list(self.page.quality)
            result["regions"] = [_region_json(region, card) for region in self.page.regions]
            result["fields"] = {key: _field_json(found, card) for key, found in self.fields.items()}
        if self.others:
            result["others"] = [other.to_json() for other in self.others]
        return result | {"timings_ms": {stage: round(ms) for stage, ms in self.timings_ms.items()}}

    def own_masks(self) -> list[Quad]:
        return [self.page.card.to_source(mask_of(box)) for box in self.findings.withheld] if self.page else []

    def masked(self, source: Image) -> Image:
        """A copy of the source picture with withheld print blacked out, whichever document it is on."""
        canvas = source.copy()
        for quad in self.masks or self.own_masks():
            cv2.fillConvexPoly(canvas, np.round(quad).astype(np.int32), (0, 0, 0))
        return canvas

    def draw(self, source: Image | None = None) -> Image:
        """Regions and fields drawn on the flat card, or those of every document on a copy of the source picture."""
        if source is not None:
            canvas = self.masked(source)
        elif self.page:
            canvas = self.page.card.image.copy()
        else:
            raise ValueError("No card was read, so there is nothing to draw without the source picture.")
        for reading in self.documents[: 1 if source is None else None]:
            reading._draw_on(canvas, is_source=source is not None)
        return canvas

    def _draw_on(self, canvas: Image, is_source: bool) -> None:
        assert self.page
        card = self.page.card
        scale = max(canvas.shape[:2]) / 1400

        def outline(quad: Quad, colour: tuple[int, int, int], label: str = "") -> None:
            points = np.round(quad).astype(np.int32)
            cv2.polylines(canvas, [points], True, colour, max(round(2 * scale), 1), cv2.LINE_AA)
            cv2.putText(canvas, label, points[1].tolist(), cv2.FONT_HERSHEY_SIMPLEX, scale / 2, colour, 1, cv2.LINE_AA)

        place = card.to_source if is_source else (lambda box: box.corners())
        if is_source:
            outline(card.quad, _STATUS_COLOURS["verified"])
            cv2.circle(canvas, np.round(card.quad[0]).astype(int).tolist(), round(10 * scale), (0, 0, 255), -1)
        for region in self.page.regions:
            label = "" if region.kind == "text" else region.kind
            outline(place(region.box), _KIND_COLOURS.get(region.kind, _OTHER_COLOUR), label)
        for key, found in self.fields.items():
            if found.box:
                outline(place(found.box.grown(3, 3)), _STATUS_COLOURS[found.status], key)


def _points(quad: Quad) -> list[list[float]]:
    """Clockwise, even in a mirrored picture."""
    quad = quad[[0, 3, 2, 1]] if cv2.contourArea(quad.astype(np.float32), oriented=True) < 0 else quad
    return [[round(float(x), 1), round(float(y), 1)] for x, y in quad]


def _region_json(region: Region, card: FlatCard) -> dict[str, Any]:
    result: dict[str, Any] = {"kind": region.kind, "quad": _points(card.to_source(region.box))}
    if region.kind == "text":
        result["text"] = region.text
        if region.pen > BY_PEN:
            result["handwritten"] = True
    return result | {"confidence": round(float(region.confidence), 3)}


def _field_json(found: Field, card: FlatCard) -> dict[str, Any]:
    result: dict[str, Any] = {
        "value": found.value,
        "confidence": round(float(found.confidence), 3),
        "status": found.status,
        "source": found.source,
    }
    if found.box:
        result["quad"] = _points(card.to_source(found.box))
    if found.reason:
        result |= {"reason": str(found.reason), "reason_code": found.reason_code}
    if found.alternatives:
        result["alternatives"] = list(found.alternatives)
    return result
