"""A frame as the fill of blemishes reads it: in many small windows, each with NaN for what is unknown."""

from functools import cached_property

import cv2
import numpy as np

from rbtr_cli.completion.known import Problem
from rbtr_cli.imaging.boxes import Box, inside, overlap, shape_of, whole

_SKETCH_PIXELS = 60_000
_PIXELS_A_CROP = 50_000  # Making one small crop of a video frame takes as long as converting so many.


class Reader:
    def __init__(self, problem: Problem) -> None:
        self.problem, self._all = problem, whole(problem.shape)
        self.step = max(round((problem.shape[0] * problem.shape[1] / _SKETCH_PIXELS) ** 0.5), 1)
        self._crops_left = problem.shape[0] * problem.shape[1] // _PIXELS_A_CROP // 2

    @cached_property
    def _pixels(self) -> np.ndarray:
        return self.problem.crop(self._all)

    def window(self, box: Box) -> np.ndarray:
        """Float64 (height, width, channels). The box may reach beyond the frame."""
        layer = np.full((*shape_of(box), self.problem.shape[2]), np.nan)
        if shared := overlap(box, self._all):
            self._crops_left -= 1
            part = layer[inside(shared, box)]
            part[:] = self.problem.crop(shared) if self._crops_left > 0 else self._pixels[shared]
            hidden = self.problem.hidden[shared]
            part[hidden[..., 0] if hidden.shape[2] == 1 else hidden.any(axis=2)] = np.nan
        return layer

    @cached_property
    def sketch(self) -> np.ndarray:
        """A plane of bytes with every `step`-th pixel, for a rough motion."""
        grid = slice(0, self.problem.shape[0], self.step), slice(0, self.problem.shape[1], self.step)
        grey, hidden = (
            self.problem.crop(grid).mean(axis=2, dtype=np.float32),
            self.problem.hidden[grid].any(axis=2),
        )
        low, high = (0, 1) if hidden.all() else np.percentile(grey[~hidden][::7], [0.5, 99.5])
        grey = cv2.convertScaleAbs((grey - low).clip(0) * (255 / ((high - low) or 1)))
        return np.where(hidden, cv2.medianBlur(grey, 5), grey)
