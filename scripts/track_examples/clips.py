"""A figure in a landscape, with what misleads a tracker: parallax, ripples, twins, shadows, spray, posts."""

from collections.abc import Iterator
from functools import cache

import cv2
import numpy as np
from dust_examples.chance import clouds, spread
from dust_examples.photographs import photographs
from dust_examples.scenes import collage
from numpy.random import Generator

from rbtr_cli.imaging.resampling import grid

from .figures import Figure, Wave, any_colour, lay, pose, repainted, sampled

SIZE = (288, 192)
_MIDDLE = np.array(SIZE) / 2
_SIDE = 384


@cache
def _textures() -> list[np.ndarray]:
    rng = np.random.default_rng(0)
    pictures = [*photographs(), *(collage(rng) for _ in range(24))]
    return [cv2.resize(one, (_SIDE, _SIDE), interpolation=cv2.INTER_AREA) for one in pictures]


def _texture(rng: Generator) -> np.ndarray:
    return _textures()[rng.integers(len(_textures()))]


def _ground(rng: Generator) -> np.ndarray:
    texture = _texture(rng)
    if rng.random() < 0.25:  # Grass, gravel or water.
        rough = clouds(rng, _SIDE, spread(rng, 1, 4)) + clouds(rng, _SIDE, spread(rng, 5, 40))
        texture = cv2.addWeighted(
            texture, 0.3, np.dstack([np.clip(128 + 35 * rough, 0, 255).astype("u1")] * 3), 0.7, 0
        )
    return (
        texture if rng.random() < 0.35 else repainted(rng, texture, spread(rng, 0.25, 1.3), any_colour(rng))
    )


def _cloths(rng: Generator, grounds: list[np.ndarray]) -> list[np.ndarray]:
    cloths = []
    for _ in range(rng.integers(1, 5)):
        colour = any_colour(rng)
        if rng.random() < 0.3:  # Camouflage.
            colour = (
                np.array(cv2.mean(grounds[rng.integers(2)])[:3]) + rng.normal(0, 18) + rng.normal(0, 6, 3)
            )
        cloths.append(repainted(rng, _texture(rng), spread(rng, 0.35, 1.8), colour))
    return cloths


def _crowded(rng: Generator, ground: np.ndarray, cloths: list[np.ndarray], size: float) -> np.ndarray:
    """With onlookers, some of whom are dressed as the figure is."""
    ground, cover = ground.copy(), np.zeros(ground.shape[:2], np.uint8)
    cloths = [*cloths, *_cloths(rng, [ground, ground]), _texture(rng)]
    for _ in range(3):
        onlooker = Figure(
            rng, [cloths[place] for place in rng.permutation(len(cloths))], size * spread(rng, 0.3, 1), 0
        )
        for _ in range(rng.integers(2, 9)):
            onlooker.draw(ground, cover, pose(rng.uniform(0, _SIDE, 2), rng.uniform(0, 7)), 0)
    return ground


def _smeared(picture: np.ndarray, shift: np.ndarray) -> np.ndarray:
    across, down = (2 * int(min(abs(length), 9) / 2) + 1 for length in shift)
    return picture if across == down == 1 else cv2.blur(picture, (across, down))


