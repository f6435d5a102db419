"""Drawn damage, as the share of each pixel that it covers."""

import cv2
import numpy as np
from numpy.random import Generator

from .chance import clouds, spread, stroke, walk

FINE = 4  # drawn at this many times the size, since most damage is under a pixel wide


def cover(rng: Generator, side: int, size: float, *, light: bool) -> np.ndarray:
    """A square of opacities. `size` is the width of a typical hair, in pixels."""
    canvas = np.zeros((FINE * side, FINE * side), np.uint8)
    kinds = [
        (_specks, 0.8),
        (_grit, 0.25),
        (_hairs, 0.4),
        (_scratches, 0.55 if light else 0.17),
        (_creases, 0.22 if light else 0.04),
    ]
    for draw, share in kinds:
        if rng.random() < share:
            draw(rng, canvas, FINE * size)
    opacity = cv2.resize(canvas, (side, side), interpolation=cv2.INTER_AREA).astype(np.float32) / 255
    uneven = 1 + rng.uniform(0, 0.3) * clouds(rng, side, size * spread(rng, 1.5, 10))
    uneven *= 1 + 0.35 * rng.random() ** 2 * clouds(rng, side, 1.3 * max(size, 1))
    return np.clip(opacity * uneven, 0, 1)


def blots(rng: Generator, side: int) -> np.ndarray:
    """A square of opacities: a few solid ovals, such as drops and pinholes leave, and perhaps a hair."""
    fine = FINE if rng.random() < 0.6 else 1
    canvas, largest = np.zeros((fine * side, fine * side), np.uint8), rng.uniform(3, 9)
    for _ in range(rng.integers(1, 6)):
        stretch = 1 if rng.random() < 0.4 else rng.uniform(0.35, 1)
        radii = np.ceil(fine * rng.uniform(1, largest) * np.array([1, stretch])).astype(int)
        cv2.ellipse(canvas, rng.integers(0, len(canvas), 2), radii, rng.uniform(0, 180), 0, 360, 255, -1)
    if rng.random() < 0.35:
        headings = rng.uniform(0, 7) + rng.normal(0, spread(rng, 0.08, 0.5), 16).cumsum()
        path = walk(rng.uniform(0, len(canvas), 2), headings, fine * spread(rng, 20, 110))
        stroke(canvas, path, 255, fine * rng.uniform(0.8, 2.2))
    opacity = cv2.resize(canvas, (side, side), interpolation=cv2.INTER_AREA).astype(np.float32) / 255
    return opacity * min(1, rng.uniform(0.65, 1.4))


def _opacity(rng: Generator) -> float:
    return 255 * min(1, rng.uniform(0.2, 1.4))


def _specks(rng: Generator, canvas: np.ndarray, size: float) -> None:
    for _ in range(int(spread(rng, 1, 40 * min(1, FINE / size) ** 1.5))):
        at = rng.uniform(0, len(canvas), 2)
        radius = min(size * 0.75 * rng.lognormal(0, 0.6), 9 * FINE)
        if rng.random() < 0.25:  # a scrap of lint
            headings = rng.uniform(0, 7) + rng.normal(0, 0.5, 5).cumsum()
            stroke(canvas, walk(at, headings, radius * rng.uniform(2, 8)), _opacity(rng), 0.9 * radius)
            continue
        angles = np.linspace(0, 2 * np.pi, 12, endpoint=False)
        radii = radius * rng.lognormal(0, rng.uniform(0, 0.4), 12)
        stretch, turn = max(1, spread(rng, 0.8, 2.2)), np.exp(1j * rng.uniform(0, np.pi))
        outline = radii * (stretch * np.cos(angles) + 1j * np.sin(angles)) * turn
        corners = at + np.stack([outline.real, outline.imag], axis=1)
        cv2.fillPoly(canvas, [np.rint(corners).astype(np.int32)], _opacity(rng))


