"""Takes withheld print out of a page: out of its regions' text, and out of its picture."""

from collections.abc import Sequence
from dataclasses import replace

import cv2

from appliance.vision.types import Box, Glyph, Page, Region

MARK = "█"
# A mask reaches this far beyond its print, in heights of the line, so that no letter's edge is left to guess from.
MASK_MARGIN = 0.2


def mask_of(box: Box) -> Box:
    margin = MASK_MARGIN * min(box.width, box.height)
    return box.grown(2 * margin, margin)


def without_any(pages: Sequence[Page], withheld: Sequence[Sequence[Box]]) -> list[Page]:
    """The pages of one picture, each without its own withheld print, and without another's where they overlap."""

    def on(page: Page, owner: Page, boxes: Sequence[Box]) -> Sequence[Box]:
        if page is owner:
            return boxes
        quads, outline = map(owner.card.to_source, boxes), cv2.convexHull(page.card.quad)
        return [page.card.from_source(q) for q in quads if cv2.intersectConvexConvex(cv2.convexHull(q), outline)[0] > 0]

    owners = list(zip(pages, withheld, strict=True))
    return [without(page, [box for owner in owners for box in on(page, *owner)]) for page in pages]


def without(page: Page, withheld: Sequence[Box]) -> Page:
    if not withheld:
        return page
    image = page.card.image.copy()
    for box in withheld:
        mask_of(box).cut(image)[:] = 0
    regions = tuple(_struck(region, withheld) for region in page.regions)
    return replace(page, card=replace(page.card, image=image), regions=regions)


def _struck(region: Region, withheld: Sequence[Box]) -> Region:
    """One mark stands for a whole value, because its length alone can tell a religion."""
    glyphs: list[Glyph] = []
    for glyph in region.glyphs:
        if not any(box.meet(glyph.box).area > glyph.box.area / 2 for box in withheld):
            glyphs.append(glyph)
        elif not glyphs or glyphs[-1].text != MARK:
            glyphs.append(Glyph(MARK, 1.0, glyph.box))
    return replace(region, text="".join(glyph.text for glyph in glyphs), glyphs=tuple(glyphs))
