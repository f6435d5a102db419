"""PatchMatch (Barnes et al., 2009) for a grid of square patches, and the vote of the patches that it finds.

features: (height, width, 8), so that a vector is two pixels. The first three are colours, and the last is 1.
rows, columns: where the grid's patches start.
sources: (rows, columns, 2), int32: the row and column where each patch's source starts. −1 if it needs none.
tolls: (height, width): what it costs to use the patch that starts there. Infinite if it may not be used.
"""

from typing import Any, NamedTuple

import numpy as np

from rbtr_cli.jit import inner_kernel, kernel_part
from rbtr_cli.jit.simd import LANES, load, peek, splat, store, total

FEATURES = 8
COST, BIAS = 0, 1  # In `fits`, (rows, columns, 4): each patch's cost, and what its three colours lack.
_PASSES = (1, 3, 0, 2)  # Each takes every fourth line of a patch, from this one on.
HALVES = np.repeat(np.eye(2, dtype=np.float32), FEATURES, axis=1)


class Rules(NamedTuple):
    side: int  # Even.
    relighting: float  # The share of a difference in mean colour that is made good, and so costs nothing.
    per_pixel: float  # The cost of a source's distance.
    coherence: float  # The share of the cost that each neighbour with another offset adds.
    radius: int  # Of the random search.
    guesses: int  # Tries anywhere in the picture.
    seed: int


def scratch_for(side: int) -> np.ndarray:
    return np.zeros((3, side * side * FEATURES), np.float32)


