"""Damage that a scanner's infrared channel shows.

Dyes let infrared through, and dust and scratches do not. In logarithms the channel is a sum: the lamp's slow
fall-off, a trace of the picture, the damage, and noise.
"""

import cv2
import numpy as np
from scipy import ndimage

from rbtr_cli.imaging.tones import sample, unit_range

_FAINTEST = 0.07  # damage takes at least about this share of the light
_DEVIATIONS = 7.5
_PAIRS = 20_000
_TONES = 4096


def find_infrared(picture: np.ndarray, infrared: np.ndarray, *, sensitivity: float = 1.0) -> np.ndarray:
    """A mask (H, W) of what is dark in `infrared` (H, W), and is no trace of `picture` (H, W, C).

    Where the channel shows the whole picture, as with silver film, little or nothing can be found.
    """
    colours, light = unit_range(picture[..., :3]), unit_range(infrared)
    light = np.log(light + (0.03 * float(np.percentile(sample(light), 90)) + 1e-6))
    offset = _offset(light, colours)
    light = cv2.GaussianBlur(_moved(light, offset, cv2.BORDER_REPLICATE), (0, 0), 0.6)
    widest = max(31, min(light.shape) // 25) | 1
    dip = _closed(light, widest) - light
    cv2.GaussianBlur(colours, (0, 0), 0.8, dst=colours)
    trace = _trace(light, dip, colours, widest)
    del colours

    # Infrared focuses elsewhere, so the trace is known only to within a few pixels, and roughly.
    near = _square(5 + 2 * (min(light.shape) // 2000))
    depth = _closed(cv2.blur(light - cv2.dilate(trace, near), (3, 3)), widest)
    depth -= light - cv2.erode(trace, near)
    depth -= 0.2 * (_closed(trace, widest) - trace)
    np.minimum(depth, dip, out=depth)
    depth -= np.maximum(_typical(depth, 2 * widest), 0)
    remainder = light - trace
    noise = 1.5 * _typical(np.abs(remainder - cv2.blur(remainder, (9, 9))), widest)
    noise *= np.exp(np.clip(_typical(trace, widest) - trace, 0, 3))  # less light, more noise
    depth *= sensitivity / np.maximum(_DEVIATIONS * noise, _FAINTEST)
    depth *= _moved(np.ones(depth.shape, np.uint8), offset, cv2.BORDER_CONSTANT)

    labels, count = ndimage.label(depth > 0.5, _square(3))
    seeded = np.zeros(count + 1, np.uint8)
    seeded[labels[depth > 1]] = 1
    return cv2.dilate(seeded[labels], _square(3 + 2 * (min(light.shape) // 2000))).view(bool)


def _offset(light: np.ndarray, colours: np.ndarray) -> tuple[float, float]:
    """How far right and down a second pass left the channel, if the damage or the trace shows it."""
    reach = 6 + min(light.shape) // 400
    side = min(256, *light.shape)
    if side < 6 * reach:
        return 0, 0
    corners = [
        np.unique(np.linspace(0, extent - side, min(6, extent // side + 1), dtype=int))
        for extent in light.shape
    ]
    match = np.zeros((2 * reach + 1, 2 * reach + 1))
    for top in corners[0]:
        for left in corners[1]:
            tile = np.s_[top : top + side, left : left + side]
            inner = _detail(colours[tile].mean(axis=2))[reach:-reach, reach:-reach]
            if inner.std() > 1e-5:
                match += cv2.matchTemplate(_detail(light[tile]), inner, cv2.TM_CCORR_NORMED)
    match = np.abs(match)  # a negative may have been inverted
    row, column = np.unravel_index(match.argmax(), match.shape)
    inside = 0 < row < 2 * reach and 0 < column < 2 * reach
    chance = 15 * (len(corners[0]) * len(corners[1])) ** 0.5 / side
    if not inside or match[row, column] < max(chance, 1.05 * match[reach, reach]):
        return 0, 0
    right = column - reach + _vertex(*match[row, column - 1 : column + 2])
    down = row - reach + _vertex(*match[row - 1 : row + 2, column])
    return float(right), float(down)


def _moved(plane: np.ndarray, offset: tuple[float, float], border: int) -> np.ndarray:
    if not any(offset):
        return plane
    back = np.array([[1, 0, -offset[0]], [0, 1, -offset[1]]])
    return cv2.warpAffine(plane, back, plane.shape[::-1], borderMode=border)


def _detail(plane: np.ndarray) -> np.ndarray:
    """Fine detail, evened out so that one strong edge does not decide the match."""
    detail = cv2.GaussianBlur(plane, (0, 0), 0.8) - cv2.GaussianBlur(plane, (0, 0), 2.5)
    return detail / (1 + 20 * np.abs(detail))


def _vertex(before: float, peak: float, after: float) -> float:
    """Where the parabola through three values peaks."""
    return 0.5 * (after - before) / max(2 * peak - before - after, 1e-9)


def _trace(light: np.ndarray, dip: np.ndarray, colours: np.ndarray, reach: int) -> np.ndarray:
    """The part of `light` that the picture predicts, fitted to differences, in which the fall-off cancels."""
    rng = np.random.default_rng(0)
    last = np.array(light.shape)[:, None] - 1
    starts = rng.integers(0, last + 1, (2, _PAIRS))
    ends = np.clip(starts + rng.integers(-reach, reach + 1, starts.shape), 0, last)
    terms = (_curves(colours[*starts]) - _curves(colours[*ends])).astype(np.float64)
    change = light[*starts] - light[*ends]

    # Damage and the holder show in both, and would pass for a trace. So the fit starts without them, and
    # takes in whatever it then explains.
    suspect = dip > 2 * np.median(sample(dip)) + _FAINTEST / 2
    suspect |= light < np.median(sample(light)) - 2
    suspect = cv2.dilate(suspect.view(np.uint8), _square(5))
    trusted = (suspect[*starts] | suspect[*ends]) == 0
    factors = _robust_fit(terms[trusted], change[trusted])
    trusted |= np.abs(change - terms @ factors) < 0.5 * np.abs(change)
    factors = _robust_fit(terms[trusted], change[trusted])
    tables = _curves(np.linspace(0, 1, _TONES)[:, None]) @ factors.reshape(-1, colours.shape[2])
    trace = np.zeros(light.shape, np.float32)
    for channel, table in enumerate(tables.T.astype(np.float32)):
        trace += table[(colours[..., channel] * (_TONES - 1) + 0.5).astype(np.uint16)]
    return trace


def _robust_fit(terms: np.ndarray, change: np.ndarray) -> np.ndarray:
    factors, weights = np.zeros(terms.shape[1]), np.ones(len(change))
    for _ in range(4 if len(change) else 0):
        weighted = terms.T * weights
        ridge = 1e-6 * weights.sum() * np.eye(len(factors))
        factors = np.linalg.solve(weighted @ terms + ridge, weighted @ change)
        errors = np.abs(change - terms @ factors)
        weights = 1 / (1 + (errors / (3 * np.median(errors) + 0.01)) ** 2)
    return factors


def _curves(colours: np.ndarray) -> np.ndarray:
    """Tone curves that add up to a dye's density, whether or not the picture is linear or inverted."""
    return np.concatenate(
        [np.log(tone + toe) for tone in (colours, 1 - colours) for toe in (0.04, 0.15, 0.6)], axis=-1
    )


def _closed(plane: np.ndarray, width: int) -> np.ndarray:
    """The plane without its narrow dark marks. The film's holder goes on beyond the border, so it stays."""
    padded = np.pad(plane, width, mode="edge")
    closed = ndimage.grey_closing(padded, size=width)
    return closed[width:-width, width:-width]


def _typical(plane: np.ndarray, width: int) -> np.ndarray:
    """The median within about `width` pixels, from a grid of samples."""
    step = max(1, width // 9)
    medians = ndimage.median_filter(plane[::step, ::step], 11)
    return cv2.resize(medians, plane.shape[::-1])


def _square(side: int) -> np.ndarray:
    return np.ones((side, side), np.uint8)
