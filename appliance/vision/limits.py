"""How large a picture file may be. The file's limits are checked before anything is decoded."""

from appliance.errors import BadPictureError

MOST_BYTES = 50_000_000
MOST_PIXELS = 100_000_000
MOST_PAGES = 50
MOST_DOCUMENTS = 8


def too_large(size: int) -> BadPictureError:
    return BadPictureError(f"The file has {size / 1e6:.1f} MB, over the limit of {MOST_BYTES // 10**6} MB.")


def check_pixels(width: int, height: int) -> None:
    if width * height > MOST_PIXELS:
        limit = f"{MOST_PIXELS // 10**6} megapixels"
        raise BadPictureError(f"The picture has {width} × {height} pixels, over the limit of {limit}.")


def check_pages(count: int) -> None:
    if count > MOST_PAGES:
        raise BadPictureError(f"The file has {count} pages, over the limit of {MOST_PAGES} pages.")


def check_documents(count: int) -> None:
    if count > MOST_DOCUMENTS:
        limit = f"over the limit of {MOST_DOCUMENTS} documents in a picture"
        raise BadPictureError(f"The picture shows {count} documents, {limit}. Lay down fewer at a time.")