@inner_kernel
def search(
    features: np.ndarray,
    belief: np.ndarray,
    tolls: np.ndarray,
    usable: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    before: np.ndarray,
    sources: np.ndarray,
    fits: np.ndarray,
    rules: Rules,
    strip: tuple[int, int],
    halves: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Improve a strip of rows of `sources`. Other rows are read from `before`, so strips may run at once.

    `belief` weighs each pixel of a patch, and `usable` lists flat indices of finite tolls.
    """
    height, width = tolls.shape
    for down_step in range(strip[1] - strip[0]):
        row = strip[0] + down_step if rules.seed & 1 else strip[1] - 1 - down_step
        for across_step in range(len(columns)):
            column = across_step if rules.seed & 1 else len(columns) - 1 - across_step
            if sources[row, column, 0] < 0:
                continue
            top, left = rows[row], columns[column]
            masses = _take_target(features, belief, top, left, rules.side, halves, scratch)
            mass = masses[-1]
            around = (
                _offset(before, sources, rows, columns, strip, row, column - 1),
                _offset(before, sources, rows, columns, strip, row, column + 1),
                _offset(before, sources, rows, columns, strip, row - 1, column),
                _offset(before, sources, rows, columns, strip, row + 1, column),
            )
            state = np.uint64(((rules.seed * 8191 + row) * 65537 + column) * 2654435761)
            best, best_y, best_x = (
                np.inf,
                np.int64(sources[row, column, 0]),
                np.int64(sources[row, column, 1]),
            )
            radius, attempt = rules.radius, -1
            while radius:
                attempt += 1
                state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
                first, second = np.int64(state >> np.uint64(33)), np.int64(state >> np.uint64(17)) & 0xFFFF
                if attempt == 0:
                    y, x = best_y, best_x
                elif attempt < 5:
                    y, x = top + around[attempt - 1][0], left + around[attempt - 1][1]
                elif attempt < 5 + rules.guesses + (best == np.inf):
                    y, x = divmod(np.int64(usable[first * len(usable) >> 31]), width)
                else:
                    y = best_y + (first * (2 * radius + 1) >> 31) - radius
                    x = best_x + (second * (2 * radius + 1) >> 16) - radius
                    radius //= 2
                if not (0 <= y < height and 0 <= x < width) or (
                    y == best_y and x == best_x and best < np.inf
                ):
                    continue
                toll = tolls[y, x] + rules.per_pixel * np.sqrt((y - top) ** 2 + (x - left) ** 2)
                factor = 1.0
                for down, across in around:
                    factor += rules.coherence * (down != y - top or across != x - left)
                if toll * factor >= best:
                    continue
                start, limit = (y * width + x) * FEATURES, (best / factor - toll) * mass
                cost = toll + _compare(features, start, rules, masses, limit, scratch) / mass
                if cost * factor < best - 1e-4:
                    best, best_y, best_x = cost * factor, y, x
                    fits[row, column, COST] = cost
                    for channel in range(3):
                        fits[row, column, BIAS + channel] = rules.relighting * _gap(scratch, channel) / mass
            sources[row, column, 0], sources[row, column, 1] = best_y, best_x


@kernel_part
def _offset(
    before: np.ndarray,
    sources: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    strip: tuple[int, int],
    row: int,
    column: int,
) -> tuple[int, int]:
    """From a patch to its source. Far outside the picture if there is no such patch."""
    if not (0 <= row < len(rows) and 0 <= column < len(columns)) or before[row, column, 0] < 0:
        return -(1 << 30), 0
    if strip[0] <= row < strip[1]:
        return sources[row, column, 0] - rows[row], sources[row, column, 1] - columns[column]
    return before[row, column, 0] - rows[row], before[row, column, 1] - columns[column]


@kernel_part
def _take_target(
    features: np.ndarray,
    belief: np.ndarray,
    top: int,
    left: int,
    side: int,
    halves: np.ndarray,
    scratch: np.ndarray,
) -> Any:
    """Copy a patch and its weights to the first two rows of the scratch.

    Returns the sum of the weights after each pass.
    """
    mass, at, masses = np.float32(1e-12), 0, (np.float32(0), np.float32(0), np.float32(0), np.float32(0))
    for first_line in _PASSES:
        for y in range(top + first_line, top + side, len(_PASSES)):
            for pixel in range(y * belief.shape[1] + left, y * belief.shape[1] + left + side, 2):
                first, second = peek(belief, pixel), peek(belief, pixel + 1)
                weights = splat(first) * load(halves, 0) + splat(second) * load(halves, LANES)
                store(scratch, at, load(features, pixel * FEATURES))
                store(scratch, scratch.shape[1] + at, weights)
                mass, at = mass + first + second, at + LANES
        masses = masses[1], masses[2], masses[3], mass
    return masses


@kernel_part
def _compare(
    features: np.ndarray, start: int, rules: Rules, masses: Any, limit: float, scratch: np.ndarray
) -> Any:
    """The weighted squares of target − source, less what relighting makes good.

    No pass can lower that, so it is given up at the limit. The weighted sums go to the scratch's last row.
    """
    squares, sums, at, misfit = splat(0), splat(0), 0, 0.0
    for number in range(len(_PASSES)):
        for line in range(_PASSES[number], rules.side, len(_PASSES)):
            source = start + line * features.shape[1] * FEATURES
            for pair in range(rules.side >> 1):
                gap = load(scratch, at) - load(features, source + pair * LANES)
                weighted = gap * load(scratch, scratch.shape[1] + at)
                squares += weighted * gap
                sums += weighted
                at += LANES
        store(scratch, 2 * scratch.shape[1], sums)
        one, two, three = _gap(scratch, 0), _gap(scratch, 1), _gap(scratch, 2)
        misfit = total(squares) - rules.relighting * (one * one + two * two + three * three) / masses[number]
        if misfit >= limit:
            break
    return misfit


@kernel_part
def _gap(scratch: np.ndarray, channel: int) -> Any:
    return scratch[2, channel] + scratch[2, FEATURES + channel]


@inner_kernel
def vote(
    features: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    sources: np.ndarray,
    fits: np.ndarray,
    weights: np.ndarray,
    window: np.ndarray,
    top: int,
    left: int,
    sums: np.ndarray,
    lift: np.ndarray,
) -> None:
    """Add the relit sources to `sums`, which are the features' rows and columns from `top` and `left` on.

    `window` is (side, side, 8), and `lift` is a vector of zeros to work in.
    """
    side = len(window)
    for row in range(len(rows)):
        first, last = max(top - rows[row], 0), min(top + len(sums) - rows[row], side)
        if first >= last:
            continue
        for column in range(len(columns)):
            y, x = sources[row, column, 0], sources[row, column, 1]
            if y < 0:
                continue
            for channel in range(3):
                lift[channel] = lift[FEATURES + channel] = fits[row, column, BIAS + channel]
            bias, weight = load(lift, 0), splat(weights[row, column])
            for line in range(first, last):
                source = ((y + line) * features.shape[1] + x) * FEATURES
                target = ((rows[row] + line - top) * sums.shape[1] + columns[column] - left) * FEATURES
                for at in range(0, side * FEATURES, LANES):
                    share = weight * load(window, line * side * FEATURES + at)
                    store(
                        sums,
                        target + at,
                        load(sums, target + at) + share * (load(features, source + at) + bias),
                    )


@inner_kernel
def settle(sums: np.ndarray, hole: np.ndarray, top: int, left: int, features: np.ndarray) -> None:
    """Write the means of a vote into the hole."""
    for y in range(sums.shape[0]):
        for x in range(sums.shape[1]):
            if hole[top + y, left + x] and sums[y, x, FEATURES - 1] > 0:
                scale = np.float32(1) / sums[y, x, FEATURES - 1]
                for feature in range(FEATURES - 1):
                    features[top + y, left + x, feature] = scale * sums[y, x, feature]
