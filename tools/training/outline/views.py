"""Composes training pictures straight at the network's size, from pools of desks and faces that are drawn once."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from appliance.vision.outline.masks import CLOSE_MARGIN, MASK_SIZE, VIEW_SIZE, network_input
from appliance.vision.types import Box, Image, Quad
from tools.specimens import KINDS, draw_card
from tools.specimens.scenes import camera, desks, hands, paint, poses
from tools.training.outline.faces import KEPT_LENGTH, draw_face, stock

VIEW = (VIEW_SIZE, VIEW_SIZE)
DESK_SIZE = 256
DESK_SHARES = {"clutter": 36, "keyboard": 11, "hand": 7, "forms": 12, "cloth": 9, "pale": 7, "wood": 4, "mat": 5}


@dataclass(frozen=True)
class Pools:
    desks: list[Image]
    faces: list[Image]
    pages: list[Image]  # what faces a passport's data page
    noise: Image


def _specimen(seed: int) -> Image:
    face = draw_card(seed, list(KINDS)[seed % len(KINDS)], "train").image
    shrink = KEPT_LENGTH / max(face.shape)
    return cv2.resize(face, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA)


def draw_pools(rng: Generator, count: int) -> Pools:
    kinds = [camera.DESKS[name] for name, share in DESK_SHARES.items() for _ in range(share)]
    kinds += [desks.lid] * 5 + [desks.marbled] * 4
    drawn = (kinds[index % len(kinds)](rng, (DESK_SIZE * 3 // 2,) * 2) for index in range(count))
    return Pools(
        [cv2.resize(desk, (DESK_SIZE, DESK_SIZE), interpolation=cv2.INTER_AREA) for desk in drawn],
        [draw_face(rng) for _ in range(count * 3 // 2)] + 3 * [_specimen(seed) for seed in range(count // 10)],
        [cv2.resize(stock(rng, (384, 270)), (128, 90), interpolation=cv2.INTER_AREA) for _ in range(count // 10 + 1)],
        rng.standard_normal((3 * VIEW_SIZE, 3 * VIEW_SIZE, 3), np.float32),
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


def compose(rng: Generator, pools: Pools, parts: bool) -> tuple[Image, Image]:
    """A network input, and three masks: the card, fingers on it, and where the picture reaches.

    With `parts`, some close views hold only a part of the card.
    """
    kind = rng.choice(["far", "close", "cropped", "empty"], p=[0.48, 0.35, 0.08, 0.09])
    close = kind == "close" or (kind == "empty" and rng.random() < 0.3)
    view, face, skin = _desk(rng, pools, close), _pick(rng, pools.faces), hands.skin_colour(rng)
    card, fingers = np.zeros(VIEW, np.uint8), np.zeros(VIEW, np.uint8)
    if kind == "cropped":
        quad = _square(rng, rng.uniform(-0.03, 0.03), 0.012) if rng.random() < 0.5 else _square(rng, 0, 0)
    elif parts and kind == "close" and rng.random() < 0.18:
        quad = _part_pose(rng)
    else:
        quad = _square(rng, CLOSE_MARGIN, rng.choice([0.012, 0.025, 0.05])) if close else _far_pose(rng, face)
    if kind != "cropped" and rng.random() < 0.12:
        hands.add_palm(rng, view, quad, skin)
    if kind != "empty":
        # Half the difficulty of real pictures is a pale card on something as pale.
        if rng.random() < 0.12:
            tone = np.percentile(face[::9, ::9], 70, (0, 1)) - np.percentile(view[::9, ::9], 70, (0, 1))
            view = cv2.add(view, np.append(tone + rng.normal(0, 8) + rng.normal(0, 4, 3), 0))
        if kind != "cropped" and rng.random() < 0.12:
            _underlay(rng, view, pools, quad)
        if kind != "cropped" and rng.random() < 0.06:
            _facing_page(rng, view, pools, face, quad)
        card = _lay(rng, view, face, quad, rng.uniform(0.1, 0.6) * (rng.random() < 0.7))
        if rng.random() < 0.25:
            _glare(rng, view, quad, card)
    for _ in range(rng.choice(3, p=[0.68, 0.26, 0.06]) if kind != "cropped" else 0):
        fingers |= hands.add_thumb(rng, view, quad, skin, reach=rng.choice([0.6, 2.5]))
    seen = _frame_edge(rng) if close and rng.random() < 0.35 else np.full(VIEW, 255, np.uint8)
    view = _exposed(rng, view, pools, even=rng.random() < (0.6 if kind == "cropped" else 0.15))
    masks = cv2.resize(cv2.merge([card, fingers, seen]), (MASK_SIZE, MASK_SIZE), interpolation=cv2.INTER_AREA)
    return network_input(view, seen), masks.transpose(2, 0, 1)
