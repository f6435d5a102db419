"""The patches over a hole at one scale, each with the place that it is copied from."""

from itertools import pairwise

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import Box, box_at, inside, shape_of, widened
from rbtr_cli.inpainting.synthesis.levels import Level, touched
from rbtr_cli.inpainting.synthesis.patch_search import (
    COST,
    FEATURES,
    HALVES,
    Rules,
    scratch_for,
    search,
    settle,
    vote,
)
from rbtr_cli.jit.simd import LANES
from rbtr_cli.parallel import parallel_map

_RELIGHTING = 0.85
_PER_PIXEL = 0.25  # The cost of a source's distance, in a hole as deep as `_USUAL_DEPTH`.
_USUAL_DEPTH = 45
_COHERENCE = 0.01
_STRIP_PATCHES = 600  # About so many make a piece of work for a thread.
_STRIP_ROWS = 32


class Field:
    """`features` are the level's, with the hole as the patches' vote has filled it so far."""

    def __init__(self, level: Level, features: np.ndarray, side: int, stride: int, seed: int) -> None:
        self.level, self.features, self.side, self.seed = level, features, side, seed
        self.rows, self.columns = (
            np.unique(np.clip(np.arange(span.start - side + stride, span.stop, stride), 0, length - side))
            for span, length in zip(level.box, level.hole.shape, strict=True)
        )
        self.box: Box = tuple(slice(int(at[0]), int(at[-1]) + side) for at in (self.rows, self.columns))  # type: ignore[assignment]
        self.active = touched(level.hole[self.box], side)[
            np.ix_(self.rows - self.rows[0], self.columns - self.columns[0])
        ]
        self.sources = np.repeat(self.active[..., None].astype(np.int32) - 1, 2, axis=2)
        self.fits = np.zeros((*self.active.shape, 4), np.float32)

    @property
    def costs(self) -> np.ndarray:
        return np.maximum(self.fits[..., COST][self.active], 0)

    def moved(self, level: Level, side: int, stride: int, *, shared: bool) -> "Field":
        """The same offsets for other patches, at this scale or the next finer one.

        If other fields share the level, its features are copied before they are written to.
        """
        zoom = self.level.scale // level.scale
        features = self.features if zoom == 1 else level.features.copy() if shared else level.features
        new = Field(level, features, side, stride, self.seed)
        nearest = np.ix_(
            *(
                np.searchsorted((old[1:] + old[:-1] + self.side) / 2, (at + side / 2) / zoom)
                for old, at in ((self.rows, new.rows), (self.columns, new.columns))
            )
        )
        places = zoom * (self.sources - self._corners())[nearest] + new._corners()
        new.sources[new.active] = np.clip(places, 0, np.array(level.hole.shape) - side)[new.active]
        new.fits[:] = self.fits[nearest]
        if zoom > 1:
            coarse = widened(self.level.box, 1, self.level.hole.shape)
            large = cv2.resize(self.features[coarse], None, fx=zoom, fy=zoom)
            origin = box_at(zoom * coarse[1].start, zoom * coarse[0].start, 0, 0)
            np.copyto(
                features[level.box], large[inside(level.box, origin)], where=level.hole[level.box][..., None]
            )
            is_whole = np.isfinite(level.tolls(side)[0][new.sources[..., 0], new.sources[..., 1]])
            new.settle((is_whole & self.active[nearest]).astype(np.float32))
        return new

    def search(self, belief: np.ndarray, guesses: int, radius: int) -> None:
        """One pass of PatchMatch. `belief` weighs the level's pixels."""
        self.seed += 1
        per_pixel = _PER_PIXEL * min(self.level.scale, _USUAL_DEPTH / max(self.level.deepest, 1))
        rules = Rules(self.side, _RELIGHTING, float(per_pixel), _COHERENCE, radius, guesses, self.seed)
        given = (
            self.features,
            belief,
            *self.level.tolls(self.side),
            self.rows,
            self.columns,
            self.sources.copy(),
        )
        # The strips' borders move from pass to pass, so that offsets spread across them.
        height = max(_STRIP_PATCHES // len(self.columns), 8)
        edges = [0, *range(height // (1 + self.seed % 2), len(self.rows), height), len(self.rows)]
        parallel_map(
            lambda strip: search(
                *given, self.sources, self.fits, rules, strip, HALVES, scratch_for(self.side)
            ),
            pairwise(edges),
        )

    def weights(self, falloff: float) -> np.ndarray:
        """A patch has more say if it fits well, and `falloff` times less for each pixel of depth."""
        costs = np.maximum(self.fits[..., COST], 0) / (np.median(self.costs) + np.float32(1e-3))
        depth = self.level.depth[np.ix_(self.rows + self.side // 2, self.columns + self.side // 2)]
        return (np.minimum(costs, 1e3) + np.float32(0.2)) ** -2 * np.float32(falloff) ** -np.minimum(
            depth, 40
        )

    def settle(self, weights: np.ndarray) -> None:
        """Fill the hole with the vote of the sources."""
        top, left = self.box[0].start, self.box[1].start
        sums = self.votes(self.features, weights, 1)
        parallel_map(
            lambda row: settle(
                sums[row : row + 4 * _STRIP_ROWS], self.level.hole, top + row, left, self.features
            ),
            range(0, len(sums), 4 * _STRIP_ROWS),
        )

    def votes(self, features: np.ndarray, weights: np.ndarray, taper: float) -> np.ndarray:
        """The weighted sums of any features over `box`. The greater `taper`, the fewer patches blend."""
        ramp = np.sin(np.pi * (np.arange(self.side, dtype=np.float32) + 0.5) / self.side) ** taper
        window = np.repeat(np.outer(ramp, ramp)[..., None], FEATURES, axis=2)
        sums, top, left = (
            np.zeros((*shape_of(self.box), FEATURES), np.float32),
            self.box[0].start,
            self.box[1].start,
        )
        given = features, self.rows, self.columns, self.sources, self.fits, weights, window
        parallel_map(
            lambda row: vote(
                *given, top + row, left, sums[row : row + _STRIP_ROWS], np.zeros(LANES, np.float32)
            ),
            range(0, len(sums), _STRIP_ROWS),
        )
        return sums

    def _corners(self) -> np.ndarray:
        return np.stack(np.meshgrid(self.rows, self.columns, indexing="ij"), axis=-1)