def _grit(rng: Generator, canvas: np.ndarray, size: float) -> None:
    """Clusters and trails of the smallest specks."""
    for _ in range(rng.integers(1, 4)):
        middle, shape = rng.uniform(0, len(canvas), 2), rng.normal(0, FINE * spread(rng, 2, 10), (2, 2))
        for at in middle + rng.normal(0, 1, (rng.integers(3, 12), 2)) @ shape:
            stroke(canvas, rng.normal(at, 0.4 * size, (2, 2)), _opacity(rng), size * rng.uniform(0.5, 1.2))


def _hairs(rng: Generator, canvas: np.ndarray, size: float) -> None:
    knot = rng.uniform(0, len(canvas), 2) if rng.random() < 0.3 else None
    for _ in range(rng.integers(1, 3) if knot is None else rng.integers(2, 4)):
        bends = np.interp(np.linspace(0, 7, 48), np.arange(8), rng.standard_t(3, 8))
        headings = rng.uniform(0, 7) + (rng.normal(0, 0.04) + bends * spread(rng, 0.02, 0.25)).cumsum()
        length = spread(rng, 12, 170) * (max(size, FINE) * FINE) ** 0.5
        if rng.random() < 0.25:  # a fibre that kinks and crosses itself
            headings += (rng.normal(0, 1.6, 48) * (rng.random(48) < 0.12)).cumsum()
        path = walk(np.zeros(2), headings, length)
        middle = rng.uniform(0, len(canvas), 2) if knot is None else rng.normal(knot, 3 * FINE)
        path += middle - path[24]
        stroke(canvas, path, max(_opacity(rng), _opacity(rng)), size * rng.uniform(0.5, 1.3))


def _scratches(rng: Generator, canvas: np.ndarray, size: float) -> None:
    """Straight lines that fade in and out. Those from a camera or a tank all run along the film."""
    along = rng.choice([0, np.pi / 2]) + rng.normal(0, 0.02) if rng.random() < 0.6 else rng.uniform(0, 7)
    disorder = spread(rng, 0.002, 0.03) if rng.random() < 0.7 else 1
    for _ in range(int(spread(rng, 1, 12 * min(1, FINE / size)))):
        length = spread(rng, 5, 160) * FINE
        headings = rng.normal(along, disorder) + rng.normal(0, 0.003) * np.arange(24)
        path = walk(np.zeros(2), headings, length)
        path += rng.uniform(0, len(canvas), 2) - path[12]
        depth = np.sin(np.linspace(0.2, 2.9, 24)) ** 0.5 * rng.normal(1, rng.uniform(0.05, 0.4), 24)
        width = (size * FINE) ** 0.5 * rng.uniform(0.25, 0.95)
        for step, opacity in enumerate(np.clip(depth * _opacity(rng), 0, 255)):
            stroke(canvas, path[step : step + 2], float(opacity), width)


def _creases(rng: Generator, canvas: np.ndarray, size: float) -> None:
    """Jagged cracks of changing width, which fork, and from which the emulsion flakes."""
    cracks = [
        (rng.uniform(0, len(canvas), 2), (size * FINE) ** 0.5 * spread(rng, 0.5, 2.8))
        for _ in range(rng.integers(1, 4))
    ]
    for _ in range(8):
        if not cracks:
            return
        start, width = cracks.pop()
        headings = (
            rng.uniform(0, 7) + rng.normal(0, 0.1, 50).cumsum() + rng.normal(0, spread(rng, 0.15, 0.7), 50)
        )
        path = walk(start, headings, spread(rng, 40, 220) * FINE)
        if rng.random() < 0.2:  # a fold, with a second crack beside it
            stroke(canvas, path + rng.normal(0, width + FINE, 2), _opacity(rng), 0.6 * width)
        swell = np.convolve(rng.normal(0, 1, 53), np.ones(4) / 2, "valid") * rng.uniform(0.2, 0.6)
        opacity = _opacity(rng)
        for step, factor in enumerate(np.exp(swell)):
            shade = min(255, opacity * factor**0.5)
            stroke(canvas, path[step : step + 2], shade, min(width * factor, 10 * FINE))
        cracks += [(path[rng.integers(50)], 0.6 * width) for _ in range(rng.poisson(0.7))]
