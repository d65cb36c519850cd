"""Any picture file, judged by its content, becomes upright 8-bit BGR pages."""

import io
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from PIL import Image as Pillow
from PIL import ImageOps

from appliance.errors import BadPictureError
from appliance.vision import tiff
from appliance.vision.limits import MOST_BYTES, check_pages, check_pixels, too_large
from appliance.vision.types import Image

Source = str | os.PathLike[str] | bytes
PageLoader = Callable[[], Image]

_SIGNATURES = {
    "JPEG": (b"\xff\xd8\xff",),
    "PNG": (b"\x89PNG",),
    "TIFF": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "GIF": (b"GIF87a", b"GIF89a"),
    "PNM": tuple(b"P%d%c" % (number, gap) for number in range(1, 7) for gap in b" \t\r\n#"),
}
_HEIC_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1")
_PILLOW_NAMES = {"PNM": "PPM", "HEIC": "HEIF", "WebP": "WEBP"}
_JPEG_END = b"\xff\xd9"
_ENDS = slice(8), slice(-8, None)
# Floating-point samples overshoot white where the picture was sharpened or resized.
_OVERSHOOT = 2
_BITS, _PHOTOMETRIC, _ORIENTATION, _PLANES = 258, 262, 274, 284

# Our own limit is checked on every page and names itself.
Pillow.MAX_IMAGE_PIXELS = None


def load_pages(source: Source) -> Iterator[Image]:
    return (load() for load in open_pages(source))


def open_pages(source: Source) -> list[PageLoader]:
    """Check a file against the limits without decoding it. Each entry decodes one page when called."""
    data = source if isinstance(source, bytes) else _read(Path(source))
    if not data:
        raise BadPictureError("The file is empty.")
    if len(data) > MOST_BYTES:
        raise too_large(len(data))
    kind = _kind(data)
    if kind == "PDF":
        from appliance.vision.pdf import open_pdf

        return open_pdf(data)
    if kind == "HEIC":
        import pi_heif

        pi_heif.register_heif_opener()
    with _damage_named(kind):
        if kind == "TIFF" and (frames := tiff.float_frames(data)):
            return [partial(_decode_floats, data, frame) for frame in frames]
        picture = Pillow.open(io.BytesIO(data), formats=[_PILLOW_NAMES.get(kind, kind)])
        check_pixels(*picture.size)
        # Only TIFF's frames are pages. A phone's extra frames are previews, depth maps and gain maps.
        frames = _tiff_pages(picture) if kind == "TIFF" else [picture.tell()]
    if kind == "JPEG":
        return [partial(_decode_jpeg, data, picture)]
    if kind == "TIFF":
        return [partial(_decode_tiff, data, picture, frame) for frame in frames]
    return [partial(_decode, picture, frames[0], kind)]


def as_bgr(pixels: Image) -> Image:
    """An array in OpenCV's order (grey, BGR or BGRA; 8-bit, 16-bit or float) as 8-bit BGR."""
    channels = pixels.shape[2] if pixels.ndim == 3 else 1
    if pixels.ndim not in (2, 3) or channels not in (1, 3, 4) or not pixels.size or pixels.dtype.kind not in "biuf":
        raise BadPictureError(f"An array of shape {pixels.shape} and type {pixels.dtype} is not a picture.")
    check_pixels(pixels.shape[1], pixels.shape[0])
    pixels = np.ascontiguousarray(pixels if pixels.dtype == np.uint8 else _eight_bit(pixels))
    if channels == 4:
        return _on_white(Pillow.fromarray(cv2.cvtColor(pixels, cv2.COLOR_BGRA2RGBA)))
    return pixels if channels == 3 else cv2.cvtColor(pixels, cv2.COLOR_GRAY2BGR)


def _read(path: Path) -> bytes:
    try:
        if (size := path.stat().st_size) > MOST_BYTES:
            raise too_large(size)
        with path.open("rb") as file:
            return file.read(size + 1 if size else MOST_BYTES + 1)
    except FileNotFoundError:
        raise BadPictureError("The file does not exist.") from None
    except IsADirectoryError:
        raise BadPictureError("This is a folder, not a picture file.") from None
    except OSError as error:
        raise BadPictureError(f"The file cannot be read: {error.strerror}.") from error


def _kind(data: bytes) -> str:
    for kind, signatures in _SIGNATURES.items():
        if data.startswith(signatures):
            return kind
    if data[:2] == b"BM" and data[15:18] == b"\0\0\0":
        return "BMP"
    if data[:4] == b"RIFF" and data[8:12] == b"WEBP":
        return "WebP"
    if data[4:8] == b"ftyp" and b"avif" in data[8:32]:
        return "AVIF"
    if data[4:8] == b"ftyp" and data[8:12] in _HEIC_BRANDS:
        return "HEIC"
    if b"%PDF-" in data[:1024]:
        return "PDF"
    raise BadPictureError("The file is not an image: it is none of JPEG, PNG, TIFF, PDF, HEIC, WebP, BMP or PNM.")


