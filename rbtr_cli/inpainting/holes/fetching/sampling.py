"""The kernels of `fetching`."""

from typing import Any, NamedTuple

import numpy as np

from rbtr_cli.jit import inner_kernel, kernel_part

X, Y, DRIFT, OUTSIDE = range(4)
OPEN = 2
_PHASES, _RADIUS = 64, 3
# By the radius that is clear of holes around a sighting: how much of a whole one it is, and its worth.
_SHARES = np.array([0.02, 0.06, 0.35, 1], np.float32)
_WORTH = np.array([0.05, 0.3, 1, 1], np.float32)
_NEAR = np.float32(0.3)  # Sightings with less drift count about alike.
_WARY = np.float32(3)  # The background is not taken from under a third of a cover.
_MARGIN = 1.75  # In cells. So near to a mask there may be a part of the thing that it missed.
_LEAST_MOVE = 0.1  # Behind a mask that stands still, a cell is looked at again after this share of its side.
_FARTHEST = 6  # A cell is given up so many cells outside the box of the steps.


class Quest(NamedTuple):
    """The state of a search, which each step changes in place."""

    corners: np.ndarray  # (rows + 1, columns + 1, 4): where each is, its drift, how far outside the steps.
    cells: np.ndarray  # (rows, columns, 3): where each was last looked at, and whether it is still open.
    cell: int
    need: np.ndarray
    sums: np.ndarray  # Planes: the weighted values, cover, the three kinds of focus, drift, and the weight.
    # Planes: the values and drift of the first sighting beyond the margin. It is negative until there is one.
    witness: np.ndarray
    light: np.ndarray  # This and `focus` hold what all steps so far have changed.
    focus: np.ndarray
    centre: np.ndarray  # Of the open cells.
    is_background: bool


class Sight(NamedTuple):
    """The view that a step leads to. Its box starts at `left` and `top`."""

    pixels: np.ndarray
    clearance: np.ndarray
    cover: np.ndarray
    left: int
    top: int
    is_same_mask: bool
    fading: float


def _lanczos_taps() -> np.ndarray:
    """Weights (radius, phase, tap) for the taps from 1 − radius to radius. Radius 0 is the nearest pixel."""
    taps = np.zeros((_RADIUS + 1, _PHASES + 1, 2 * _RADIUS), np.float32)
    taps[0, :, 0] = 1
    for radius in range(1, _RADIUS + 1):
        gaps = np.arange(1 - radius, radius + 1) - np.linspace(0, 1, _PHASES + 1)[:, None]
        weights = np.sinc(gaps) * np.sinc(gaps / radius) if radius > 1 else 1 - np.abs(gaps)
        taps[radius, :, : 2 * radius] = weights / weights.sum(axis=1, keepdims=True)
    return taps


TAPS = _lanczos_taps()


@kernel_part
def _advance(
    corners: np.ndarray, cells: np.ndarray, moves: np.ndarray, left: int, top: int, cell: int
) -> None:
    """Move the corners of the open cells by one step, whose box starts at `left` and `top`."""
    rows, columns = cells.shape[:2]
    last_y, last_x = moves.shape[0] - 1, moves.shape[1] - 1
    for row in range(rows + 1):
        above, below = cells[max(row - 1, 0)], cells[min(row, rows - 1)]
        for column in range(columns + 1):
            before, after = max(column - 1, 0), min(column, columns - 1)
            if not above[before, OPEN] + above[after, OPEN] + below[before, OPEN] + below[after, OPEN]:
                continue
            corner = corners[row, column]
            x, y = (corner[X] - left + 0.5) / cell - 0.5, (corner[Y] - top + 0.5) / cell - 0.5
            inner_x, inner_y = min(max(x, 0.0), last_x), min(max(y, 0.0), last_y)
            x0, y0 = int(inner_x), int(inner_y)
            x1, y1 = min(x0 + 1, last_x), min(y0 + 1, last_y)
            around = moves[y0, x0], moves[y0, x1], moves[y1, x0], moves[y1, x1]
            for entry in range(3):
                corner[entry] += _between(around, entry, np.float32(inner_x - x0), np.float32(inner_y - y0))
            corner[OUTSIDE] = abs(x - inner_x) + abs(y - inner_y)


