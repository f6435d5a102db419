"""Quick tests on a picture (H, W, C) of bytes, which tell whether and where the model is needed."""

import cv2
import numpy as np

_LOOSE = 0.03  # The most cohesion that chance gives.
_RING = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], np.uint8)
_CROSS = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]], np.float32) / 4


def blatant(picture: np.ndarray, sensitivity: float) -> np.ndarray:
    """Values far beyond all eight neighbours, which show no trace of them: no lens draws that."""
    values = picture.astype(np.float32)
    found = _isolated(values, 30 / sensitivity, 1.5 / sensitivity)
    if picture.shape[2] == 3:  # Texture cancels between the channels, and an impulse in one does not.
        against = [
            _isolated(values - np.roll(values, turn, 2), 30 / sensitivity, 2 / sensitivity) for turn in (1, 2)
        ]
        found |= against[0] & against[1]
    return found


def _isolated(values: np.ndarray, least: float, factor: float) -> np.ndarray:
    high, low = (extreme(values, _RING).reshape(values.shape) for extreme in (cv2.dilate, cv2.erode))
    found = np.maximum(values - high, low - values) > least + factor * (high - low)
    if not found.any():
        return found
    # A star or a catchlight spills into the four nearest pixels.
    ground = cv2.medianBlur(values, 5).reshape(values.shape)
    halo = cv2.filter2D(values, -1, _CROSS).reshape(values.shape)[found] - ground[found]
    peak = values[found] - ground[found]
    found[found] = halo * peak < 0.06 * peak**2
    return found


def crowding(picture: np.ndarray) -> float:
    """About the share of impulses where they are too many to stand alone. Lines and edges add little."""
    values = picture.astype(np.int16)
    height, width = picture.shape[:2]
    middle, least = values[1:-1, 1:-1], np.array(255, np.int16)
    for down, across in ((0, 1), (1, 0), (1, 1), (1, -1)):
        before, after = (
            values[1 + way * down : height - 1 + way * down, 1 + way * across : width - 1 + way * across]
            for way in (1, -1)
        )
        least = np.minimum(least, np.abs(2 * middle - before - after))
    return float(np.mean(least > 120))


def suspects(picture: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A first guess at the impulses, and the picture without them."""
    values = picture.astype(np.float32)
    black, white = picture == 0, picture == 255
    jump = np.abs(values - cv2.medianBlur(picture, 5).reshape(picture.shape)) > 30
    salted = (jump & (black | white)).sum() > 0.25 * jump.sum()
    if salted and any(end.mean() > 0.5 and cohesion(end) > _LOOSE for end in (black, white)):
        # On a page, a wider median would take the strokes for noise.
        median = cv2.medianBlur(picture, 3).reshape(picture.shape)
        hidden = (black | white) & (np.abs(values - median) > 100)
        return hidden, np.where(hidden, median, values)
    hidden = np.zeros_like(jump)
    if salted:
        rate = min(black.mean(), white.mean())
        hidden = _scattered(black, rate) | _scattered(white, rate)
    extremes, guess = hidden, _filled(values, hidden)
    for side in (5, 3, 3):
        median = cv2.medianBlur(guess, side).reshape(values.shape)
        hidden = extremes | (np.abs(values - median) > 30)
        guess = np.where(hidden, median, values)
    if salted and (hidden & ~extremes).sum() < 0.25 * extremes.sum():
        return extremes, _filled(values, extremes)
    return hidden, guess


def ruled(picture: np.ndarray) -> np.ndarray:
    """Black or white in straight runs too long for chance, such as a frame's edge, noise and all."""
    black, white = picture == 0, picture == 255
    ends = (black | white).view(np.uint8)
    length = max(int(-18 / np.log(np.clip(ends.mean(), 0.01, 0.99))), 15) | 1
    found = np.zeros_like(black)
    for step in (np.array([1, 0]), np.array([0, 1])):
        line, shorter = (np.ones(1 + (side - 1) * step, np.uint8) for side in (length, length - 2))
        centres = cv2.erode(ends, line, borderValue=0)
        if centres.any():
            # Within one run, noise may outnumber the picture's own end by chance.
            balance = black - white.astype(np.float32)
            near, far = (
                cv2.blur(balance, (1 + (side - 1) * step[::-1]).tolist()) for side in (length, 5 * length)
            )
            for end, own in ((black, (near > 0) & (far > 0)), (white, (near < 0) & (far < 0))):
                found |= end & (cv2.dilate(centres * own, shorter) > 0).reshape(end.shape)
    return found


def cohesion(marks: np.ndarray) -> float:
    """The correlation of a mask (H, W, C) between neighbours. Impulses have none, and strokes have much."""
    share = marks.mean()
    together = ((marks[1:] & marks[:-1]).mean() + (marks[:, 1:] & marks[:, :-1]).mean()) / 2
    return float((together - share**2) / (share * (1 - share) + 1e-3))


def _scattered(end: np.ndarray, rate: float) -> np.ndarray:
    """The values at one end of the range, less those that crowd more than noise at this rate would."""
    if cohesion(end) < _LOOSE:
        return end
    others = (25 * _local_mean(end, 5) - 1) / 24
    return end & (others < rate + 0.04 + 2.5 * np.sqrt(rate * (1 - rate) / 24))


def _filled(values: np.ndarray, hidden: np.ndarray) -> np.ndarray:
    sums, weights = np.zeros_like(values), np.full_like(values, 1e-9)
    for side, weight in ((3, 1), (5, 0.1), (15, 0.001)):
        sums += weight * _local_mean(values * ~hidden, side)
        weights += weight * _local_mean(~hidden, side)
    return np.where(hidden, sums / weights, values)


def _local_mean(values: np.ndarray, side: int) -> np.ndarray:
    return cv2.blur(values.astype(np.float32), (side, side)).reshape(values.shape)
