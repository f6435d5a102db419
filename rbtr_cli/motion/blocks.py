"""The motion of 8×8 blocks, to a fraction of a pixel, from pixels that are each believed to a degree."""

import math

import numpy as np

from rbtr_cli.imaging.pyramid import halve
from rbtr_cli.jit import inner_kernel, kernel
from rbtr_cli.jit.simd import LANES, load, splat, store, total

CELL = 8
_MARGIN = 24  # Around each level, so that a block's window may leave the picture.
_DAMPING = 300.0  # Holds flat windows, which fit any motion, to the motion that they inherit.


def estimate_flow(first: np.ndarray, second: np.ndarray, confidence: np.ndarray) -> np.ndarray:
    """The flow between two grey planes, coarse to fine. `confidence` is (2, height, width), from 0 to 1."""
    blocks = [math.ceil(side / CELL) for side in first.shape]
    if min(first.shape) >= 3 * CELL:
        even = np.pad(
            np.stack([first, second, *confidence]), [(0, 0), *((0, s % 2) for s in first.shape)], "edge"
        )
        small = halve(even) / 4
        coarse = 2 * estimate_flow(small[0], small[1], small[2:])
        inherited = np.ascontiguousarray(coarse.repeat(2, 0).repeat(2, 1)[: blocks[0], : blocks[1]])
    else:
        inherited = np.zeros((*blocks, 2), np.float32)
    pictures = np.pad(np.stack([first, second]), [(0, 0), (_MARGIN, _MARGIN), (_MARGIN, _MARGIN)], "edge")
    weights = np.pad(confidence, [(0, 0), (_MARGIN, _MARGIN), (_MARGIN, _MARGIN)])
    return _refine(np.concatenate([pictures, weights]).astype(np.float32), inherited)


def pixel_moves(flow: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """One frame's flow for each pixel: (height, width, 2)."""
    return flow.repeat(CELL, 0).repeat(CELL, 1)[: shape[0], : shape[1]]


def follow(
    flow: np.ndarray, frames: np.ndarray, points: np.ndarray, span: int
) -> tuple[np.ndarray, np.ndarray]:
    """Track points (count, 2), given as row and column, through the `span` frames around their own.

    Returns those frames (count, span) and the points in them (count, span, 2).
    """
    firsts = np.clip(frames - span // 2, 0, len(flow) + 1 - span)
    return firsts[:, None] + np.arange(span), _follow(flow, frames.copy(), firsts, points, span)


@inner_kernel
def cubic_taps(fraction: float) -> tuple[np.float32, np.float32, np.float32, np.float32]:
    """The weights of the samples at −1, 0, 1 and 2 for a point between 0 and 1 (Keys, a = −0.6)."""
    a, f, g = -0.6, fraction, 1 - fraction
    return (
        np.float32(a * f * g * g),
        np.float32(((a + 2) * f - (a + 3)) * f * f + 1),
        np.float32(((a + 2) * g - (a + 3)) * g * g + 1),
        np.float32(a * g * f * f),
    )


@kernel
def _follow(
    flow: np.ndarray, frames: np.ndarray, firsts: np.ndarray, points: np.ndarray, span: int
) -> np.ndarray:
    tracks = np.empty((len(points), span, 2))
    for number in range(len(points)):
        for direction in (1, -1):
            frame, y, x = frames[number], points[number, 0], points[number, 1]
            while 0 <= frame - firsts[number] < span:
                tracks[number, frame - firsts[number], 0] = y
                tracks[number, frame - firsts[number], 1] = x
                pair = min(max(frame + min(direction, 0), 0), len(flow) - 1)
                row = min(max(int(y) // CELL, 0), flow.shape[1] - 1)
                column = min(max(int(x) // CELL, 0), flow.shape[2] - 1)
                y += direction * flow[pair, row, column, 1]
                x += direction * flow[pair, row, column, 0]
                frame += direction
    return tracks


@kernel
def _refine(stack: np.ndarray, inherited: np.ndarray) -> np.ndarray:
    """For each block take the best of its neighbours' motions, then Lucas–Kanade steps from there."""
    flow, scratch = inherited.copy(), np.zeros((2 * CELL + 3, LANES), np.float32)
    rows, columns, _ = flow.shape
    for row in range(rows):
        for column in range(columns):
            best, dy, dx = np.inf, 0.0, 0.0
            for down, across in ((0, 0), (-1, 0), (0, -1), (2, 0), (0, 2), (-3, 0), (0, -3)):
                other = flow[min(max(row + down, 0), rows - 1), min(max(column + across, 0), columns - 1)]
                cost = _compare(stack, scratch, row, column, np.float64(other[1]), np.float64(other[0]))[0]
                if cost < best:
                    best, dy, dx = cost, np.float64(other[1]), np.float64(other[0])
            for _ in range(3):
                best, step_y, step_x = _compare(stack, scratch, row, column, dy, dx)
                dy, dx = dy + step_y, dx + step_x
            # Noise would make a still scene tremble.
            if _compare(stack, scratch, row, column, 0.0, 0.0)[0] < 1.05 * best:
                dy = dx = 0.0
            flow[row, column, 1], flow[row, column, 0] = dy, dx
    return flow


@inner_kernel
def _compare(
    stack: np.ndarray, scratch: np.ndarray, row: int, column: int, dy: float, dx: float
) -> tuple[float, float, float]:
    """The mean squared difference of the 16×16 window of a block under a motion, and a step that lowers it.

    `stack` holds the two padded planes and their confidences.
    """
    _, height, pitch = stack.shape
    top, left = _MARGIN + row * CELL - CELL // 2, _MARGIN + column * CELL - CELL // 2
    y, x = math.floor(dy), math.floor(dx)
    if not (1 <= top + y < height - 2 * CELL - 2 and 1 <= left + x < pitch - LANES - 2):
        return np.inf, 0.0, 0.0
    plane, here = height * pitch, top * pitch + left
    there, across, down = plane + here + y * pitch + x, cubic_taps(dx - x), cubic_taps(dy - y)
    for line in range(2 * CELL + 3):
        value = splat(0)
        for tap in range(4):
            value += splat(across[tap]) * load(stack, there + (line - 1) * pitch + tap - 1)
        store(scratch, line * LANES, value)
    mass = cost = yy = yx = xx = by = bx = splat(0)
    for line in range(2 * CELL):
        at, gap = here + line * pitch, splat(0)
        for tap in range(4):
            gap += splat(down[tap]) * load(scratch, (line + tap) * LANES)
        gap -= load(stack, at)
        weight = load(stack, at + 2 * plane) * load(stack, there + line * pitch + 2 * plane)
        slope_y = (load(stack, at + pitch) - load(stack, at - pitch)) * splat(0.5)
        slope_x = (load(stack, at + 1) - load(stack, at - 1)) * splat(0.5)
        mass += weight
        cost += weight * gap * gap
        yy += weight * slope_y * slope_y
        yx += weight * slope_y * slope_x
        xx += weight * slope_x * slope_x
        by += weight * slope_y * gap
        bx += weight * slope_x * gap
    if total(mass) < 8:
        return np.inf, 0.0, 0.0
    a, b, c = total(yy) + _DAMPING, np.float64(total(yx)), total(xx) + _DAMPING
    determinant = max(a * c - b * b, 1.0)
    step_y, step_x = (
        (b * total(bx) - c * total(by)) / determinant,
        (b * total(by) - a * total(bx)) / determinant,
    )
    return total(cost) / total(mass), min(max(step_y, -1.5), 1.5), min(max(step_x, -1.5), 1.5)
