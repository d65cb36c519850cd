import io
import struct
import zlib

import cv2
import numpy as np
import pypdfium2
import pytest
from PIL import Image

from appliance.errors import BadPictureError
from appliance.vision.load import as_bgr, load_pages, open_pages

WIDTH, HEIGHT = 96, 64
ORIENTATION = 0x0112


@pytest.fixture(scope="module")
def clean():
    """Four coloured quarters, so that any turn, mirror or swap of channels shows."""
    picture = Image.new("RGB", (WIDTH, HEIGHT), "white")
    picture.paste((200, 30, 30), (0, 0, 48, 32))
    picture.paste((30, 30, 200), (48, 0, 96, 32))
    picture.paste((20, 20, 20), (0, 32, 48, 64))
    return picture


def saved(picture, kind, **options):
    file = io.BytesIO()
    picture.save(file, kind, **options)
    return file.getvalue()


def assert_like(page, picture):
    expected = np.asarray(picture.convert("RGB"))[..., ::-1]
    assert (page.shape, page.dtype) == (expected.shape, np.uint8)
    assert cv2.absdiff(page, expected).mean() < 5


def only_page(data):
    (page,) = load_pages(data)
    return page


@pytest.mark.parametrize(
    ("mode", "kind", "options"),
    [
        ("RGB", "JPEG", {"progressive": True}),
        ("CMYK", "JPEG", {}),
        ("L", "JPEG", {}),
        ("P", "PNG", {}),
        ("RGBA", "PNG", {}),
        ("LA", "PNG", {}),
        ("RGB", "TIFF", {"compression": "tiff_lzw"}),
        ("RGB", "TIFF", {"compression": "jpeg"}),
        ("CMYK", "TIFF", {}),
        ("1", "TIFF", {"compression": "group4"}),
        ("RGB", "WEBP", {"quality": 95}),
        ("RGB", "BMP", {}),
        ("RGB", "PPM", {}),
        ("L", "PPM", {}),
        ("P", "GIF", {}),
        ("RGB", "PDF", {"resolution": 300}),
        ("RGB", "PDF", {"resolution": 72}),
    ],
)
def test_every_format_loads_like_the_clean_picture(clean, mode, kind, options):
    picture = clean.convert(mode)
    assert_like(only_page(saved(picture, kind, **options)), picture)


def test_heic_loads(clean, request):
    assert_like(only_page(request.config.rootpath / "tests/fixtures/quarters.heic"), clean)


@pytest.mark.parametrize(("name", "mode"), [("planes", "RGB"), ("zero-white", "L")])
def test_a_16_bit_tiff_loads_however_it_is_laid_out(clean, request, name, mode):
    assert_like(only_page(request.config.rootpath / f"tests/fixtures/quarters-{name}.tif"), clean.convert(mode))


@pytest.mark.parametrize("kind", ["JPEG", "TIFF", "PNG", "WEBP"])
@pytest.mark.parametrize(
    ("orientation", "stored_as"),
    [
        (2, Image.Transpose.FLIP_LEFT_RIGHT),
        (3, Image.Transpose.ROTATE_180),
        (4, Image.Transpose.FLIP_TOP_BOTTOM),
        (5, Image.Transpose.TRANSPOSE),
        (6, Image.Transpose.ROTATE_90),
        (7, Image.Transpose.TRANSVERSE),
        (8, Image.Transpose.ROTATE_270),
    ],
)
def test_exif_orientation_is_applied(clean, kind, orientation, stored_as):
    exif = Image.Exif()
    exif[ORIENTATION] = orientation
    assert_like(only_page(saved(clean.transpose(stored_as), kind, exif=exif)), clean)


