"""A PDF's pages as pictures: a scan at its own resolution, anything else at 300 dpi."""

import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial

import pypdfium2 as pdfium
from pypdfium2 import raw

from appliance.errors import BadPictureError
from appliance.vision.limits import check_pages, check_pixels
from appliance.vision.types import Image

PRINT_SCALE = 300 / 72
# A card pasted on a page keeps its detail up to this; a page-sized scan always does.
FINEST_SCALE = 600 / 72
# A drawn page has no pixels of its own, so a poster-sized one is drawn coarser instead of being refused.
MOST_DRAWN_PIXELS = 36_000_000

# PDFium may be entered by one thread at a time, even for different files.
_pdfium_lock = threading.Lock()


def open_pdf(data: bytes) -> list[Callable[[], Image]]:
    with _document(data) as document:
        check_pages(len(document))
        scales = [_scale(page) for page in document]
    return [partial(_render, data, number, scale) for number, scale in enumerate(scales)]


@contextmanager
def _document(data: bytes) -> Iterator[pdfium.PdfDocument]:
    try:
        with _pdfium_lock, closing(pdfium.PdfDocument(data)) as document:
            yield document
    except pdfium.PdfiumError as error:
        if error.err_code == raw.FPDF_ERR_PASSWORD:
            raise BadPictureError("The PDF is locked with a password. Save a copy without one.") from error
        raise BadPictureError("The PDF file is truncated or damaged. Copy it or scan the card again.") from error


def _scale(page: pdfium.PdfPage) -> float:
    """Pixels to the point."""
    page_area = max(page.get_width() * page.get_height(), 1)
    pixels, area = 0, 0.0
    for picture in page.get_objects(filter=[raw.FPDF_PAGEOBJ_IMAGE]):
        width, height = picture.get_px_size()
        check_pixels(width, height)
        left, bottom, right, top = picture.get_bounds()
        pixels, area = max((pixels, area), (width * height, (right - left) * (top - bottom)))
    own_scale = (pixels / max(area, 1)) ** 0.5
    if area > 0.8 * page_area:
        return float(own_scale)
    return float(min(max(PRINT_SCALE, min(own_scale, FINEST_SCALE)), (MOST_DRAWN_PIXELS / page_area) ** 0.5))


def _render(data: bytes, number: int, scale: float) -> Image:
    with _document(data) as document:
        # PDFium rounds sizes up, which would add a pixel to a scan and resample all of it.
        bitmap = document[number].render(scale * (1 - 1e-6), force_bitmap_format=raw.FPDFBitmap_BGR)
        with closing(bitmap):
            pixels: Image = bitmap.to_numpy().copy()
    return pixels
