"""The energy Σ weight·(frame − next frame, moved back)², which lets frames share their known pixels."""

import math

import numpy as np

from rbtr_cli.jit import inner_kernel, kernel
from rbtr_cli.jit.simd import LANES, load, splat, store
from rbtr_cli.motion.blocks import CELL, cubic_taps, pixel_moves
from rbtr_cli.parallel import parallel_map

_FOOTPRINT = CELL + 3
_PITCH = 2 * LANES


class Links:
    """A `TimeTerm` for `smooth_fill`. `weights` is (frames − 1, height, width), in the earlier frame."""

    def __init__(self, flow: np.ndarray, weights: np.ndarray, damage: np.ndarray) -> None:
        self._flow, self._weights = flow, weights
        self._blocks = [
            _touched_blocks(flow[pair], damage[pair], damage[pair + 1]) for pair in range(len(flow))
        ]
        self.diagonal = np.zeros(damage.shape, np.float32)
        self.diagonal[:-1] += weights
        self.diagonal[1:] += weights

    def add_product(self, planes: np.ndarray, result: np.ndarray) -> None:
        def add(pair: int) -> None:
            _add_pair(planes, pair, self._flow[pair], self._weights[pair], self._blocks[pair], result)

        # Neighbouring pairs share a frame, so they take turns.
        parallel_map(add, range(0, len(self._flow), 2))
        parallel_map(add, range(1, len(self._flow), 2))


