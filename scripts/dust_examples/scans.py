"""A simulated scan of a scene with its damage, and the truth about it."""

import cv2
import numpy as np
from numpy.random import Generator

from .chance import blurred, spread
from .damage import blots, cover
from .night import by_night, halation

CLEAN, LIGHT, DARK, EITHER_WAY = range(4)


def example(rng: Generator, scene: np.ndarray, side: int, zoom: float) -> tuple[np.ndarray, np.ndarray]:
    """8-bit RGB, and a square that holds CLEAN, LIGHT, DARK or EITHER_WAY for each pixel."""
    # Most squares teach little, so the one of two with more small detail is often taken.
    squares = [_framed(rng, scene, side, zoom) for _ in range(rng.integers(1, 3))]
    clean = _exposed(rng, max(squares, key=lambda one: float(np.square(one - cv2.medianBlur(one, 5)).sum())))
    size = spread(rng, 0.36, 1.3) if rng.random() < 0.83 else spread(rng, 1.3, 3.5)
    crisp = rng.random() < 0.07  # opaque, and on whole pixels: dirt on the glass of a coarse scanner
    size += 0.8 * crisp
    softness = 0 if crisp else size**0.8 * rng.uniform(0.05, 0.6)
    lens = spread(rng, 0.35, 1.6) if rng.random() < 0.58 else 0
    clean = blurred(clean, float(np.hypot(softness, lens)))
    if rng.random() < 0.06:
        _border(rng, clean)
    grain = _grain(rng, clean, softness)
    clean = clean + grain

    if rng.random() < 0.05:  # dust on the scanner's glass is softer than the scene
        size, softness, crisp = spread(rng, 1.2, 3), rng.uniform(0.5, 1.2), False
    dirty, covers = clean, np.zeros((2, side, side), np.float32)
    blotted = rng.random() < 0.13
    for polarity in [[], [0], [1], [0, 1]][0 if blotted else rng.choice(4, p=[0.14, 0.54, 0.26, 0.06])]:
        covers[polarity] = blurred(cover(rng, side, size, light=polarity == 0), softness)
        if crisp:
            covers[polarity] = (covers[polarity] > 0.35) * min(1, rng.uniform(0.6, 1.5))
        elif rng.random() < 0.25:
            covers[polarity] *= rng.uniform(0.3, 0.8)
        elif rng.random() < 0.12:  # the emulsion lifts beside a crack, and scatters light
            covers[polarity] = np.maximum(
                covers[polarity], 0.7 * blurred(covers[polarity], spread(rng, 1, 2))
            )
        dirty = _soiled(rng, dirty, covers[polarity][..., None], light=polarity == 0)
    for polarity in [[0], [1], [0, 1]][rng.integers(3)] if blotted else []:
        opacity = blurred(blots(rng, side), softness)
        covers[polarity] = np.maximum(covers[polarity], opacity)
        shade = abs(1 - polarity - 0.2 * rng.random() ** 2)
        dirty = dirty + opacity[..., None] * (shade - dirty)
    if rng.random() < 0.3:  # the noise is the scanner's, and lies on the damage too
        dirty = dirty + grain * covers.max(axis=0)[..., None]
    if rng.random() < 0.6:
        amount, radius = rng.uniform(0.2, 2.2), spread(rng, 0.45, 1.1)
        clean, dirty = (values + amount * (values - blurred(values, radius)) for values in (clean, dirty))
    clean, dirty = np.clip(clean, 0, 1), np.clip(dirty, 0, 1)

    darker = blurred(covers[1], 1) > blurred(covers[0], 1)
    shows, worth_filling = _visibility(clean, dirty)
    truth = np.select([worth_filling & darker, worth_filling, shows], [DARK, LIGHT, EITHER_WAY], CLEAN)
    return _stored(rng, dirty), truth.astype(np.uint8)


def _stored(rng: Generator, values: np.ndarray) -> np.ndarray:
    scan = np.rint(values * 255).astype(np.uint8)
    if rng.random() < 0.4:
        sampling = (
            cv2.IMWRITE_JPEG_SAMPLING_FACTOR_420
            if rng.random() < 0.7
            else cv2.IMWRITE_JPEG_SAMPLING_FACTOR_444
        )
        settings = [
            cv2.IMWRITE_JPEG_QUALITY,
            int(rng.integers(65, 99)),
            cv2.IMWRITE_JPEG_SAMPLING_FACTOR,
            sampling,
        ]
        scan = cv2.imdecode(cv2.imencode(".jpg", scan[..., ::-1], settings)[1], cv2.IMREAD_COLOR)[
            ..., ::-1
        ].copy()
    return np.dstack([cv2.cvtColor(scan, cv2.COLOR_RGB2GRAY)] * 3) if rng.random() < 0.12 else scan


