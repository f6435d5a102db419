"""Compare two grey pictures of which parts are hidden.

A level is float32 (2, height, width): grey, and how far each pixel can be believed, with `PAD` pixels of
no belief on every side.
"""

import cv2
import numpy as np

from rbtr_cli.jit import inner_kernel, kernel_part, summing_kernel
from rbtr_cli.jit.simd import LANES, load, splat, store

CELL = 4  # The side of the squares that each have one motion.
PAD = 12
# What `match_cells` sums over each cell: the slopes x and y, the error e, and the two greys a and b.
XX, XY, YY, XE, YE, EE, MASS, A, B = range(9)

_SMALLEST = 12
_BLUR = 0.7
_STRICT = 0.85
_FEW = 0.2  # A shift at which half as much overlaps must fit one and a half times as well.


def pyramid(grey: np.ndarray, known: np.ndarray) -> list[np.ndarray]:
    """Levels of half the size each, finest first. Both planes are float32; `grey` is times `known`."""
    levels = []
    planes = [cv2.GaussianBlur(plane, (5, 5), _BLUR) for plane in (grey, known)]
    while True:
        belief = cv2.erode(np.maximum(planes[1] - _STRICT, 0) / (1 - _STRICT), np.ones((3, 3), np.uint8))
        level = np.zeros((2, belief.shape[0] + 2 * PAD, belief.shape[1] + 2 * PAD), np.float32)
        cv2.copyMakeBorder(planes[0] / (planes[1] + 1e-6), PAD, PAD, PAD, PAD, cv2.BORDER_REPLICATE, level[0])
        level[1, PAD + 1 : -PAD - 1, PAD + 1 : -PAD - 1] = belief[1:-1, 1:-1]
        levels.append(level)
        if min(belief.shape) < 2 * _SMALLEST:
            return levels
        planes = [_halved(plane) for plane in planes]


def _halved(plane: np.ndarray) -> np.ndarray:
    taps = np.array([1, 3, 3, 1], np.float32) / 8
    return np.ascontiguousarray(cv2.sepFilter2D(plane, -1, taps, taps, anchor=(1, 1))[::2, ::2])


def inside(level: np.ndarray) -> np.ndarray:
    """The grey without its padding."""
    return level[0, PAD:-PAD, PAD:-PAD]


