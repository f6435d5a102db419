"""The owner of the rule that a known pixel never changes, and that no solver sees a hidden one.

Every frame of every method passes through `guarded`. A solver reads it only as a `Problem`, whose crops
are blanked copies, and may put anything in its patches where nothing is missing.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np

from rbtr_cli.imaging.boxes import Box, Patch, bounding_box, paste, whole, widened
from rbtr_cli.inpainting.results import Filled
from rbtr_cli.motion.cuts import thumbnail
from rbtr_cli.pixels import replaced
from rbtr_cli.relay import relay

NOTHING_KNOWN = "the mask leaves nothing known; white means missing, so it may be inverted"
_STRIP_SAMPLES = 1 << 19  # Read at a time, so that they stay in the cache.


class Pixels(Protocol):
    """A frame (height, width, channels): an array, or something that makes its crops on demand."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype: ...

    def __getitem__(self, box: Box, /) -> np.ndarray:
        """A crop. The slices lie inside the frame, and may have positive steps."""


class Marks:
    """Boolean masks (height, width, 1 or channels), and what follows from them. Frames may share one.

    An entry that is both missing and ignored is missing.
    """

    def __init__(self, missing: np.ndarray, ignored: np.ndarray | None = None) -> None:
        self.missing = missing
        self.ignored = ignored if ignored is not None and ignored.any() else None

    @cached_property
    def hidden(self) -> np.ndarray:
        if self.ignored is None:
            return self.missing
        is_covered = self.box is None or not (self.missing[self.box] > self.ignored[self.box]).any()
        # Many frames wait at once, so a third mask is made only if it differs.
        return (
            self.ignored
            if is_covered and self.ignored.shape == self.missing.shape
            else self.missing | self.ignored
        )

    @cached_property
    def box(self) -> Box | None:
        return bounding_box(self.missing)

    @cached_property
    def known_share(self) -> float:
        return 1 - int(np.count_nonzero(self.hidden)) / self.hidden.size

    @cached_property
    def solved(self) -> "Marks":
        """The marks once all that is missing has been filled."""
        marks = Marks(np.broadcast_to(False, (*self.missing.shape[:2], 1)))
        marks.box = None
        if self.ignored is None:
            marks.known_share = 1.0
        else:
            marks.ignored = self.ignored & ~self.missing
        return marks


class Problem:
    """A frame as a solver may see it, and its number in the clip."""

    def __init__(self, pixels: Pixels, marks: Marks, patches: Sequence[Patch] = (), number: int = 0) -> None:
        self.shape, self.dtype, self.marks = tuple(pixels.shape), np.dtype(pixels.dtype), marks
        self._pixels, self._patches, self.number = pixels, patches, number

    @property
    def nbytes(self) -> int:
        """About the memory that holding the frame takes."""
        return getattr(self._pixels, "nbytes", math.prod(self.shape) * self.dtype.itemsize)

    @property
    def missing(self) -> np.ndarray:
        """What is to be filled: (height, width, 1 or channels)."""
        return self.marks.missing

    @property
    def hidden(self) -> np.ndarray:
        """What is missing or ignored, and so is no evidence: (height, width, 1 or channels)."""
        return self.marks.hidden

    @property
    def box(self) -> Box | None:
        """Around all that is missing. None if nothing is."""
        return self.marks.box

    def crop(self, box: Box) -> np.ndarray:
        """A copy of the pixels in a box, with zeros where they are hidden. The slices may have steps."""
        pixels = replaced(self._pixels[box], self.hidden[box], np.zeros((), self.dtype))
        paste(self._patches, pixels, box)
        return pixels

    def merged(self, patch: Patch) -> Patch:
        """A new patch that differs from this frame only in its missing entries."""
        under = self._pixels[patch.box]
        if self._patches:
            paste(self._patches, under := under.copy(), patch.box)
        return Patch(patch.box, replaced(under, self.missing[patch.box], patch.pixels))

    def after(self, patches: Iterable[Patch], marks: Marks | None = None) -> "Problem":
        """The frame with these patches as if known. `marks` say what is left; by default nothing is missing.

        The patches must cover all that is no longer missing.
        """
        marks = marks or self.marks.solved
        merged = [self.merged(patch) for patch in patches]
        blanked = [
            Patch(box, replaced(pixels, marks.hidden[box], np.zeros((), self.dtype)))
            for box, pixels in merged
        ]
        return Problem(self._pixels, marks, [*self._patches, *blanked], self.number)

    def sample(self) -> Box:
        """A sparse grid that holds about 10,000 known pixels of a square frame, or all there are."""
        step = int(min(self.shape[:2]) * self.marks.known_share**0.5 / 96) | 1  # Odd, for Bayer masks.
        return slice(0, self.shape[0], step), slice(0, self.shape[1], step)

    @cached_property
    def thumbnail(self) -> np.ndarray:
        grid = self.sample()
        return thumbnail(self.crop(grid), self.hidden[grid], self.shape)

    @cached_property
    def known_range(self) -> np.ndarray:
        """The least and the greatest known value of each channel: (2, channels). Masked if none is known.

        Of a frame that makes its crops on demand, only a sample and the damage's surroundings are read.
        """
        if isinstance(self._pixels, np.ndarray):
            height, (_, columns) = self.shape[0], whole(self.shape)
            rows = max(_STRIP_SAMPLES // (self.shape[1] * self.shape[2]), 1)
            boxes = [(slice(top, min(top + rows, height)), columns) for top in range(0, height, rows)]
        else:
            boxes = [self.sample(), *([widened(self.box, 96, self.shape)] if self.box else [])]
        ends = np.ma.masked_all((len(boxes), 2, self.shape[2]))
        for number, box in enumerate(boxes):
            pixels, hidden = self.crop(box), self.hidden[box]
            if hidden.shape[2] == 1 and not hidden.flat[known := int(hidden.argmin())]:
                # Nothing is picked out: a known pixel stands in for the hidden ones.
                pixels = replaced(pixels, hidden, pixels[divmod(known, hidden.shape[1])])
                lows, highs = (np.ascontiguousarray(end(pixels, axis=0).T) for end in (np.min, np.max))
                ends[number] = lows.min(axis=1), highs.max(axis=1)
                continue
            for channel in range(self.shape[2]):
                values = pixels[..., channel][~hidden[..., channel % hidden.shape[2]]]
                if values.size:
                    ends[number, :, channel] = values.min(), values.max()
        return np.ma.stack([ends[:, 0].min(axis=0), ends[:, 1].max(axis=0)])


def guarded(
    solve: Callable[[Iterable[Problem]], Iterator[Filled]], frames: Iterable[tuple[Pixels, Marks]]
) -> Iterator[Filled]:
    """Give `solve` the frames as problems, and take only the missing values from its patches."""
    problems = (Problem(pixels, marks, number=number) for number, (pixels, marks) in enumerate(frames))
    for problem, done in relay(solve, ((problem, problem) for problem in problems)):
        yield replace(done, patches=[problem.merged(patch) for patch in done.patches])