@kernel
def move_back(plane: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """The plane as seen from the frame before: each block is read from where the flow takes it."""
    moved, tiles = np.zeros_like(plane), np.zeros((3, _FOOTPRINT + 1, _PITCH), np.float32)
    for row in range(flow.shape[0]):
        for column in range(flow.shape[1]):
            _interpolate(
                plane, row * CELL + flow[row, column, 1], column * CELL + flow[row, column, 0], tiles
            )
            for line in range(min(CELL, plane.shape[0] - row * CELL)):
                for x in range(min(CELL, plane.shape[1] - column * CELL)):
                    moved[row * CELL + line, column * CELL + x] = tiles[2, line, x]
    return moved


def stays_inside(flow: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Which pixels the flow keeps in the picture."""
    moves = pixel_moves(flow, shape)
    rows, columns = moves[..., 1] + np.arange(shape[0])[:, None], moves[..., 0] + np.arange(shape[1])
    return (rows > -0.5) & (rows < shape[0] - 0.5) & (columns > -0.5) & (columns < shape[1] - 0.5)


@kernel
def _touched_blocks(flow: np.ndarray, damage: np.ndarray, next_damage: np.ndarray) -> np.ndarray:
    touched = np.zeros(flow.shape[:2], np.bool_)
    for row in range(flow.shape[0]):
        for column in range(flow.shape[1]):
            top, left = row * CELL, column * CELL
            y, x = top + math.floor(flow[row, column, 1]) - 1, left + math.floor(flow[row, column, 0]) - 1
            y, x = min(y, damage.shape[0] - 1), min(x, damage.shape[1] - 1)
            source = next_damage[max(y, 0) : max(y + _FOOTPRINT, 1), max(x, 0) : max(x + _FOOTPRINT, 1)]
            touched[row, column] = damage[top : top + CELL, left : left + CELL].any() or source.any()
    return touched


@kernel
def _add_pair(
    planes: np.ndarray,
    pair: int,
    flow: np.ndarray,
    weights: np.ndarray,
    blocks: np.ndarray,
    result: np.ndarray,
) -> None:
    tiles = np.zeros((6, _FOOTPRINT + 1, _PITCH), np.float32)
    for row in range(blocks.shape[0]):
        for column in range(blocks.shape[1]):
            if blocks[row, column]:
                _add_block(planes, pair, flow[row, column], weights, row * CELL, column * CELL, tiles, result)


@inner_kernel
def _add_block(
    planes: np.ndarray,
    pair: int,
    motion: np.ndarray,
    weights: np.ndarray,
    top: int,
    left: int,
    tiles: np.ndarray,
    result: np.ndarray,
) -> None:
    moved, own, weight, gap = tiles[2], tiles[3], tiles[4], tiles[5]
    rows, columns = min(CELL, weights.shape[0] - top), min(CELL, weights.shape[1] - left)
    for line in range(CELL):
        for x in range(CELL):
            weight[line, x] = weights[top + line, left + x] if line < rows and x < columns else 0
    for channel in range(len(planes)):
        _interpolate(planes[channel, pair + 1], top + motion[1], left + motion[0], tiles)
        _read(planes[channel, pair], top, left, CELL, own)
        for at in range(0, CELL * _PITCH, _PITCH):
            store(gap, at, load(weight, at) * (load(own, at) - load(moved, at)))
        _add(result[channel, pair], top, left, CELL, gap)
        _spread(result[channel, pair + 1], top + motion[1], left + motion[0], gap, tiles[0])


@inner_kernel
def _interpolate(plane: np.ndarray, top: float, left: float, tiles: np.ndarray) -> None:
    """tiles[2] = the block at a fractional position. The first two tiles are scratch."""
    source, half, block = tiles[0], tiles[1], tiles[2]
    y, x = math.floor(top), math.floor(left)
    down, across = cubic_taps(top - y), cubic_taps(left - x)
    _read(plane, y - 1, x - 1, _FOOTPRINT, source)
    for at in range(0, CELL * _PITCH, _PITCH):
        value = splat(0)
        for tap in range(4):
            value += splat(down[tap]) * load(source, at + tap * _PITCH)
        store(half, at, value)
    for at in range(0, CELL * _PITCH, _PITCH):
        value = splat(0)
        for tap in range(4):
            value += splat(across[tap]) * load(half, at + tap)
        store(block, at, value)


@inner_kernel
def _spread(plane: np.ndarray, top: float, left: float, block: np.ndarray, scratch: np.ndarray) -> None:
    """Subtract the transpose of `_interpolate`. `block` must be zero beyond its 8×8 values."""
    y, x = math.floor(top), math.floor(left)
    down, across = cubic_taps(top - y), cubic_taps(left - x)
    for line in range(_FOOTPRINT):
        store(scratch, line * _PITCH, splat(0))
    for line in range(CELL):
        value = splat(across[0]) * load(block, line * _PITCH)
        for tap in range(1, 4):
            # In the first row this reads the zeros that end the tile before.
            value += splat(across[tap]) * load(block, line * _PITCH - tap)
        for tap in range(4):
            at = (line + tap) * _PITCH
            store(scratch, at, load(scratch, at) - splat(down[tap]) * value)
    _add(plane, y - 1, x - 1, _FOOTPRINT, scratch)


@inner_kernel
def _read(plane: np.ndarray, top: int, left: int, side: int, tile: np.ndarray) -> None:
    """Copy a square into a tile, repeating the plane's border."""
    height, width = plane.shape
    for line in range(side):
        row = min(max(top + line, 0), height - 1)
        if 0 <= left <= width - LANES:
            store(tile, line * _PITCH, load(plane, row * width + left))
        else:
            for x in range(side):
                tile[line, x] = plane[row, min(max(left + x, 0), width - 1)]


@inner_kernel
def _add(plane: np.ndarray, top: int, left: int, side: int, tile: np.ndarray) -> None:
    """The transpose of `_read`, for a tile that is zero beyond the square."""
    height, width = plane.shape
    for line in range(side):
        row = min(max(top + line, 0), height - 1)
        if 0 <= left <= width - LANES:
            store(plane, row * width + left, load(plane, row * width + left) + load(tile, line * _PITCH))
        else:
            for x in range(side):
                plane[row, min(max(left + x, 0), width - 1)] += tile[line, x]
