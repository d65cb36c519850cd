"""Composes training pictures straight at the network's size, from pools of desks and faces that are drawn once."""

from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np
from numpy.random import Generator

from appliance.vision.outline.masks import CLOSE_MARGIN, MASK_SIZE, VIEW_SIZE, network_input
from appliance.vision.types import Box, Image, Quad
from tools.specimens import KINDS, draw_card
from tools.specimens.scenes import camera, clutter, copies, desks, hands, paint, poses
from tools.training.outline import carriers, spreads
from tools.training.outline.faces import KEPT_LENGTH, draw_booklet, draw_face, draw_form, stock
from tools.training.outline.textures import textured

VIEW = (VIEW_SIZE, VIEW_SIZE)
DESK_SIZE = 256
DESK_SHARES = {"clutter": 36, "keyboard": 11, "hand": 7, "forms": 12, "cloth": 9, "pale": 7, "wood": 4, "mat": 5}
# What lies in a view, and how often.
SUBJECTS = {"card": 0.5, "cropped": 0.06, "nothing": 0.07, "loose": 0.09, "sheet": 0.19, "screen": 0.09}
UNIT = Box(0, 0, 1, 1).corners()
# A card's core, which touches no other's even when the cards do.
CORE = Box(0.17, 0.2, 0.83, 0.8).corners()


@dataclass(frozen=True)
class Pools:
    desks: list[Image]
    faces: list[Image]
    pages: list[Image]  # what faces a passport's data page
    noise: Image
    sheets: list[carriers.Carrier]
    screens: list[carriers.Carrier]
    lookalikes: list[Image]
    forms: list[Image]


def _specimen(seed: int) -> Image:
    face = draw_card(seed, list(KINDS)[seed % len(KINDS)], "train").image
    shrink = KEPT_LENGTH / max(face.shape)
    return cv2.resize(face, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA)


def _photographed_desk(photographs: list[Image], rng: Generator, size: paint.Size) -> Image:
    desk = textured(rng, photographs, size)
    return clutter.littered(rng, desk) if rng.random() < 0.4 else desk


