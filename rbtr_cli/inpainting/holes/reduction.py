"""A large hole in a large frame is filled on a coarser grid. `enlarging` brings the fine detail back."""

from collections.abc import Iterable
from functools import cache, lru_cache, partial

import numpy as np

from rbtr_cli.imaging.boxes import Box, box_at, widened
from rbtr_cli.imaging.morphology import in_any
from rbtr_cli.imaging.resampling import downscale_picture
from rbtr_cli.inpainting.known import Marks, Problem
from rbtr_cli.pixels import to_dtype

_LEAST_SIDE = 480  # Of the reduced frame, which must still show how the scene moves.
_LARGE = 30_000  # Holes of fewer pixels are filled quickly as they are.
_SWELLING = 1.25  # Letters would grow by more, and lose the scene between their strokes.
_STRIP = 64  # Rows that are made at a time, so that they stay in the cache.


def factor_for(masks: Iterable[Marks]) -> int:
    """By how much to reduce frames with these holes. They are read only while a larger one could matter."""
    factor = 1
    for marks in masks:
        count = np.count_nonzero(marks.missing[..., 0])
        while max(marks.missing.shape[:2]) >= (side := 2 * factor) * _LEAST_SIDE:
            if count <= _LARGE * factor**2:
                break
            if np.count_nonzero(_counts(marks.missing, side)) * side**2 > _SWELLING * count:
                break
            factor = side
        else:
            break
    return factor


class Reduced(Problem):
    """A frame halved until it is `factor` times smaller. A pixel is the mean of what is known in a square."""

    def __init__(self, frame: Problem, factor: int) -> None:
        finer = Reduced(frame, factor // 2) if factor > 2 else frame
        marks, known = _halved_marks(finer.marks)
        super().__init__(_Means(finer, known), marks, number=frame.number)
        self.finer, self.factor = finer, factor


def zoomed(frame: Problem, box: Box, zoom: int) -> tuple[Problem, Box]:
    """A frame and a box in it, from 1 to `factor` times as large."""
    if zoom == 1:
        return frame, box
    assert isinstance(frame, Reduced)
    rows, columns = (slice(2 * span.start, 2 * span.stop) for span in box)
    return zoomed(frame.finer, widened((rows, columns), 0, frame.finer.shape), zoom // 2)


class _Means:
    """They are taken when first asked for, since frames far from any hole never are."""

    def __init__(self, frame: Problem, known: np.ndarray) -> None:
        self.shape, self.dtype = (*known.shape, frame.shape[2]), frame.dtype
        self.nbytes = (
            frame.nbytes + frame.hidden.size * 2 + known.size * frame.shape[2] * frame.dtype.itemsize
        )
        self._pixels = cache(partial(_means, frame, known))

    def __getitem__(self, box: Box, /) -> np.ndarray:
        return self._pixels()[box]


def _means(frame: Problem, known: np.ndarray) -> np.ndarray:
    means = np.empty((*known.shape, frame.shape[2]), frame.dtype)
    for top in range(0, len(means), _STRIP):
        pixels = frame.crop(widened(box_at(0, 2 * top, frame.shape[1], 2 * _STRIP), 0, frame.shape))
        pixels = pixels if frame.dtype in (np.uint8, np.uint16) else pixels.astype(np.float64)
        means[top : top + _STRIP] = np.atleast_3d(downscale_picture(pixels, 2))
    partly = np.divmod(np.flatnonzero((known > 0) & (known < 4)), known.shape[1])
    means[partly] = to_dtype(means[partly] * (4 / known[partly][:, None]), frame.dtype)
    return means


@lru_cache(4)  # Frames that share their marks go on doing so, at each size.
def _halved_marks(marks: Marks) -> tuple[Marks, np.ndarray]:
    """Also how many pixels of each square are known."""
    known = 4 - _counts(marks.hidden, 2)
    return Marks(_counts(marks.missing, 2)[..., None] > 0, known[..., None] < 2), known


def _counts(mask: np.ndarray, side: int) -> np.ndarray:
    flat = mask[..., 0] if mask.shape[2] == 1 else in_any(mask, -1)
    return downscale_picture(flat.view(np.uint8) * np.uint8(min(side**2, 255)), side)
