from concurrent.futures import ThreadPoolExecutor

import cv2
import numpy as np
import pytest

from appliance.errors import MissingModelError
from appliance.vision.network import run_network
from appliance.vision.outline import find_outline, find_outlines, track_outline
from appliance.vision.outline.masks import by_card, whole_view
from appliance.vision.perspective import cross
from appliance.vision.types import Box
from tools.benchmarks.outline import overlap
from tools.specimens.scenes import empty_desk, hands
from tools.specimens.scenes.camera import lay_card

DESKS = ["mat", "wood", "cloth", "pale", "forms", "scanner", "clutter", "keyboard", "hand"]


def frame_of(image):
    return Box(0, 0, image.shape[1], image.shape[0]).corners()


@pytest.mark.parametrize(("seed", "scene"), list(enumerate(DESKS)))
def test_a_card_is_found_on_every_desk(picture, scene, seed):
    image, true = picture(seed=seed, scene=scene, level="medium")
    assert overlap(true, find_outline(image)) > 0.97


@pytest.mark.parametrize("turn", [20, 45, 90, 160, 290])
def test_corners_run_clockwise_at_any_turn(picture, turn):
    image, true = picture("kebele", scene="wood", turn=turn)
    found = find_outline(image)
    sides = np.roll(found, -1, axis=0) - found
    assert found.dtype == np.float32
    assert (cross(sides, np.roll(sides, -1, axis=0)) > 0).all()
    assert np.linalg.norm(found[:, None] - true, axis=-1).min(0).max() < 3


def test_a_card_is_found_on_an_a4_glass(face):
    glass = np.full((3508, 2480, 3), 244, np.uint8)
    true = Box(30, 2700, 1041, 3338).corners()
    glass[2700:3338, 30:1041] = cv2.resize(face(), (1011, 638))
    assert overlap(true, find_outline(glass)) > 0.98


def test_a_thumb_on_a_corner_does_not_move_it(picture):
    image, true = picture(scene="wood")
    along = (true[0] - true.mean(0)) * 0.9
    cv2.line(image, np.int32(true[0]), np.int32(true[0] + along), hands.skin_colour(np.random.default_rng(1)), 90)
    assert overlap(true, find_outline(image)) > 0.98


def test_a_dark_header_on_a_dark_mat_is_part_of_the_card(face):
    card = face().copy()
    card[:150] = (70, 25, 20)
    cv2.putText(card, "Regional Resident Card", (300, 95), 2, 1.8, (255, 255, 255), 4)
    true = Box(200, 180, 834, 580).corners()
    image = lay_card(np.full((768, 1024, 3), 35, np.uint8), card, true, 0.037, np.random.default_rng(1), 0.002)
    assert overlap(true, find_outline(image)) > 0.98


def test_a_row_of_print_is_not_taken_for_a_faint_edge(face):
    card = face("passport")
    desk = np.full((768, 1024, 3), np.median(card[-30:], (0, 1)), np.uint8)
    true = Box(200, 160, 840, 610).corners()
    image = lay_card(desk, card, true, 0.02, np.random.default_rng(1), 0.001)
    assert overlap(true, find_outline(cv2.GaussianBlur(image, (0, 0), 1.2))) > 0.97


def test_a_pale_pattern_with_a_zones_beat_does_not_halve_the_card(face):
    card = face("european").copy()
    for left in (1280 - 110, 1280 - 70):
        for top in np.arange(0, 807, 807 / 49).astype(int):
            card[top : top + 7, left : left + 18] = card[top : top + 7, left : left + 18] * 0.85
    assert overlap(frame_of(card), find_outline(card)) > 0.99


def test_the_data_page_of_an_open_passport_is_found(picture):
    image, true = picture("passport", scene="wood", booklet=True, corner_radius=0.01, size=(960, 1280), turn=4)
    assert overlap(true, find_outline(image)) > 0.95


@pytest.mark.parametrize(("kind", "radius"), [("addis_front", 0.037), ("passport", 0)])
def test_a_side_outside_the_picture_is_put_back(picture, kind, radius):
    image, true = picture(kind, scene="mat", turn=3, corner_radius=radius)
    cut = image[:, : round(true[:, 0].min() + 0.82 * np.ptp(true[:, 0]))]
    assert overlap(true, find_outline(cut)) > 0.95


def test_a_card_whose_core_the_network_parts_is_still_one_document(picture, monkeypatch):
    image, true = picture("fayda_back", scene="mat", turn=0)

    def parted(image):
        whole = whole_view(image)
        middle = round(np.nonzero(whole.core > 0)[1].mean())
        whole.core[:, middle - 1 : middle + 2] = -6
        assert len(by_card(whole)) == 2
        return whole

    monkeypatch.setattr("appliance.vision.outline.whole_view", parted)
    (outline,) = find_outlines(image)
    assert overlap(true, outline.quad) > 0.95


@pytest.mark.parametrize("kind", ["fayda_front", "fayda_back", "addis_back", "viet_back", "passport"])
@pytest.mark.parametrize("scale", [0.8, 0.3])
def test_a_picture_cropped_to_the_card_is_all_card(face, kind, scale):
    image = cv2.resize(face(kind), None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    assert overlap(frame_of(image), find_outline(image)) > 0.99


@pytest.mark.parametrize("page", [(120, 760), (480, 760), (1100, 850)])
def test_print_scanned_with_no_outline_is_all_kept(page):
    image = np.full((*page, 3), 255, np.uint8)
    for row, line in enumerate(
        ["P<UTOSPECIMEN<<ANNA<MARIA<<<<<<<<<<<<<<", "L898902C36UTO7408122F1204159ZE184226B<<10"]
    ):
        cv2.putText(image, line, (30, page[0] - 70 + 40 * row), 0, 0.75, (20, 20, 20), 2)
    found = find_outline(image)
    left, top, width, height = cv2.boundingRect(255 - image[..., 0])
    corners = Box(left, top, left + width, top + height).corners().tolist()
    assert all(cv2.pointPolygonTest(found, corner, False) > 0 for corner in corners)


@pytest.mark.parametrize("scene", DESKS)
def test_an_empty_desk_has_no_card(scene):
    desk = empty_desk(np.random.default_rng(3), scene, "medium", (800, 600))
    assert find_outline(desk) is None
    assert track_outline(desk) is None


@pytest.mark.parametrize("shape", [(1, 1), (2, 3), (1, 4000), (3000, 3), (17, 23), (300, 400)])
def test_blank_and_noisy_pictures_of_any_size_have_no_card(shape):
    noise = np.random.default_rng(1).integers(256, size=(*shape, 3), dtype=np.uint8)
    for image in (noise, np.zeros_like(noise), np.full_like(noise, 255)):
        assert find_outline(image) is None


def test_a_preview_is_tracked_until_the_card_is_taken(picture):
    frame, true = picture(scene="wood", size=(640, 480))
    first = track_outline(frame)
    assert overlap(true, first) > 0.93
    assert overlap(true, track_outline(frame, near=first + 12)) > 0.93
    assert track_outline(empty_desk(np.random.default_rng(1), "wood", size=(640, 480)), near=first) is None


def test_threads_do_not_mix_their_pictures(picture):
    images = [picture(seed=seed, size=(640, 480))[0] for seed in range(3)]
    with ThreadPoolExecutor(3) as threads:
        together = list(threads.map(find_outline, images * 2))
    assert np.allclose(together, [find_outline(image) for image in images] * 2, atol=0.01)


def test_a_missing_model_is_named():
    with pytest.raises(MissingModelError, match=r"absent\.onnx"):
        run_network("absent", np.zeros((1, 1, 8, 8)))
