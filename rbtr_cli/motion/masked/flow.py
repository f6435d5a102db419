"""Dense motion between two frames that takes no notice of their holes, and carries on through them.

The flow is a plane's motion plus a membrane, which known cells pull on and which may tear at objects' edges.
"""

from typing import Any, NamedTuple

import cv2
import numpy as np

from rbtr_cli.jit import inner_kernel, kernel_part, summing_kernel
from rbtr_cli.motion.masked import springs
from rbtr_cli.motion.masked.matching import (
    EE,
    MASS,
    XE,
    XX,
    XY,
    YE,
    YY,
    A,
    B,
    best_shift,
    cell_grid,
    match_cells,
)

_TEAR = np.float32(0.02)  # Beyond this difference in motion, the link between two cells slackens.
_HOLD = 0.02  # How firmly a cell without evidence keeps to the plane's motion.
_OFF_PLANE = np.float32(0.3)  # A cell that moves so far against the plane has half a say in it.
_LONGEST_STEP = np.float32(2)
_CYCLES = 2


class Motion(NamedTuple):
    flow: np.ndarray
    rigid: np.ndarray  # The part of the flow that a plane's motion explains.
    sums: np.ndarray  # From `match_cells`.
    light: np.ndarray  # The gain and offset that they were taken with.

    @property
    def mass(self) -> np.ndarray:
        """How many pixels of each cell both frames show."""
        return self.sums[MASS]

    def slope_and_error(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean squares of both, in each cell."""
        mass = self.mass + np.float32(1e-3)
        return (self.sums[XX] + self.sums[YY]) / mass, self.sums[EE] / mass


def estimate_flow(first: list[np.ndarray], second: list[np.ndarray], rounds: int) -> Motion:
    """The motion between two pyramids, with `rounds` of Gauss–Newton steps on each level."""
    flow: np.ndarray = np.full((*cell_grid(first[-1]), 2), best_shift(first[-1], second[-1]), np.float32)
    light = np.array([1, 0], np.float32)
    for depth in reversed(range(len(first))):
        rows, columns = cell_grid(first[depth])
        if flow.shape[:2] != (rows, columns):
            flow = 2 * cv2.resize(flow, None, fx=2, fy=2)[:rows, :columns]
        rigid = _descend(
            (first[depth], second[depth]), flow, light, rounds + min(depth, 2), depth > 0, None, _HOLD
        )
    return Motion(flow, rigid, match_cells(first[0], second[0], flow, light), light)


def refine_flow(
    pair: tuple[np.ndarray, np.ndarray],
    start: np.ndarray,
    light: np.ndarray,
    say: np.ndarray,
    hold: float,
    rounds: int,
) -> Motion:
    """The motion of one layer between two finest levels. Each cell has a `say` in it, from 0 to 1."""
    flow, light = start.astype(np.float32, order="C"), light.copy()
    rigid = _descend(pair, flow, light, rounds, False, say, hold)
    return Motion(flow, rigid, match_cells(*pair, flow, light), light)


def _descend(
    pair: tuple[np.ndarray, np.ndarray],
    flow: np.ndarray,
    light: np.ndarray,
    rounds: int,
    is_coarse: bool,
    say: np.ndarray | None,
    hold: float,
) -> np.ndarray:
    """Improve the flow and the light in place. Returns the plane's motion."""
    membrane, rigid = springs.Springs(*flow.shape[:2]), np.empty_like(flow)
    weights = np.empty(flow.shape[:2], np.float32)
    for number in range(rounds):
        sums = match_cells(*pair, flow, light)
        fitted = weigh_cells(sums, weights)
        if say is not None:
            weights *= say
        elif is_coarse or not number:
            light[:] = fitted
        if is_coarse or number < 2:
            fit_plane(flow, sums, weights, rigid)
        _pose(flow, rigid, sums, weights, membrane.cells, np.float32(hold))
        membrane.settle(_CYCLES)
        _step(flow, rigid, membrane.cells)
    return rigid


@kernel_part
def light_between(means: Any, variances: Any) -> tuple[Any, Any]:
    """The gain and offset that give the second of two pictures the mean and spread of the first."""
    gain = np.sqrt((variances[0] + 25) / (variances[1] + 25))  # In a flat picture, the offset takes it all.
    gain = np.minimum(np.maximum(gain, 0.5), 2.0)
    return gain, means[0] - gain * means[1]


@inner_kernel
def weigh_cells(sums: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """Weigh down the cells where the frames disagree, or strong edges would outweigh all else.

    Returns the light that the weighted cells show.
    """
    rows, columns = weights.shape
    total, first, second, first_squares, second_squares = 1e-12, 0.0, 0.0, 0.0, 0.0
    for y in range(rows):
        for x in range(columns):
            around, mass_around, mass = np.float32(0), np.float32(9e-3), sums[MASS, y, x]
            for j in range(max(y - 1, 0), min(y + 2, rows)):
                for i in range(max(x - 1, 0), min(x + 2, columns)):
                    around += _spread(sums, np.uintp(j), np.uintp(i))
                    mass_around += sums[MASS, np.uintp(j), np.uintp(i)]
            weights[y, x] = 2 / (
                around / mass_around + _spread(sums, np.uintp(y), np.uintp(x)) / (mass + 1e-3) + 2
            )
            weight, a, b = weights[y, x] / (mass + 1e-6), sums[A, y, x], sums[B, y, x]
            total += weights[y, x] * mass
            first, second = first + weights[y, x] * a, second + weights[y, x] * b
            first_squares, second_squares = first_squares + weight * a * a, second_squares + weight * b * b
    first, second = first / total, second / total
    return light_between(
        (first, second), (first_squares / total - first * first, second_squares / total - second * second)
    )


@kernel_part
def _spread(sums: np.ndarray, y: np.uintp, x: np.uintp) -> np.float32:
    return sums[EE, y, x] + np.float32(0.02) * (sums[XX, y, x] + sums[YY, y, x])


@summing_kernel
def fit_plane(flow: np.ndarray, sums: np.ndarray, weights: np.ndarray, rigid: np.ndarray) -> None:
    """Set `rigid` to the affine motion that most of the weighted, textured cells share."""
    rows, columns = weights.shape
    unit = 1 / max(rows, columns)
    for attempt in range(4):
        mass = sx = sy = sxx = sxy = syy = su = sv = sxu = sxv = syu = syv = 0.0
        for row in range(rows):
            for column in range(columns):
                x, y, u, v = column * unit, row * unit, flow[row, column, 0], flow[row, column, 1]
                off_u, off_v = u - rigid[row, column, 0], v - rigid[row, column, 1]
                w = weights[row, column] * (sums[XX, row, column] + sums[YY, row, column]) + np.float32(1e-6)
                w /= off_u * off_u + off_v * off_v + _OFF_PLANE * _OFF_PLANE if attempt else np.float32(1)
                mass, sx, sy, su, sv = mass + w, sx + w * x, sy + w * y, su + w * u, sv + w * v
                sxx, sxy, syy = sxx + w * x * x, sxy + w * x * y, syy + w * y * y
                sxu, sxv, syu, syv = sxu + w * x * u, sxv + w * x * v, syu + w * y * u, syv + w * y * v
        sx, sy = sx / mass, sy / mass
        sxx, sxy, syy = sxx / mass - sx * sx + 1e-5, sxy / mass - sx * sy, syy / mass - sy * sy + 1e-5
        for axis in range(2):
            mean, with_x, with_y = (sv, sxv, syv) if axis else (su, sxu, syu)
            with_x, with_y, determinant = (
                (with_x - sx * mean) / mass,
                (with_y - sy * mean) / mass,
                sxx * syy - sxy * sxy,
            )
            per_x, per_y = (
                (syy * with_x - sxy * with_y) / determinant,
                (sxx * with_y - sxy * with_x) / determinant,
            )
            for row in range(rows):
                start = mean / mass + per_y * (row * unit - sy) - per_x * sx
                for column in range(columns):
                    rigid[row, column, axis] = start + per_x * unit * column


@inner_kernel
def _pose(
    flow: np.ndarray,
    rigid: np.ndarray,
    sums: np.ndarray,
    weights: np.ndarray,
    cells: np.ndarray,
    hold: np.float32,
) -> None:
    """Write the linearised problem for what the flow adds to the plane's motion."""
    rows, columns = weights.shape
    for y in range(rows):
        for x in range(columns):
            cell, weight = cells[y, x], weights[y, x]
            u, v = flow[y, x, 0] - rigid[y, x, 0], flow[y, x, 1] - rigid[y, x, 1]
            xx, xy, yy = weight * sums[XX, y, x], weight * sums[XY, y, x], weight * sums[YY, y, x]
            cell[springs.ACROSS], cell[springs.DOWN] = u, v
            cell[springs.STIFF_XX], cell[springs.STIFF_XY], cell[springs.STIFF_YY] = (
                xx + hold,
                xy,
                yy + hold,
            )
            cell[springs.LOAD_ACROSS] = xx * u + xy * v - weight * sums[XE, y, x]
            cell[springs.LOAD_DOWN] = xy * u + yy * v - weight * sums[YE, y, x]
            if x:
                cells[y, x - 1, springs.TO_RIGHT] = _link(cell, cells[y, x - 1])
            if y:
                cells[y - 1, x, springs.TO_BELOW] = _link(cell, cells[y - 1, x])


@kernel_part
def _link(cell: np.ndarray, other: np.ndarray) -> np.float32:
    u, v = cell[springs.ACROSS] - other[springs.ACROSS], cell[springs.DOWN] - other[springs.DOWN]
    return np.float32(1) / np.sqrt(u * u + v * v + _TEAR * _TEAR)


@inner_kernel
def _step(flow: np.ndarray, rigid: np.ndarray, cells: np.ndarray) -> None:
    for y in range(flow.shape[0]):
        for x in range(flow.shape[1]):
            for axis in range(2):
                change = rigid[y, x, axis] + cells[y, x, springs.ACROSS + axis] - flow[y, x, axis]
                flow[y, x, axis] += min(max(change, -_LONGEST_STEP), _LONGEST_STEP)