def clip(rng: Generator, count: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Frames of RGB bytes, each with the share of every pixel that the figure takes."""
    grounds = [_ground(rng), _ground(rng)]
    cloths, size = _cloths(rng, grounds), spread(rng, 9, 45)
    grounds = [_crowded(rng, ground, cloths, size) if rng.random() < 0.45 else ground for ground in grounds]
    figure = Figure(rng, cloths, size, rng.uniform(0.05, 1.2))
    is_still = rng.random() < 0.2
    pan = np.zeros(2) if is_still else rng.normal(0, spread(rng, 0.5, 8), 2) * [1, 0.25]
    shake = [Wave(rng, 0 if is_still else spread(rng, 0.5, 15), spread(rng, 0.05, 0.4)) for _ in range(2)]
    zoom, roll = Wave(rng, 0.15 * (not is_still), 0.05), Wave(rng, 0.04 * (not is_still), 0.08)
    path = [Wave(rng, spread(rng, 4, reach), spread(rng, 0.03, 0.16)) for reach in (130, 45)]
    rests = rng.random() < 0.08  # A sign or a parked car, which moves as the background does.
    home, growth = _MIDDLE + rng.normal(0, [30, 18]), Wave(rng, rng.uniform(0, 0.7), 0.04)
    approach = np.clip(rng.normal(0, 0.025) * (rng.random() < 0.5), *np.log(np.array([8, 60]) / size) / count)
    wobble = rng.uniform(0, 0.06) * size * (rng.random() < 0.5 and not rests)
    if rests:
        figure, pan = Figure(rng, cloths, size, 0), pan / 3
    horizon, parallax = rng.uniform(-40, 230), rng.uniform(0, 1.5) * (not rests)
    origins = [
        pose(rng.uniform(0, _SIDE, 2), rng.choice([0, 0, 1.57]), *[spread(rng, 0.6, 1.5)] * 2)
        for _ in grounds
    ]
    ripples = rng.uniform(1, 5) * (rng.random() < 0.2)
    waves = np.dstack([clouds(rng, _SIDE, spread(rng, 6, 25)) for _ in range(2)]).astype(np.float32)
    others = [
        (
            Figure(
                rng,
                cloths if rng.random() < 0.25 else _cloths(rng, grounds),
                size * spread(rng, 0.4, 1.3),
                rng.uniform(0, 0.6) * (walks := rng.random() < 0.4),
            ),
            home + rng.normal(0, [2.5 * size + 20, 1.5 * size]) + pan * rng.uniform(0, count),
            rng.normal(0, 1.5, 2) * [1, 0.3] * walks,
            walks,
        )
        for _ in range(rng.choice([0, 1, 2, 4]))
    ]
    posts = []
    for _ in range(rng.choice([0, 0, 0, 0, 1, 1, 3])):
        post = Figure(rng, _cloths(rng, grounds), size * spread(rng, 0.4, 1.3), 0)
        slim = pose(
            np.zeros(2), rng.normal(0, 0.15), *((spread(rng, 0.15, 1.3), 8) if rng.random() < 0.7 else (1, 1))
        )
        post.parts = post.parts[:1] if slim[1, 1] > 2 else post.parts
        speed = (
            -pan[0] * rng.uniform(1.2, 2.5) if abs(pan[0]) > 2 else rng.choice([-1, 1]) * rng.uniform(3, 9)
        )
        posts.append((post, slim, speed, rng.uniform(8, count + 4), rng.normal(0, size)))
    shadow = rng.uniform(0.2, 0.65) * (rng.random() < 0.4)
    cast = pose(np.array([0, size * rng.uniform(0.6, 1.6)])) @ np.array(
        [[1, rng.normal(0, 1), 0], [0, -rng.uniform(0.15, 0.6), 0], [0, 0, 1]]
    )
    spray, spray_at = rng.random() < 0.25, rng.normal(0, 0.8 * size, 2)
    smoke, lasting = np.zeros(SIZE[::-1], np.float32), rng.uniform(0.3, 1)
    spray_colour = (
        np.full((*SIZE[::-1], 3), rng.uniform(150, 255) + rng.normal(0, 5, 3)).clip(0, 255).astype("u1")
    )
    exposure, light, shutter = Wave(rng, 0.15, 0.08), Wave(rng, 0.3, 0.1), rng.uniform(0, 0.6)
    noise = rng.normal(0, spread(rng, 0.4, 4), (SIZE[1] + 32, SIZE[0] + 32, 3)).astype(np.int16)
    haze, softness = rng.uniform(0.45, 1) if rng.random() < 0.3 else 1, rng.uniform(0.3, 0.8)
    places, last = grid(SIZE[::-1]), None
    for time in range(count):
        jolt = np.array([shake[0](time), shake[1](time) / 2])
        scale = np.exp(zoom(time))
        lens = pose(_MIDDLE - jolt, roll(time), scale, scale) @ pose(-_MIDDLE)
        world = lens @ pose(-pan * time)
        frame = sampled(grounds[0], origins[0] @ np.linalg.inv(world), SIZE)
        shear = np.eye(3)
        shear[0, 1:] = np.array([1, -horizon]) * parallax * pan[0] * (time - count / 2) / 400
        near = sampled(grounds[1], origins[1] @ shear @ np.linalg.inv(world), SIZE)
        if ripples:
            swell = sampled(waves, pose(np.array([0.7, 1.5]) * time), SIZE) * np.float32(ripples)
            near = cv2.remap(near, places + swell, None, cv2.INTER_LINEAR, None, cv2.BORDER_REFLECT)
        depth = places @ np.linalg.inv(world)[1, :2].astype("f4") + np.float32(np.linalg.inv(world)[1, 2])
        lay(frame, near, np.clip(depth - np.float32(horizon), 0, 1))
        for other, start, speed, walks in others:
            other.draw(frame, np.zeros(SIZE[::-1], "u1"), world @ pose(start + speed * time), time * walks)
        frame = _smeared(frame, pan * shutter)
        grown = np.exp(growth(time) - growth(0) + approach * time)
        placed = lens @ pose(home + np.array([path[0](time), path[1](time)]), 0, grown, grown)
        placed = world @ pose(home) if rests else placed
        at, cover = placed[:2, 2], np.zeros(SIZE[::-1], np.uint8)
        if spray:
            puff = np.exp(
                -(((places - (at + spray_at).astype("f4")) / np.float32(1.3 * size * grown)) ** 2)
                @ np.ones(2, "f4")
            )
            billow = sampled(waves, pose(np.array([2.5, 1]) * time), SIZE)[..., 0]
            smoke = np.maximum(
                puff, sampled(smoke, pose(pan + np.array([0, 0.5])), SIZE) * np.float32(lasting)
            )
            lay(frame, spray_colour, np.clip(smoke * (1 + 0.6 * billow), 0, 1))
        layer = frame.copy()
        figure.draw(layer, cover, placed, 0 if rests else time)
        if wobble:  # Cloth and fur, which no flow follows exactly.
            bent = places + sampled(waves, pose(np.array([3, -4]) * time), SIZE) * np.float32(wobble)
            layer, cover = (cv2.remap(plane, bent, None, cv2.INTER_LINEAR) for plane in (layer, cover))
        if shadow:
            shade = cv2.blur(cv2.warpAffine(cover, (pose(at) @ cast @ pose(-at))[:2], SIZE), (3, 3))
            lay(frame, np.zeros_like(frame), shade * np.float32(shadow / 255))
        travel = shutter * (at - (at if last is None else last))
        share, last = _smeared(cover, travel) / np.float32(255), at
        lay(frame, cv2.convertScaleAbs(_smeared(layer, travel), alpha=np.exp(light(time))), share)
        front = np.zeros_like(cover)
        for post, slim, speed, when, height in posts:
            post.draw(frame, front, pose(home - jolt + [speed * (time - when), height]) @ slim, 0)
        frame = cv2.GaussianBlur(frame, (3, 3), softness)
        top, left = rng.integers(0, 32, 2)
        grain = noise[top : top + SIZE[1], left : left + SIZE[0]]
        frame = cv2.addWeighted(
            frame, haze * np.exp(exposure(time)), grain, 1, 130 * (1 - haze), dtype=cv2.CV_8U
        )
        yield frame, share * (1 - front / np.float32(255))