@inner_kernel
def gather(quest: Quest, step: tuple[np.ndarray, ...], sight: Sight, taps: np.ndarray) -> int:
    """Take a step, and add what its view shows. Returns how many cells stay open."""
    corners, cells, cell, light, focus = quest.corners, quest.cells, quest.cell, quest.light, quest.focus
    (moves, step_light, step_focus), clearance, left, top = step, sight.clearance, sight.left, sight.top
    _advance(corners, cells, moves, left, top, cell)
    for channel in range(light.shape[1]):
        light[1, channel] += light[0, channel] * step_light[1, channel]
        light[0, channel] *= step_light[0, channel]
    for kind in range(3):
        focus[kind] += step_focus[kind]
    height, width = clearance.shape
    count, total_x, total_y = 0, 0.0, 0.0
    for row in range(cells.shape[0]):
        for column in range(cells.shape[1]):
            state = cells[row, column]
            if not state[OPEN]:
                continue
            around = (
                corners[row, column],
                corners[row, column + 1],
                corners[row + 1, column],
                corners[row + 1, column + 1],
            )
            if not around[0][OUTSIDE] < _FARTHEST:
                state[OPEN] = 0
                continue
            mid_x, mid_y = (around[0][X] + around[3][X]) / 2, (around[0][Y] + around[3][Y]) / 2
            depth = clearance[
                min(max(int(mid_y) - top, 0), height - 1), min(max(int(mid_x) - left, 0), width - 1)
            ]
            moved = abs(mid_x - state[X]) + abs(mid_y - state[Y])
            if depth > -0.6 * cell - 1 and (moved > _LEAST_MOVE * cell or not sight.is_same_mask):
                state[X], state[Y] = mid_x, mid_y
                state[OPEN] = _look(quest, row * cell, column * cell, around, sight, taps)
            if state[OPEN]:
                count, total_x, total_y = count + 1, total_x + mid_x, total_y + mid_y
    quest.centre[X], quest.centre[Y] = total_x / count, total_y / count
    return count


@kernel_part
def _look(
    quest: Quest, y0: int, x0: int, around: tuple[np.ndarray, ...], sight: Sight, taps: np.ndarray
) -> bool:
    """Sample the needed pixels of the cell that starts there. Returns whether any is still needed."""
    cell, light, focus, is_background = quest.cell, quest.light, quest.focus, quest.is_background
    need, sums = quest.need[y0 : y0 + cell, x0 : x0 + cell], quest.sums[:, y0 : y0 + cell, x0 : x0 + cell]
    witness, margin = quest.witness[:, y0 : y0 + cell, x0 : x0 + cell], int(_MARGIN * cell)
    pixels, clearance, cover = sight.pixels, sight.clearance, sight.cover
    left, top, fading = np.float32(sight.left), np.float32(sight.top), np.float32(sight.fading)
    height, width, channels = pixels.shape
    unit, half, still_open = np.float32(1 / cell), np.float32(0.5), False
    for y in range(need.shape[0]):
        down = np.float32(y) * unit
        first_x, first_y = _between(around, X, np.float32(0), down), _between(around, Y, np.float32(0), down)
        span_x, span_y = (
            _between(around, X, np.float32(1), down) - first_x,
            _between(around, Y, np.float32(1), down) - first_y,
        )
        for x in range(need.shape[1]):
            is_alone = witness[channels, y, x] < 0
            if need[y, x] <= 0 and not is_alone:
                continue
            across = np.float32(x) * unit
            at_x, at_y = first_x + across * span_x - left, first_y + across * span_y - top
            clear = 0
            if at_x + half > 0 and at_x + half < width and at_y + half > 0 and at_y + half < height:
                clear = clearance[np.uintp(int(at_y + half)), np.uintp(int(at_x + half))]
            attests = is_alone and clear > margin
            radius = min(clear - 1, _RADIUS) if attests or need[y, x] > 0 else -1
            covered = (
                _cover_at(cover, (at_x + left + half) * unit - half, (at_y + top + half) * unit - half)
                if radius >= 0
                else np.float32(0)
            )
            shown = np.float32(1) - _WARY * covered if is_background else np.float32(1)
            if radius >= 0 and shown > 0:
                drift = _between(around, DRIFT, across, down) + fading
                share = min(need[y, x], shown * _SHARES[radius])
                weight, total = share * _WORTH[radius] / ((drift + _NEAR) * (drift + _NEAR)), sums[:, y, x]
                need[y, x] -= share
                for first in range(0, channels, 3):
                    values = _sample(pixels, first, at_x, at_y, radius, taps)
                    for channel in range(first, min(first + 3, channels)):
                        value = light[0, channel] * values[channel - first] + light[1, channel]
                        total[channel] += weight * value
                        if attests:
                            witness[channel, y, x], witness[channels, y, x] = value, drift
                total[channels] += weight * covered
                for kind in range(3):
                    total[channels + 1 + kind] += weight * focus[kind]
                total[channels + 4] += weight * drift
                total[channels + 5] += weight
            still_open |= need[y, x] > 0 or witness[channels, y, x] < 0
    return still_open


