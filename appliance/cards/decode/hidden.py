"""Whether glare, a finger or an edge is on a value, or just beyond either end, where more of it may be."""

from appliance.vision.types import Box, Page

# Hidden print may go on this far beyond what was read, in heights of the line.
REACH = 1.0
# So much of a value may be hidden without harm.
HARMLESS_SHARE = 0.02
# In pixels: a taller line is two lines, or handwriting.
TALLEST_LINE = 48


def is_hidden(page: Page, box: Box, turn: int = 0) -> bool:
    height, width = page.card.image.shape[:2]
    if box.left <= 1 or box.top <= 1 or box.right >= width - 1 or box.bottom >= height - 1:
        return True
    if page.hidden is None:
        return False
    size = min(box.width if turn % 2 else box.height, TALLEST_LINE)
    patch = (box.grown(0, REACH * size) if turn % 2 else box.grown(REACH * size, 0)).cut(page.hidden)
    return bool(patch.size) and int((patch > 0).sum()) > min(HARMLESS_SHARE * patch.size, 0.1 * size**2)