def draw_pools(rng: Generator, count: int, photographs: list[Image]) -> Pools:
    kinds = [camera.DESKS[name] for name, share in DESK_SHARES.items() for _ in range(share)]
    kinds += [desks.lid] * 5 + [desks.marbled] * 4 + [partial(_photographed_desk, photographs)] * 35
    drawn = (kinds[index % len(kinds)](rng, (DESK_SIZE * 3 // 2,) * 2) for index in range(count))
    return Pools(
        [cv2.resize(desk, (DESK_SIZE, DESK_SIZE), interpolation=cv2.INTER_AREA) for desk in drawn],
        [(draw_face if index % 12 else draw_booklet)(rng) for index in range(count * 3 // 2)]
        + 5 * [_specimen(seed) for seed in range(count // 16)],
        [cv2.resize(stock(rng, (384, 270)), (128, 90), interpolation=cv2.INTER_AREA) for _ in range(count // 10 + 1)],
        rng.standard_normal((3 * VIEW_SIZE, 3 * VIEW_SIZE, 3), np.float32),
        [carriers.sheet(rng) for _ in range(count // 4 + 1)],
        [carriers.screen(rng) for _ in range(count // 6 + 1)],
        [carriers.lookalike(rng, textured(rng, photographs, (192, 128))) for _ in range(count // 4 + 1)],
        [draw_form(rng) for _ in range(count // 20 + 1)],
    )


def _pick(rng: Generator, pool: list[Image]) -> Image:
    picture = pool[rng.integers(len(pool))]
    if rng.random() < 0.25:
        return cv2.transform(picture, np.eye(3)[rng.permutation(3)])
    return picture


def _desk(rng: Generator, pools: Pools, close: bool) -> Image:
    desk = _pick(rng, pools.desks)
    span = rng.uniform(0.3, 0.9) if close else rng.uniform(0.55, 1.25)
    if span > 0.7:
        desk = cv2.resize(desk, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    turn = rng.uniform(0, 360) if rng.random() < 0.4 else 90 * rng.integers(4) + rng.normal(0, 3) * rng.integers(2)
    axes = paint.rotation(turn) * np.exp(rng.normal(0, 0.15, 2)) * span * len(desk) / VIEW_SIZE
    centre = len(desk) * (0.5 + rng.uniform(-0.5, 0.5, 2) * max(1 - span, 0))
    move = np.c_[axes, centre - axes.sum(1) * VIEW_SIZE / 2]
    return cv2.warpAffine(
        desk, move, VIEW, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, borderMode=cv2.BORDER_REFLECT
    )


def _square(rng: Generator, margin: float, spread: float) -> Quad:
    """The view's square, drawn in by a margin, with each side and corner a little astray."""
    edges = np.array([margin, margin, 1 - margin, 1 - margin]) + rng.normal(0, spread, 4)
    if spread > 0.02 and rng.random() < 0.4:
        # A guess that took in something beside the card, or lost a band of it, must be put right by the close view.
        side = rng.integers(4)
        edges[side] += rng.uniform(-0.18, 0.3) * (1 if side < 2 else -1)
    corners = Box(*edges).corners() + rng.normal(0, spread / 2, (4, 2))
    return np.roll(corners * VIEW_SIZE, rng.integers(4), axis=0)


def _far_pose(rng: Generator, face: Image) -> Quad:
    stretch = rng.choice([1, 1.33, 1.41, 1.78], p=[0.1, 0.45, 0.1, 0.35])
    size = np.array([1000, 1000 * stretch])[:: rng.choice([1, -1])]
    turn = rng.uniform(0, 360) if rng.random() < 0.4 else 90 * rng.integers(4) + rng.normal(0, 8)
    shape = face.shape[1], face.shape[0]
    quad = poses.seen_from(shape, turn, 40 * rng.random() ** 2, rng.uniform(0, 360), rng.uniform(1.2, 2.5))
    length = rng.uniform(200, 550) if rng.random() < 0.22 else rng.uniform(550, 1150)
    quad = poses.placed(rng, quad, tuple(size), length)
    if rng.random() < 0.4:
        quad = quad + (size / 2 - quad.mean(0)) * rng.random()
    if rng.random() < 0.22:
        quad = poses.pushed_out(rng, (quad - quad.mean(0)) * rng.uniform(1, 1.3) + quad.mean(0), tuple(size))
    return np.asarray(quad * VIEW_SIZE / size)


def _lay(rng: Generator, view: Image, face: Image, quad: Quad, shadow: float) -> Image:
    """Lays a face on the view, and returns its mask."""
    lengths = np.linalg.norm(quad[[1, 3]] - quad[0], axis=1)
    width, height = size = max(round(1.2 * lengths[0]), 8), max(round(1.2 * lengths[1]), 8)
    if width < 0.3 * face.shape[1]:
        face = cv2.pyrDown(face)
    face = cv2.resize(cv2.blur(face, (3, 3)) if height < 0.45 * len(face) else face, size)
    move = cv2.getPerspectiveTransform(Box(0, 0, width, height).corners() - 0.5, quad.astype(np.float32) - 0.5)
    alpha = cv2.warpPerspective(paint.rounded_mask(size, width * rng.choice([0, 0.03, 0.045])), move, VIEW)
    if shadow:
        lift = lengths.max() * (rng.uniform(0.002, 0.012) if rng.random() < 0.75 else rng.uniform(0.01, 0.05))
        view[:] = paint.cast_shadow(view, alpha, rng.normal(0, lift, 2), lift, shadow)
    paint.lay(view, cv2.warpPerspective(face, move, VIEW, borderMode=cv2.BORDER_REPLICATE), alpha)
    return alpha


def _underlay(rng: Generator, view: Image, pools: Pools, quad: Quad) -> None:
    """A keyboard, a sheet or a wallet squarely under the card, whose edges run beside the card's own."""
    corners = Box(*-rng.uniform(0.3, 1.3, 2), *rng.uniform(0.3, 1.3, 2)).corners() @ paint.rotation(rng.normal(0, 6))
    under = quad.mean(0) + corners @ (quad[[1, 3]] - quad[0])
    alpha = np.zeros(VIEW, np.uint8)
    paint.polygon(alpha, under, (255,))
    paint.lay(view, _desk(rng, pools, True) if rng.random() < 0.6 else paint.filled(VIEW, paint.any_colour(rng)), alpha)


def _facing_page(rng: Generator, view: Image, pools: Pools, face: Image, quad: Quad) -> None:
    page = _pick(rng, pools.pages)
    if rng.random() < 0.7:
        page = cv2.addWeighted(page, 0.3, paint.filled((128, 90), np.median(face[::9, ::9], (0, 1)).tolist()), 0.7, 0)
    page = paint.lit(page, np.linspace(rng.uniform(0.85, 1.05), rng.uniform(0.6, 1), 8)[:, None] ** [[1, 1]])
    up = (quad[:2] - quad[[3, 2]]) * rng.uniform(0.6, 1.05) + rng.normal(0, 2, 2)
    both = np.vstack([quad[:2] + up, quad[2:]])
    if rng.random() < 0.6:
        paint.polygon(view, (both - both.mean(0)) * rng.uniform(1.01, 1.05) + both.mean(0), paint.any_colour(rng))
    _lay(rng, view, page, np.vstack([quad[:2] + up, quad[[1, 0]]]), 0.2)


def _glare(rng: Generator, view: Image, quad: Quad, card: Image) -> None:
    """A spot or a streak, which a glossy card reflects and the desk mostly does not."""
    radii = np.linalg.norm(quad[0] - quad[2]) * rng.uniform((0.04, 0.02), (rng.choice([0.2, 0.7]), 0.14))
    veil: Image = np.zeros(VIEW, np.uint8)
    centre = rng.dirichlet(np.ones(4) * 0.7) @ quad
    cv2.ellipse(veil, (centre.tolist(), (2 * radii).tolist(), rng.uniform(0, 180)), (rng.uniform(90, 255),), -1)
    soft = (2 * round(radii[1] * rng.uniform(0.2, 1)) + 1,) * 2
    veil = cv2.blur(cv2.blur(veil, soft), soft)
    paint.lay(view, np.full_like(view, 255), cv2.min(veil, card) if rng.random() < 0.7 else veil)


def _exposed(rng: Generator, view: Image, pools: Pools, even: bool) -> Image:
    if not even:
        swells = paint.clouds(rng, (32, 32), rng.uniform(1, 3)) * rng.uniform(1, 7)
        view = paint.lit(view, 1 - 0.6 * rng.random() ** 1.5 / (1 + np.exp(-swells)))
    if rng.random() < 0.4:
        view = cv2.GaussianBlur(view, (5, 5), rng.uniform(0.3, 0.7 if rng.random() < 0.8 else 1.5))
    saturation = rng.uniform(0.6, 1.3) if rng.random() < 0.92 else 0
    colours = np.diag(np.exp(rng.normal(0, 0.05, 3))) @ (saturation * np.eye(3) + (1 - saturation) / 3)
    gain = rng.uniform(0.75, 1.2) if rng.random() < 0.85 else rng.uniform(0.25, 0.75)
    top, left = rng.integers(2 * VIEW_SIZE, size=2)
    noise = pools.noise[top : top + VIEW_SIZE, left : left + VIEW_SIZE]
    view = cv2.transform(view, colours * gain)
    return cv2.addWeighted(view, 1, noise, 3 * rng.random() ** 2, 0, dtype=cv2.CV_8U)


def _frame_edge(rng: Generator) -> Image:
    """Which part of a close view the picture reaches, when the card lies at its edge."""
    seen = np.full(VIEW, 255, np.uint8)
    for side in rng.permutation(4)[: rng.choice([1, 2, 4], p=[0.65, 0.25, 0.1])]:
        depths = VIEW_SIZE * (rng.uniform(0.02, CLOSE_MARGIN + 0.03) + rng.normal(0, 0.05, 2) * rng.integers(2))
        np.rot90(seen, side)[np.arange(VIEW_SIZE)[:, None] < np.linspace(depths[0], depths[1], VIEW_SIZE)] = 0
    return seen


def _part_pose(rng: Generator) -> Quad:
    """A card so large that the view holds only a part, such as its portrait, which must not pass for a card."""
    part = rng.uniform((0.3, 0.5), (0.7, 1))
    start = np.clip(rng.uniform(-0.25, 1.25, 2), 0, 1) * (1 - part)
    move = cv2.getPerspectiveTransform(
        Box(*start, *start + part).corners(), _square(rng, CLOSE_MARGIN, 0.01).astype("f")
    )
    return np.asarray(cv2.perspectiveTransform(Box(0, 0, 1, 1).corners()[None], move)[0])


def _moved(points: Quad, move: Quad) -> Quad:
    return np.asarray(cv2.perspectiveTransform(points[None].astype(np.float32), move)[0])


def _close_pose(rng: Generator) -> Quad:
    return _square(rng, CLOSE_MARGIN, rng.choice([0.012, 0.025, 0.05]))


def _spread_pose(rng: Generator, bounds: Box, fills: bool) -> Quad:
    """Where a page or a group of cards lies. A scan or a screenshot `fills` the view."""
    if fills:
        return _square(rng, -0.005, 0)
    wide = bounds.width > bounds.height
    size = np.array([1000 * rng.choice([1.33, 1.5, 1.78], p=[0.6, 0.1, 0.3]), 1000])
    turn = rng.uniform(0, 360) if rng.random() < 0.15 else 90 * (not wide) + 180 * rng.integers(2) + rng.normal(0, 5)
    shape = round(100 * bounds.width), round(100 * bounds.height)
    quad = poses.seen_from(shape, turn, 25 * rng.random() ** 2, rng.uniform(0, 360), rng.uniform(1.2, 2.5))
    quad = poses.placed(rng, quad, tuple(size), rng.uniform(800, 1700))
    quad = (quad - size / 2) * (rng.uniform(1, 1.35) if rng.random() < 0.25 else 1) / size
    return np.asarray((quad @ paint.rotation(90 * rng.integers(4)) + 0.5) * VIEW_SIZE)


def _moire(rng: Generator, view: Image, where: Image) -> None:
    along = np.indices(VIEW).T @ rng.normal(0, 0.8, 2)
    waves = np.sin(
        (along + paint.clouds(rng, VIEW, 1) * rng.uniform(0, 4))[..., None] + np.arange(3) * rng.uniform(0, 2)
    )
    paint.lay(
        view, np.clip(view * (1 + rng.uniform(0.01, 0.12) * waves) + rng.uniform(0, 20), 0, 255).astype("B"), where
    )


@dataclass(frozen=True)
class _Laid:
    quads: list[Quad]  # of the cards that are to be marked
    cards: Image
    copy: bool = False
    even: bool = False  # lit as by a scanner


def _spread(rng: Generator, view: Image, pools: Pools, subject: str, close: bool) -> _Laid:
    """Several cards, or a page or a screen with any number. In a close view only the framed one is marked."""
    counts = {"loose": [0, 0, 72, 14, 8, 6], "sheet": [7, 43, 36, 3, 6, 5], "screen": [8, 82, 10, 0, 0, 0]}[subject]
    count = int(rng.choice([int(close), 1, 2, 3, 4, rng.integers(5, 13)], p=np.array(counts) / 100))
    quads, carrier = spreads.in_rows(rng, max(count, 1), subject == "loose"), None
    if subject == "loose":
        bounds = Box(*np.min(quads, (0, 1)), *np.max(quads, (0, 1)))
    else:
        pool = pools.sheets if subject == "sheet" else pools.screens
        carrier = pool[rng.integers(len(pool))]
        bounds = Box(0, 0, *carrier.picture.shape[1::-1])
        # A card is 0.29 of an A4 page long, unless the copier enlarged it.
        share = rng.uniform(0.25, 0.33) if subject == "sheet" and rng.random() < 0.6 else rng.uniform(0.33, 0.75)
        quads = spreads.fitted(rng, quads, carrier.room, share * carriers.LENGTH)[:count]
    fills = rng.random() < {"loose": 0.12, "sheet": 0.5, "screen": 0.12}[subject]
    framed = int(rng.integers(max(count, 1)))
    ends = (quads[framed], _close_pose(rng)) if close else (bounds.corners(), _spread_pose(rng, bounds, fills))
    move = cv2.getPerspectiveTransform(ends[0].astype(np.float32), ends[1].astype(np.float32))
    copy, shadow = subject == "sheet" and rng.random() < 0.6, rng.uniform(0.1, 0.6) * (rng.random() < 0.7)
    if carrier:
        picture, shrink = carrier.picture.copy(), 1 if close else 2
        for quad in quads:
            paint.polygon(picture, (quad - quad.mean(0)) * rng.uniform(1.04, 1.3) + quad.mean(0), carrier.ground)
        if copy and quads and rng.random() < 0.4:
            carriers.countersign(rng, picture, quads[-1])
        picture, small = picture if close else cv2.pyrDown(picture), move @ np.diag([shrink, shrink, 1])
        reach = paint.rounded_mask((picture.shape[1], len(picture)), 30 / shrink * (subject == "screen" and not fills))
        reach = np.full(VIEW, 255, np.uint8) if fills else cv2.warpPerspective(reach, small, VIEW)
        view[:] = paint.cast_shadow(view, reach, rng.normal(0, 1, 2), 1, shadow)
        paint.lay(view, cv2.warpPerspective(picture, small, VIEW, borderMode=cv2.BORDER_REPLICATE), reach)
        # Cards laid on a scanner's glass cast a thin shadow; printed ones cast none.
        shadow *= subject == "sheet" and not copy and rng.random() < 0.4
    # A fax has only black and white.
    white, contrast = rng.uniform((0.7, 0.7), (1.25, 1.4)) if rng.random() < 0.8 else (rng.uniform(0.6, 0.82), 3)
    copier = white, contrast, rng.random() * (rng.random() < 0.4)
    cards: Image = np.zeros(VIEW, np.uint8)
    marked: list[Quad] = []
    for index, flat in enumerate(quads):
        face, quad = _pick(rng, pools.faces), _moved(flat, move)
        if close and index != framed and (np.abs(quad - VIEW_SIZE / 2).max() > 3 * VIEW_SIZE):
            continue
        face = face if face.shape[1] > len(face) else cv2.rotate(face, cv2.ROTATE_90_CLOCKWISE)
        if carrier and subject == "sheet":
            face = cv2.transform(copies.photocopied(face, *copier) if copy else face, np.diag(carrier.ground) / 255)
        alpha = _lay(rng, view, face, quad, shadow)
        if not close or index == framed:
            cards, marked = cv2.add(cards, alpha), [*marked, quad]
    if subject == "screen" and not fills and rng.random() < 0.7:
        _moire(rng, view, reach)
    return _Laid(marked, cards, copy, fills)


def _single(rng: Generator, view: Image, pools: Pools, subject: str, close: bool, parts: bool) -> _Laid:
    face = _pick(rng, pools.forms if rng.random() < (0.15 if subject == "cropped" else 0.025) else pools.faces)
    if subject == "cropped":
        quad = _square(rng, rng.uniform(-0.03, 0.03), 0.012) if rng.random() < 0.5 else _square(rng, 0, 0)
    elif parts and close and rng.random() < 0.18:
        quad = _part_pose(rng)
    else:
        quad = _close_pose(rng) if close else _far_pose(rng, face)
    if subject != "cropped" and rng.random() < 0.12:
        hands.add_palm(rng, view, quad, hands.skin_colour(rng))
    if subject == "nothing":
        if rng.random() < 0.5:
            _lay(rng, view, _pick(rng, pools.lookalikes), quad, rng.uniform(0, 0.6))
        return _Laid([], np.zeros(VIEW, np.uint8))
    # Half the difficulty of real pictures is a pale card on something as pale.
    if rng.random() < 0.12:
        tone = np.percentile(face[::9, ::9], 70, (0, 1)) - np.percentile(view[::9, ::9], 70, (0, 1))
        view[:] = cv2.add(view, np.append(tone + rng.normal(0, 8) + rng.normal(0, 4, 3), 0))
    if subject != "cropped" and rng.random() < 0.12:
        _underlay(rng, view, pools, quad)
    if subject != "cropped" and rng.random() < 0.06:
        _facing_page(rng, view, pools, face, quad)
    cards = _lay(rng, view, face, quad, rng.uniform(0.1, 0.6) * (rng.random() < 0.7))
    return _Laid([quad], cards, even=subject == "cropped" and rng.random() < 0.55)


def compose(rng: Generator, pools: Pools, parts: bool) -> tuple[Image, Image]:
    """A network input, and a mask for each of `MASKS`, with one more for where the picture reaches.

    With `parts`, some close views hold only a part of the card.
    """
    subject = str(rng.choice(list(SUBJECTS), p=list(SUBJECTS.values())))
    close = subject != "cropped" and rng.random() < (0.42 if subject == "card" else 0.33)
    view = _desk(rng, pools, close)
    if not close and rng.random() < 0.12:
        thing = _pick(rng, pools.lookalikes)
        _lay(rng, view, thing, _far_pose(rng, thing) * 0.6 + rng.uniform(0, 0.4 * VIEW_SIZE, 2), rng.uniform(0, 0.6))
    if subject in ("loose", "sheet", "screen"):
        laid = _spread(rng, view, pools, subject, close)
    else:
        laid = _single(rng, view, pools, subject, close, parts)
    fingers, cores, skin = np.zeros(VIEW, np.uint8), np.zeros(VIEW, np.uint8), hands.skin_colour(rng)
    for quad in laid.quads:
        paint.polygon(cores, _moved(CORE, cv2.getPerspectiveTransform(UNIT, quad.astype(np.float32))) - 0.5, (255,))
    if not laid.even and subject != "sheet":
        held = laid.quads[0] if laid.quads else _close_pose(rng)
        if laid.quads and rng.random() < 0.25:
            _glare(rng, view, held, laid.cards)
        for _ in range(rng.choice(3, p=[0.68, 0.26, 0.06]) if subject != "cropped" else 0):
            fingers |= hands.add_thumb(rng, view, held, skin, reach=rng.choice([0.6, 2.5]))
    seen = _frame_edge(rng) if close and rng.random() < 0.35 else np.full(VIEW, 255, np.uint8)
    view = _exposed(rng, view, pools, even=laid.even or rng.random() < 0.12)
    planes: list[Image] = [laid.cards, fingers, cores, laid.cards * laid.copy, laid.cards * (subject == "screen"), seen]
    masks = [cv2.resize(plane, (MASK_SIZE, MASK_SIZE), interpolation=cv2.INTER_AREA) for plane in planes]
    return network_input(view, seen if close else None), np.stack(masks)
