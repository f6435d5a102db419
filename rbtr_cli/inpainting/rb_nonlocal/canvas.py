"""The estimate, laid out for the patch kernels, and the step that updates it."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from rbtr_cli.imaging.differences import gradient
from rbtr_cli.imaging.morphology import box_counts, differs_by_channel, dilate, in_all, in_any
from rbtr_cli.imaging.pyramid import local_means
from rbtr_cli.inpainting.rb_nonlocal.matching import NEVER, ROW_BLOCK
from rbtr_cli.inpainting.rb_nonlocal.schedule import Schedule
from rbtr_cli.inpainting.rb_nonlocal.shrinking import shrink_rows
from rbtr_cli.jit import inner_kernel
from rbtr_cli.jit.simd import LANES, aligned_zeros, load, splat, store, whole_vectors
from rbtr_cli.lowrank.algebra.colour import LUMA_CHROMA
from rbtr_cli.parallel import parallel_map

_STRIP_ROWS = 128


class Layers(NamedTuple):
    """What the kernels read. A patch's place is the flat offset of its top left corner in one channel."""

    planes: np.ndarray  # (channels, frames, rows, pitch); a shrunken copy may follow the real frames
    guide: np.ndarray  # The same in luma and chroma, for matching.
    known: np.ndarray  # (1 or channels, offset): 1 for an entry to condition on
    surcharge: np.ndarray  # (frames, rows, pitch), by place
    damaged: np.ndarray  # (offset,), by place: whether the patch has something to fill


class Estimate:
    """Planes with margins, so that whole vectors can be read at any place. Only `wanted` entries change."""

    def __init__(
        self, start: np.ndarray, missing: np.ndarray, wanted: np.ndarray, schedule: Schedule
    ) -> None:
        channels, self.frames, self.height, self.width = start.shape
        # An odd count of vectors in a row spreads a column over the cache.
        rows, pitch = self.height + ROW_BLOCK + 1, whole_vectors(self.width + 2 * LANES) | LANES
        extent = (self.frames + bool(schedule.zooms), rows, pitch)
        self._real = np.s_[..., : self.frames, : self.height, : self.width]
        self._schedule = schedule
        self._wanted_pixels = in_any(wanted)
        self.changing_frames = np.flatnonzero(self._wanted_pixels.any(axis=(1, 2))).tolist()
        self._size = 0
        weights = np.array([[1], [schedule.chroma_guide], [schedule.chroma_guide]])
        self._to_guide = (LUMA_CHROMA * weights if channels == 3 else np.eye(1)).astype(np.float32)

        # Known pixels far from the damage add nothing to the near ones, but would cost the most.
        useful = ~missing & dilate(dilate(in_any(missing), 1, square=True), schedule.ring - 1)
        by_channel = differs_by_channel(missing)
        self.missing_channels = self._flags(missing, extent) if by_channel else None
        self.layers = Layers(
            aligned_zeros(channels, *extent),
            aligned_zeros(channels + bool(schedule.roughness), *extent),
            self._flags(useful if by_channel else useful[:1], extent),
            aligned_zeros(*extent),
            np.zeros(math.prod(extent), bool),
        )
        self.sums = aligned_zeros(channels + 1, self.frames, rows, pitch)
        self._wanted = np.ascontiguousarray(wanted)
        self._velocity = np.zeros(start.shape, np.float32)
        self._mean = np.zeros(start.shape, np.float32)
        self.layers.planes[self._real] = start
        if schedule.roughness:
            self.layers.guide[-1][self._real] = schedule.roughness * _roughness(start, in_all(missing))
        self._each_strip(
            partial(_mix, self.layers.planes, self._to_guide, self.layers.guide), range(self.frames)
        )

    @property
    def result(self) -> np.ndarray:
        """The sum of the rounds' results, each under the share that `advance` was given."""
        return self._mean

    def set_patch_size(self, size: int) -> None:
        if size == self._size:
            return
        self._size = size
        places = np.s_[: self.frames, : self.height - size + 1, : self.width - size + 1]
        surcharge = self.layers.surcharge
        surcharge.fill(NEVER)
        cost = np.float32(self._schedule.surcharge)
        surcharge[places] = cost * box_counts(self._wanted_pixels, size) if cost else 0
        self.layers.damaged.fill(False)
        self.layers.damaged.reshape(surcharge.shape)[places] = box_counts(self._wanted_pixels, size) > 0

    def shrink(self, zoom: float) -> tuple[int, int]:
        """Put a shrunken copy of the first frame behind the last. Returns its height and width.

        It holds more known pixels to a patch, so that its edges are truer than the estimate's own.
        """
        planes = self.layers.planes
        height, width = round(self.height * zoom), round(self.width * zoom)

        def update(top: int) -> None:
            rows = range(top, min(top + _STRIP_ROWS, height))
            shrink_rows(planes, (self.height, self.width), (height, width), rows)
            _mix(planes, self._to_guide, self.layers.guide, self.frames, rows.start, rows.stop)

        parallel_map(update, range(0, height, _STRIP_ROWS))
        self.layers.surcharge[-1] = NEVER
        self.layers.surcharge[-1, : max(height - self._size + 1, 0), : max(width - self._size + 1, 0)] = 0
        return height, width

    def advance(self, share: float) -> None:
        """Move towards the blend of the new patches, add `share` of it to the result, and clear it."""
        factors = np.array([self._schedule.relaxation, self._schedule.momentum, share], np.float32)
        planes, guide = self.layers.planes, self.layers.guide

        def update(frame: int, top: int, bottom: int) -> None:
            _advance(planes, self.sums, self._wanted, self._velocity, self._mean, factors, frame, top, bottom)
            _mix(planes, self._to_guide, guide, frame, top, bottom)

        self._each_strip(update, self.changing_frames)

    def _flags(self, masks: np.ndarray, extent: tuple[int, ...]) -> np.ndarray:
        flags = np.zeros((len(masks), *extent), np.uint8)
        flags[self._real] = masks
        return flags.reshape(len(masks), -1)

    def _each_strip(self, function: Callable[[int, int, int], None], frames: Iterable[int]) -> None:
        tops = range(0, self.height, _STRIP_ROWS)
        strips = [(frame, top, min(top + _STRIP_ROWS, self.height)) for frame in frames for top in tops]
        parallel_map(lambda strip: function(*strip), strips)