@contextmanager
def _damage_named(kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except BadPictureError:
        raise
    except Exception as error:  # The decoders raise a dozen unrelated types on bad data.
        raise BadPictureError(f"The {kind} file is truncated or damaged. Copy it or take the picture again.") from error


def _tiff_pages(picture: Pillow.Image) -> list[int]:
    count = getattr(picture, "n_frames", 1)
    frames = []
    for frame in range(count):
        picture.seek(frame)
        if not picture.getexif().get(tiff.SUBFILE_TYPE, 0) & tiff.THUMBNAIL_OR_MASK:
            check_pixels(*picture.size)
            frames.append(frame)
    check_pages(len(frames))
    return frames or [0]


def _decode_jpeg(data: bytes, picture: Pillow.Image) -> Image:
    """OpenCV decodes straight to BGR in a third of Pillow's time. What it refuses, Pillow reads or names."""
    if picture.mode in ("RGB", "L"):
        pixels = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR)
        if pixels is not None:
            return pixels
    try:
        return _decode(picture, 0, "JPEG")
    except BadPictureError:
        if (page := _without_end_marker(data)) is None:
            raise
        return page


def _without_end_marker(data: bytes) -> Image | None:
    """If nothing else is missing, the picture is the same whatever bytes are put before the marker."""
    with _damage_named("JPEG"):
        files = (io.BytesIO(data.removesuffix(b"\xff") + 64 * filler + _JPEG_END) for filler in (b"\x25", b"\xda"))
        one, other = (_decode(Pillow.open(file, formats=["JPEG"]), 0, "JPEG") for file in files)
    # A file that was cut exactly at a restart marker ends in flat grey, in whichever corner its end is turned to.
    unfilled = any((one[rows, columns] == 128).all() for rows in _ENDS for columns in _ENDS)
    return one if np.array_equal(one, other) and not unfilled else None


def _decode_floats(data: bytes, frame: int) -> Image:
    with _damage_named("TIFF"):
        return as_bgr(tiff.samples(data, frame))


def _decode_tiff(data: bytes, picture: Pillow.Image, frame: int) -> Image:
    """At 16 bits Pillow scrambles channels that are stored one after another, and ignores that 0 may be white."""
    with _damage_named("TIFF"):
        picture.seek(frame)
        tags = picture.getexif()
        if np.max(tags.get(_BITS, 1)) == 16 and (tags.get(_PLANES) == 2 or tags.get(_PHOTOMETRIC) == 0):
            return tiff.samples(data, frame, cv2.IMREAD_COLOR)
        across, down = map(float, picture.info.get("dpi", (1, 1)))
    page = _decode(picture, frame, "TIFF")
    # A fax has twice as many pixels to the inch across as down.
    is_squat = down > 0 and 1.2 < across / down < 4.5 and tags.get(_ORIENTATION, 1) <= 4
    return cv2.resize(page, None, fx=1, fy=across / down) if is_squat else page


def _decode(picture: Pillow.Image, frame: int, kind: str) -> Image:
    with _damage_named(kind):
        picture.seek(frame)
        picture.load()
        _turn_upright(picture)
        if picture.mode.startswith(("I", "F")):
            return as_bgr(np.asarray(picture))
        return _on_white(picture)


def _turn_upright(picture: Pillow.Image) -> None:
    try:
        ImageOps.exif_transpose(picture, in_place=True)
    except Exception:  # Broken metadata must not cost the picture: the card is found at any rotation.
        return


def _on_white(picture: Pillow.Image) -> Image:
    if picture.has_transparency_data:
        picture = Pillow.alpha_composite(Pillow.new("RGBA", picture.size, "white"), picture.convert("RGBA"))
    if picture.mode != "RGB":
        picture = picture.convert("RGB")
    return cv2.cvtColor(np.asarray(picture), cv2.COLOR_RGB2BGR)


def _eight_bit(pixels: Image) -> Image:
    """Scanners store 10, 12 or 16 bits in the same word, so the range is judged from the brightest pixel."""
    values = np.nan_to_num(pixels.astype(np.float32), posinf=0, neginf=0).clip(min=0)
    brightest = float(values.max())
    slack = _OVERSHOOT if pixels.dtype.kind == "f" else 1
    white = next((top for top in (1, 255, 1023, 4095, 16383, 65535) if brightest <= top * slack), brightest)
    eight_bit: Image = cv2.convertScaleAbs(values, alpha=255 / white)
    return eight_bit