def _framed(rng: Generator, scene: np.ndarray, side: int, zoom: float) -> np.ndarray:
    cut = min(round(side / zoom), *scene.shape[:2])
    top, left = (rng.integers(extent - cut + 1) for extent in scene.shape[:2])
    piece = scene[top : top + cut, left : left + cut]
    if rng.random() < 0.3:
        turn = cv2.getRotationMatrix2D((cut / 2, cut / 2), rng.uniform(-45, 45), 1)
        piece = cv2.warpAffine(piece, turn, (cut, cut), flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT)
    piece = cv2.resize(piece, (side, side), interpolation=cv2.INTER_AREA if cut > side else cv2.INTER_CUBIC)
    return np.ascontiguousarray(np.rot90(piece[:: rng.choice([-1, 1])], rng.integers(4)), np.float32) / 255


def _exposed(rng: Generator, scene: np.ndarray) -> np.ndarray:
    """The scene in other colours and tones."""
    if rng.random() < 0.1:
        scene = 1 - scene
    saturation = 0 if rng.random() < 0.12 else rng.uniform(0.3, 1.4)
    mixing = saturation * np.eye(3)[rng.permutation(3)] + (1 - saturation) / 3
    scene = np.clip(cv2.transform(scene, mixing), 0, 1)
    scene = scene ** (spread(rng, 0.6, 1.7) * rng.normal(1, 0.1, 3)).astype(np.float32)
    if rng.random() < 0.15:
        scene = by_night(rng, scene)
        return halation(rng, scene) if rng.random() < 0.5 else scene
    if rng.random() < 0.06:
        scene = halation(rng, scene)
    black, white = 0.3 * rng.random() ** 3, 1.1 - 0.6 * rng.random() ** 2
    return np.clip(black + (white - black) * scene, 0, 1)


def _border(rng: Generator, scene: np.ndarray) -> None:
    """The edge of a frame, often with a thin line along it."""
    turned, edge = np.rot90(scene, rng.integers(4)), rng.integers(8, 45)
    turned[edge : edge + rng.integers(0, 4)] += rng.uniform(-0.4, 0.6)
    turned[:edge] = rng.beta(0.4, 0.6)


def _grain(rng: Generator, scene: np.ndarray, softness: float) -> np.ndarray:
    noise = rng.standard_normal(scene.shape, dtype=np.float32)
    coloured = rng.random() ** 2
    heavy = rng.random() < 0.25  # fast or thin film, whose grain clumps
    width = rng.uniform(0.2, 0.9) if heavy else softness * rng.uniform(0.5, 1.5)
    noise = blurred(coloured * noise + (1 - coloured) * noise[..., :1], max(width, 0.6 * softness))
    if heavy and rng.random() < 0.4:
        noise += rng.uniform(-0.05, 0.15) * noise**2 / float(noise.std())
    strength = spread(rng, 0.018, 0.06) if heavy else spread(rng, 0.0015, 0.025)
    by_tone = np.abs(1 + rng.uniform(-1.2, 1.2) * (scene - 0.5))
    return noise * by_tone * (strength / float(noise.std()))


def _soiled(rng: Generator, scene: np.ndarray, opacity: np.ndarray, *, light: bool) -> np.ndarray:
    shade = 1 - 0.3 * rng.random() ** 2 if light else 0.2 * rng.random() ** 2
    colour = (shade + rng.normal(0, 0.025, 3)).astype(np.float32)
    if light and rng.random() < 0.2:  # yellowed paper, or a scratch through one dye layer
        colour -= np.float32([0, 0.3, 1] if rng.random() < 0.6 else rng.random(3)) * rng.uniform(0, 0.35)
    if light and rng.random() < 0.15:  # a crack in a print casts a shadow to one side
        aside = np.roll(opacity, rng.integers(-2, 3, 2), axis=(0, 1))
        scene = scene * (1 - rng.uniform(0, 0.4) * aside)
    if light and rng.random() < 0.15:  # a print's dust is no whiter than its paper
        colour = 0.5 * colour + 0.5 * np.minimum(scene.mean(axis=(0, 1)) + 0.35, 1)
    if light and rng.random() < 0.3:  # dust on a negative adds density, whatever lies below it
        return scene + opacity * colour * rng.uniform(0.4, 1)
    return scene + opacity * (colour - scene)


def _visibility(clean: np.ndarray, dirty: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where the damage shows at all, and where it is larger than the error that a fill would make."""
    grey = cv2.cvtColor(clean, cv2.COLOR_RGB2GRAY)
    change = np.abs(cv2.cvtColor(dirty, cv2.COLOR_RGB2GRAY) - grey)
    texture = cv2.blur(np.abs(grey - blurred(grey, 1.2)), (7, 7))
    peak = cv2.dilate(change, np.ones((5, 5), np.uint8))
    shows = change > np.maximum(0.008 + 0.5 * texture, 0.04 * peak)
    return shows, (change > np.maximum(0.012 + texture, 0.07 * peak)) & (peak > 0.03 + 2.5 * texture)