def _roughness(planes: np.ndarray, lost: np.ndarray) -> np.ndarray:
    """The local mean slope around known pixels, carried on into the holes."""
    slopes = np.abs(gradient(planes.mean(axis=0))).sum(axis=0)
    return local_means(slopes * ~lost, ~lost, 2)


@inner_kernel
def blend(
    patches: np.ndarray, places: np.ndarray, trust: np.ndarray, window: np.ndarray, sums: np.ndarray
) -> None:
    """Add weighted patches to `sums`, and their weights to its last plane. `window` is (size, LANES)."""
    _, channels, length = patches.shape
    _, frames, rows, pitch = sums.shape
    size, step = len(window), frames * rows * pitch
    for number in range(len(places)):
        for row in range(size):
            at, weight = places[number] + row * pitch, splat(trust[number]) * load(window, row * LANES)
            for channel in range(channels):
                values = load(patches, (number * channels + channel) * length + row * size)
                store(sums, at + channel * step, load(sums, at + channel * step) + weight * values)
            store(sums, at + channels * step, load(sums, at + channels * step) + weight)


@inner_kernel
def _advance(
    planes: np.ndarray,
    sums: np.ndarray,
    wanted: np.ndarray,
    velocity: np.ndarray,
    mean: np.ndarray,
    factors: np.ndarray,
    frame: int,
    top: int,
    bottom: int,
) -> None:
    relaxation, momentum, share = factors[0], factors[1], factors[2]
    for row in range(top, bottom):
        weights = sums[len(planes), frame, row]
        for channel in range(len(planes)):
            line = (channel, frame, row)
            values, blended, free, speed, result = (
                planes[line],
                sums[line],
                wanted[line],
                velocity[line],
                mean[line],
            )
            for x in range(len(free)):
                pull = (blended[x] - weights[x] * values[x]) / (weights[x] + np.float32(1e-20))
                pull *= np.float32(free[x])
                result[x] += share * (values[x] + pull)
                speed[x] = relaxation * pull + momentum * speed[x]
                values[x] += speed[x]
                blended[x] = 0
        for x in range(len(weights)):
            weights[x] = 0


@inner_kernel
def _mix(
    planes: np.ndarray, matrix: np.ndarray, result: np.ndarray, frame: int, top: int, bottom: int
) -> None:
    channels, frames, rows, pitch = planes.shape
    step = frames * rows * pitch
    for at in range((frame * rows + top) * pitch, (frame * rows + bottom) * pitch, LANES):
        for row in range(channels):
            mixed = splat(0)
            for channel in range(channels):
                mixed += splat(matrix[row, channel]) * load(planes, at + channel * step)
            store(result, at + row * step, mixed)
