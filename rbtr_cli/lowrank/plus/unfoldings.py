"""One unfolding of the ket tensor, split by its coarsest modes into regions with weights of their own."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rbtr_cli.lowrank.plus.pixels import BLOCK
from rbtr_cli.lowrank.plus.products import MARGIN, Regions, add_products, gram_matrices
from rbtr_cli.lowrank.plus.weights import blended
from rbtr_cli.parallel import parallel_map

# The shifts (down, across) of the grid, for each side. Any first few are spread evenly.
_SHIFTS = {
    2: [(0, 0), (1, 1)],
    4: [(0, 0), (2, 2), (1, 3), (3, 1), (0, 2), (2, 0), (1, 1), (3, 3)],
    8: [(0, 0), (4, 4), (2, 6), (6, 2)],
}
_FREE_LEVEL = 200  # As if the columns' levels varied by so much, which leaves a level free.
_ROUNDING = 1e-7  # Of a Gram matrix's trace: ε² must outweigh the errors of single precision.


@dataclass(frozen=True, kw_only=True)
class Split:
    """Rows: the finest modes, which span a square of `side` pixels, in so many `frames`.

    region: the side of the squares that have weights of their own.
    shifts: of the ket grid, over which the term is averaged. They share a Gram matrix.
    blend: the share of its Gram matrix that a region takes from each neighbour.
    follows: each frame's grid moves with the region's content.
    """

    side: int
    frames: int
    region: int
    shifts: int
    blend: float = 0.0
    weight: float = 1.0
    follows: bool = False


class RegionTerm:
    """Arrays of regions are (down, across, runs of frames, ...), so that a strip's lie together."""

    def __init__(self, split: Split, shape: tuple[int, ...], strips: list[tuple[int, int]]) -> None:
        self.split, self._shape, self._strips = split, shape, strips
        self._frames, self._shifts = min(split.frames, shape[0]), _SHIFTS[split.side][: split.shifts]
        self._grid = tuple(-(-size // split.region) for size in shape[1:])
        self._reflected = [
            np.pad(np.arange(size, dtype=np.uint64), MARGIN, "symmetric") for size in shape[1:]
        ]

    def place(
        self,
        turn: int,
        paths: np.ndarray | None,
        mixing: Callable[[np.ndarray], np.ndarray],
        spread: np.ndarray,
    ) -> None:
        """Lay out the regions. Grid and runs of frames move with each `turn`, so that no seam stays.

        mixing: from the regions' colour covariances, which the blocks' `spread` gives, to their RB parts.
        """
        side, region, frames, count = self.split.side, self.split.region, self._frames, self._shape[0]
        firsts = np.unique(np.arange(-(turn * 2 % frames), count, frames).clip(0, count - frames))
        self._times = firsts[:, None] + np.arange(frames)
        corners = np.empty((*self._grid, *self._times.shape, 3), np.int64)
        corners[..., 0] = self._times
        corners[..., 1:] = np.moveaxis(np.indices(self._grid), 0, -1)[:, :, None, None] * region - side // 2
        if paths is not None and self.split.follows:
            moves = paths[self._times] - paths[self._times[:, frames // 2, None]]
            corners[..., 1:] += moves.transpose(2, 3, 0, 1, 4)
        for axis in (1, 2):
            spread = np.add.reduceat(spread, np.arange(0, spread.shape[axis], region // BLOCK), axis)
        covariances = spread[self._times].mean(axis=1).transpose(1, 2, 0, 3, 4) / region**2
        self._mixing = mixing(covariances.astype(np.float32)).astype(np.complex64)
        tile, grid = region + side - 1, np.arange(0, region, side)
        shifts = np.add(self._shifts, (turn // 2, turn) if len(self._shifts) > 1 else 0) % side
        starts = [((down + grid)[:, None] * tile + across + grid) * frames for down, across in shifts]
        self._regions = Regions(
            corners.reshape(-1, frames, 3),
            np.ascontiguousarray(self._mixing.reshape(-1, *self._mixing.shape[-2:])),
            self._reflected[0],
            self._reflected[1],
            tile,
            np.ravel(starts).astype(np.uint64),
            np.arange(side, dtype=np.uint64) * np.uint64(tile * frames),
            side * frames,
        )

    def grams(self, x: np.ndarray, smoothing: float, pool: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """M·Mᴴ/n + ε²·I of each region and part, after `pool` has shared them out."""
        rows = self.split.side**2 * self._frames
        grams = np.empty((*self._mixing.shape[:-1], rows, rows), np.complex64)
        flat = grams.reshape(-1, *grams.shape[3:])
        parallel_map(lambda strip: gram_matrices(x, self._regions, *self._span(strip), flat), self._strips)
        grams = pool(blended(grams, self.split.blend))
        grams *= 1 / len(self._regions.starts)
        grams += _FREE_LEVEL**2
        diagonals = np.einsum("...ii->...i", grams)
        diagonals += smoothing**2 + _ROUNDING * diagonals.real.sum(axis=-1, keepdims=True)
        return grams

    @property
    def columns(self) -> float:
        """Of a region's unfolding under one shift, times the term's weight."""
        return self.split.weight * (self.split.region // self.split.side) ** 2

    def set_weights(self, weights: np.ndarray, blocks: np.ndarray) -> None:
        """Take the weights for the `grams`, and add their diagonal to the (3, 3) of the pixels' blocks."""
        weights = blended(weights, self.split.blend)
        weights *= self.split.weight / len(self._shifts)
        self._weights = weights.reshape(-1, *weights.shape[3:])
        gains = np.einsum("...ii->...i", weights).real.mean(axis=-1) * len(self._shifts)
        diagonal = ((self._mixing.conj() * gains[..., None]).swapaxes(-1, -2) @ self._mixing).real
        down, across = (np.arange(size) * BLOCK // self.split.region for size in blocks.shape[1:3])
        for run, times in enumerate(self._times):
            blocks[times] += diagonal[down[:, None], across, run]

    def add_product(self, x: np.ndarray, strip: tuple[int, int], sums: np.ndarray) -> None:
        add_products(x, self._regions, *self._span(strip), self._weights, sums)

    def _span(self, strip: tuple[int, int]) -> tuple[int, ...]:
        return tuple(-(-row // self.split.region) * self._grid[1] * len(self._times) for row in strip)
