"""Known damage for the `detection` suite. Each function gives the damaged pixels, and where they are."""

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from rbtr_cli.benchmark.trial import SEED

Drawn = tuple[np.ndarray, np.ndarray]

_FINE = 3  # Dirt is drawn this many times as large, for its soft edges.
_LINES = ("Where did you put it?", "I left it by the gate.", "Quickly, Jim!", "It is 7 o'clock now")


def random_values(clean: np.ndarray, rate: float) -> Drawn:
    random = np.random.default_rng(SEED)
    hit = random.random(clean.shape) < rate
    return np.where(hit, random.integers(256, size=clean.shape), clean).astype(np.uint8), hit


def salt_and_pepper(clean: np.ndarray, rate: float) -> Drawn:
    random = np.random.default_rng(SEED)
    hit = random.random(clean.shape) < rate
    return np.where(hit, 255 * random.integers(2, size=clean.shape), clean).astype(np.uint8), hit


def dust(clean: np.ndarray) -> Drawn:
    """As on a scan: 600 specks and hairs on 24 megapixels."""
    return dirt(clean, 40_000)


def dirt(clean: np.ndarray, pixels_each: int = 4000) -> Drawn:
    """Light and dark specks and hairs, one for so many pixels, in a picture or anew in each frame."""
    random, (height, width) = np.random.default_rng(SEED), clean.shape[-3:-1]
    dirty = clean.copy()
    for frame in dirty.reshape(-1, height, width, 3):
        for _ in range(max(height * width // pixels_each, 4)):
            opacity = _scrap(random)[:height, :width, None]
            top, left = (int(random.integers(frame.shape[axis] - opacity.shape[axis] + 1)) for axis in (0, 1))
            part = frame[top : top + opacity.shape[0], left : left + opacity.shape[1]]
            tone = random.uniform(0, 30) if random.random() < 0.5 else random.uniform(225, 255)
            part[:] = np.rint(part + opacity * (tone - part))
    return dirty, (dirty != clean).any(axis=-1)


def _scrap(random: np.random.Generator) -> np.ndarray:
    """The opacity of one speck or hair."""
    if random.random() < 0.85:
        canvas = np.zeros((16 * _FINE, 16 * _FINE), np.uint8)
        radii = (_FINE * random.uniform(0.8, 4) * random.uniform(0.6, 1.4, 2)).astype(int).tolist()
        cv2.ellipse(canvas, (8 * _FINE, 8 * _FINE), radii, random.uniform(0, 180), 0, 360, 255, -1)
    else:
        canvas = np.zeros((48 * _FINE, 48 * _FINE), np.uint8)
        headings = random.uniform(0, 7) + random.normal(0, 0.25, 20).cumsum()
        path = 2 * _FINE * np.column_stack([np.cos(headings), np.sin(headings)]).cumsum(axis=0)
        cv2.polylines(canvas, [(path - path.mean(axis=0) + 24 * _FINE).astype(np.int32)], False, 255, _FINE)
    opacity = cv2.resize(canvas, None, fx=1 / _FINE, fy=1 / _FINE, interpolation=cv2.INTER_AREA)
    return opacity / 255 * random.uniform(0.7, 1)


def line_scratches(clean: np.ndarray) -> Drawn:
    """A light and a dark line from top to bottom, which wander a little from frame to frame."""
    random, (count, _, width, _) = np.random.default_rng(SEED), clean.shape
    scratched = clean.astype(np.float32)
    for share, tone in ((0.3, 255), (0.7, 0)):
        places = share * width + np.cumsum(random.normal(0, 0.7, count))
        opacity = 0.5 * np.clip(1.3 - np.abs(np.arange(width) - places[:, None]), 0, 1)
        scratched += opacity[:, None, :, None] * (tone - scratched)
    scratched = np.rint(scratched).astype(np.uint8)
    return scratched, (scratched != clean).any(axis=-1)


def text_strip(height: int, width: int) -> tuple[int, int, int, int]:
    """Where `text` writes, as --within takes it: the lowest third."""
    return 0, height - height // 3, width, height // 3


def text(clean: np.ndarray, *, changing: bool) -> Drawn:
    """White letters with a black outline: one line throughout, or four in turn."""
    count, height, width, _ = clean.shape
    font = ImageFont.load_default(max(height // 13, 11))
    shown, covered = [], []
    for number, frame in enumerate(clean):
        line = _LINES[number * len(_LINES) // count * changing]
        picture, mask = Image.fromarray(frame), Image.new("L", (width, height))
        for canvas, outline in ((picture, "black"), (mask, "white")):
            ImageDraw.Draw(canvas).text(
                (width // 2, height * 5 // 6),
                line,
                "white",
                font,
                "mm",
                stroke_width=max(height // 120, 1),
                stroke_fill=outline,
            )
        shown.append(np.array(picture))
        covered.append(np.array(mask) > 0)
    return np.stack(shown), np.stack(covered)