def cell_grid(level: np.ndarray) -> tuple[int, int]:
    return -((2 * PAD - level.shape[1]) // CELL), -((2 * PAD - level.shape[2]) // CELL)


def best_shift(first: np.ndarray, second: np.ndarray) -> tuple[int, int]:
    """The whole pixels across and down by which the picture has moved, if by fewer than `PAD`."""
    errors, overlaps = np.empty((2, 2 * PAD - 1, 2 * PAD - 1), np.float32)
    _shift_errors(first, second, errors, overlaps)
    distances = np.hypot(*(np.indices(errors.shape) - PAD + 1))
    # Two small, flat corners would otherwise match better than the whole pictures do.
    costs = (errors + 1) * (1 + 0.03 * distances) * (1 + _FEW * (overlaps.max() / overlaps) ** 2)
    down, across = np.unravel_index(np.argmin(costs), errors.shape)
    return int(across) - PAD + 1, int(down) - PAD + 1


@summing_kernel
def _shift_errors(first: np.ndarray, second: np.ndarray, errors: np.ndarray, overlaps: np.ndarray) -> None:
    """The mean absolute difference at each shift, less what a change of brightness explains."""
    height, width = first.shape[1] - 2 * PAD, first.shape[2] - 2 * PAD
    for down in range(errors.shape[0]):
        for across in range(errors.shape[1]):
            mean, mass = np.float32(0), np.float32(0)
            for centred in range(2):
                total, mass = np.float32(0), np.float32(1e-3)
                for y in range(height):
                    grey, belief = first[0, y + PAD, PAD:], first[1, y + PAD, PAD:]
                    other, trust = (
                        second[0, y + down + 1, across + 1 :],
                        second[1, y + down + 1, across + 1 :],
                    )
                    for x in range(width):
                        weight, error = belief[x] * trust[x], other[x] - grey[x] - mean
                        total += weight * (abs(error) if centred else error)
                        mass += weight
                mean = total / mass
            errors[down, across], overlaps[down, across] = mean, mass


def match_cells(first: np.ndarray, second: np.ndarray, flow: np.ndarray, light: np.ndarray) -> np.ndarray:
    """The sums (9, rows, columns) of each cell at its flow, where first ≈ light[0]·second + light[1]."""
    sums = np.zeros((9, *flow.shape[:2]), np.float32)
    _match(first, second, flow, light, sums, np.empty((2, CELL + 7, LANES), np.float32))
    return sums


@kernel_part
def _quintic(f: np.float32) -> tuple[np.float32, ...]:
    """Lagrange's weights for the samples from −2 to 3. A cubic would overrate slow motion by a tenth."""
    a, b, d, e, g = f + 2, f + 1, f - 1, f - 2, f - 3
    return (
        np.float32(-b * f * d * e * g / 120),
        np.float32(a * f * d * e * g / 24),
        np.float32(-a * b * d * e * g / 12),
        np.float32(a * b * f * e * g / 12),
        np.float32(-a * b * f * d * g / 24),
        np.float32(a * b * f * d * e / 120),
    )


@inner_kernel
def _match(
    first: np.ndarray,
    second: np.ndarray,
    flow: np.ndarray,
    light: np.ndarray,
    sums: np.ndarray,
    room: np.ndarray,
) -> None:
    height, width = first.shape[1:]
    gain, offset, quarter = light[0], light[1], np.float32(0.25)
    for row in range(flow.shape[0]):
        for column in range(flow.shape[1]):
            top, left = PAD + CELL * row, PAD + CELL * column
            to_x, to_y = left + flow[row, column, 0], top + flow[row, column, 1]
            if not (3 <= to_x < width - CELL - 5 and 3 <= to_y < height - CELL - 5):
                continue
            x0, y0 = int(to_x), int(to_y)
            a, b, c, d, e, f = _quintic(np.float32(to_x - x0))
            for y in range(CELL + 7):
                line = second[0, y0 - 3 + y, x0 - 3 :]
                total = splat(a) * load(line, 0) + splat(b) * load(line, 1) + splat(c) * load(line, 2)
                store(
                    room[0, y],
                    0,
                    total + splat(d) * load(line, 3) + splat(e) * load(line, 4) + splat(f) * load(line, 5),
                )
            a, b, c, d, e, f = _quintic(np.float32(to_y - y0))
            for y in range(CELL + 2):
                total = (
                    splat(a) * load(room[0, y], 0)
                    + splat(b) * load(room[0, y + 1], 0)
                    + splat(c) * load(room[0, y + 2], 0)
                )
                store(
                    room[1, y],
                    0,
                    total
                    + splat(d) * load(room[0, y + 3], 0)
                    + splat(e) * load(room[0, y + 4], 0)
                    + splat(f) * load(room[0, y + 5], 0),
                )
            beliefs, here = second[1, int(to_y + 0.5) :, int(to_x + 0.5) :], first[0, top - 1 :, left - 1 :]
            xx = xy = yy = xe = ye = ee = mass = greys = others = np.float32(0)
            for y in range(CELL):
                for x in range(CELL):
                    weight = first[1, top + y, left + x] * beliefs[y, x]
                    across = quarter * (
                        here[y + 1, x + 2]
                        - here[y + 1, x]
                        + gain * (room[1, y + 1, x + 2] - room[1, y + 1, x])
                    )
                    down = quarter * (
                        here[y + 2, x + 1]
                        - here[y, x + 1]
                        + gain * (room[1, y + 2, x + 1] - room[1, y, x + 1])
                    )
                    error = gain * room[1, y + 1, x + 1] + offset - here[y + 1, x + 1]
                    xx += weight * across * across
                    xy += weight * across * down
                    yy += weight * down * down
                    xe += weight * across * error
                    ye += weight * down * error
                    ee += weight * error * error
                    mass += weight
                    greys += weight * here[y + 1, x + 1]
                    others += weight * room[1, y + 1, x + 1]
            for index, total in enumerate((xx, xy, yy, xe, ye, ee, mass, greys, others)):
                sums[index, row, column] = total