@kernel_part
def _cover_at(cover: np.ndarray, x: np.float32, y: np.float32) -> np.float32:
    x, y = max(x, np.float32(0)), max(y, np.float32(0))
    x0, y0 = np.uintp(int(x)), np.uintp(int(y))
    x1, y1 = np.uintp(min(int(x) + 1, cover.shape[1] - 1)), np.uintp(min(int(y) + 1, cover.shape[0] - 1))
    across, down = x - np.float32(x0), y - np.float32(y0)
    upper = np.float32(cover[y0, x0]) * (np.float32(1) - across) + np.float32(cover[y0, x1]) * across
    lower = np.float32(cover[y1, x0]) * (np.float32(1) - across) + np.float32(cover[y1, x1]) * across
    return (upper + down * (lower - upper)) * np.float32(1 / 255)


@kernel_part
def _between(around: tuple[np.ndarray, ...], entry: int, across: np.float32, down: np.float32) -> np.float32:
    upper = around[0][entry] + across * (around[1][entry] - around[0][entry])
    lower = around[2][entry] + across * (around[3][entry] - around[2][entry])
    return upper + down * (lower - upper)


@kernel_part
def _sample(
    pixels: np.ndarray, first: int, x: np.float32, y: np.float32, radius: int, taps: np.ndarray
) -> tuple[Any, ...]:
    """Three channels from `first` on, which share the work on the weights. The last one may repeat."""
    last = pixels.shape[2] - 1
    a, b, c = np.uintp(first), np.uintp(min(first + 1, last)), np.uintp(min(first + 2, last))
    x0, y0 = (int(x), int(y)) if radius else (int(x + 0.5), int(y + 0.5))
    across, down = (
        taps[radius, int(abs(x - x0) * _PHASES + 0.5)],
        taps[radius, int(abs(y - y0) * _PHASES + 0.5)],
    )
    before, count = max(radius - 1, 0), max(2 * radius, 1)
    one = two = three = np.float32(0)
    for j in range(count):
        line = pixels[np.uintp(y0 - before + j), x0 - before :]
        part_one = part_two = part_three = np.float32(0)
        for i in range(count):
            part_one += across[i] * np.float32(line[i, a])
            part_two += across[i] * np.float32(line[i, b])
            part_three += across[i] * np.float32(line[i, c])
        one, two, three = one + down[j] * part_one, two + down[j] * part_two, three + down[j] * part_three
    return one, two, three
