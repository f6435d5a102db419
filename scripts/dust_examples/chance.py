"""Random numbers and random shapes that scenes and damage share."""

import cv2
import numpy as np
from numpy.random import Generator


def spread(rng: Generator, low: float, high: float) -> float:
    """A number whose logarithm is uniform."""
    return float(low * (high / low) ** rng.random())


def clouds(rng: Generator, side: int, grain: float) -> np.ndarray:
    """A smooth square field of about unit deviation, with features `grain` pixels wide."""
    cells = int(side / grain) + 2
    coarse = rng.standard_normal((cells, cells), dtype=np.float32)
    return cv2.resize(coarse, (side, side), interpolation=cv2.INTER_CUBIC)


def blurred(values: np.ndarray, sigma: float) -> np.ndarray:
    return values if sigma < 0.25 else cv2.GaussianBlur(values, (0, 0), sigma)


def walk(start: np.ndarray, headings: np.ndarray, length: float) -> np.ndarray:
    """The (x, y) points of a path that takes one equal step along each heading."""
    steps = np.stack([np.cos(headings), np.sin(headings)], axis=1) * length / len(headings)
    return start + np.vstack([[0, 0], steps.cumsum(axis=0)])


def stroke(canvas: np.ndarray, points: np.ndarray, colour: float | list[float], width: float) -> None:
    cv2.polylines(canvas, [np.rint(points).astype(np.int32)], False, colour, max(1, round(width)))