def test_a_faxs_tall_pixels_are_made_square(clean):
    fax = clean.resize((clean.width, clean.height // 2))
    assert only_page(saved(fax, "TIFF", dpi=(200, 100))).shape[:2] == (clean.height, clean.width)


def test_broken_exif_does_not_cost_the_picture(clean):
    assert_like(only_page(saved(clean, "JPEG", exif=b"Exif\0\0II*\0\xff\xff\xff\x7fjunk")), clean)


def test_a_phones_extra_frames_and_trailer_are_ignored(clean):
    data = saved(clean, "MPO", save_all=True, append_images=[Image.new("RGB", (32, 32))])
    assert_like(only_page(data + b"\0\0\0\x18ftypmp42" + bytes(500)), clean)


def test_transparency_becomes_white(clean):
    picture = clean.convert("RGBA")
    picture.paste((0, 0, 0, 0), (48, 32, 96, 64))
    assert_like(only_page(saved(picture, "PNG")), clean)


@pytest.mark.parametrize("suffix", [".png", ".tiff", ".pnm"])
@pytest.mark.parametrize("mode", ["L", "RGB"])
def test_sixteen_bits_are_scaled_not_clipped(clean, suffix, mode):
    pixels = np.asarray(clean.convert(mode)).astype(np.uint16) * 257
    data = cv2.imencode(suffix, pixels[..., ::-1] if mode == "RGB" else pixels)[1].tobytes()
    assert_like(only_page(data), clean.convert(mode))


@pytest.mark.parametrize("kind", ["TIFF", "PDF"])
def test_each_page_is_loaded(clean, kind):
    pictures = [clean, clean.transpose(Image.Transpose.ROTATE_90), clean.convert("L")]
    pages = list(load_pages(saved(pictures[0], kind, save_all=True, append_images=pictures[1:])))
    for page, picture in zip(pages, pictures, strict=True):
        assert_like(page, picture)


def test_a_pdf_page_without_a_scan_is_drawn_at_300_dpi():
    document, file = pypdfium2.PdfDocument.new(), io.BytesIO()
    document.new_page(144, 72)
    document.save(file)
    assert only_page(file.getvalue()).shape == (300, 600, 3)


def test_content_decides_and_not_the_name(clean, tmp_path):
    path = tmp_path / "መታወቂያ ፊት.jpg"
    path.write_bytes(saved(clean, "PNG"))
    assert_like(only_page(path), clean)


@pytest.mark.parametrize("progressive", [False, True])
@pytest.mark.parametrize("kind", ["JPEG", "PNG", "TIFF", "WEBP", "BMP", "PPM", "PDF"])
def test_a_truncated_file_is_named_so(kind, progressive):
    noise = np.random.default_rng(1).integers(0, 255, (200, 200, 3), np.uint8)
    data = saved(Image.fromarray(noise), kind, progressive=progressive)
    with pytest.raises(BadPictureError, match="truncated"):
        only_page(data[: len(data) // 2])


@pytest.mark.parametrize(("data", "cause"), [(b"", "empty"), (b"BMW price list", "not an image"), (b"\0", "not an")])
def test_what_is_no_picture_is_named_so(data, cause):
    with pytest.raises(BadPictureError, match=cause):
        open_pages(data)


def test_a_missing_file_and_a_folder_are_named_so(tmp_path):
    with pytest.raises(BadPictureError, match="does not exist"):
        open_pages(tmp_path / "gone.jpg")
    with pytest.raises(BadPictureError, match="folder"):
        open_pages(tmp_path)


def test_too_many_pixels_are_refused_from_the_header_alone(clean):
    data = saved(clean, "PNG")
    header = b"IHDR" + struct.pack(">II", 10_001, 10_000) + data[24:29]
    with pytest.raises(BadPictureError, match="100 megapixels"):
        open_pages(data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:])


def test_too_many_bytes_are_refused(tmp_path):
    with (tmp_path / "large.jpg").open("wb") as file:
        file.truncate(50_000_001)
    with pytest.raises(BadPictureError, match="50 MB"):
        open_pages(tmp_path / "large.jpg")


@pytest.mark.parametrize("kind", ["TIFF", "PDF"])
def test_fifty_pages_are_taken_and_no_more(clean, kind):
    assert len(open_pages(saved(clean, kind, save_all=True, append_images=[clean] * 49))) == 50
    with pytest.raises(BadPictureError, match="50 pages"):
        open_pages(saved(clean, kind, save_all=True, append_images=[clean] * 50))


def test_arrays_of_any_usual_form_are_taken(clean):
    bgr = np.asarray(clean)[..., ::-1]
    for array in (bgr, bgr / 255, bgr.astype(np.uint16) * 257, cv2.cvtColor(bgr, cv2.COLOR_BGR2BGRA)):
        assert_like(as_bgr(array), clean)
    with pytest.raises(BadPictureError, match="not a picture"):
        as_bgr(np.zeros(5))


@pytest.mark.parametrize("lost", [1, 2])
@pytest.mark.parametrize("how", [{}, {"progressive": True}, {"restart_marker_rows": 1}])
@pytest.mark.parametrize("mode", ["RGB", "L", "CMYK"])
def test_a_jpeg_that_lacks_only_its_end_marker_is_read(clean, mode, how, lost):
    assert_like(only_page(saved(clean.convert(mode), "JPEG", **how)[:-lost]), clean.convert(mode))


def test_a_jpeg_that_was_cut_at_a_restart_marker_is_truncated(clean):
    data = saved(clean, "JPEG", restart_marker_rows=1)
    with pytest.raises(BadPictureError, match="truncated"):
        only_page(data[: data.rindex(b"\xff\xd1")])


@pytest.mark.parametrize("white", [1, 1.04, 255, 65535])
@pytest.mark.parametrize("depth", [np.float32, np.float64])
@pytest.mark.parametrize("mode", ["RGB", "L"])
def test_a_float_tiff_is_read(clean, mode, depth, white):
    pixels = np.asarray(clean)[..., ::-1] if mode == "RGB" else np.asarray(clean.convert("L"))
    data = cv2.imencode(".tif", (pixels * (white / 255)).astype(depth), [cv2.IMWRITE_TIFF_COMPRESSION, 1])[1].tobytes()
    assert_like(only_page(data), clean.convert(mode))
    with pytest.raises(BadPictureError, match="truncated"):
        only_page(data[: len(data) // 2])
