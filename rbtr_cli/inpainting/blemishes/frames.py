"""A frame as the fill of blemishes reads it: in many small windows, each with NaN for what is unknown."""

from functools import cached_property

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import Box, inside, overlap, shape_of, whole
from rbtr_cli.imaging.morphology import in_any
from rbtr_cli.inpainting.known import Problem
from rbtr_cli.jit import kernel

_SKETCH_PIXELS = 60_000
_PIXELS_A_CROP = 50_000  # Making one small crop of a video frame takes as long as converting so many.


class Reader:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.step = max(round((problem.shape[0] * problem.shape[1] / _SKETCH_PIXELS) ** 0.5), 1)
        self._crops_left = problem.shape[0] * problem.shape[1] // _PIXELS_A_CROP

    @cached_property
    def _whole(self) -> tuple[np.ndarray, np.ndarray]:
        return self._part(whole(self.problem.shape))

    def _part(self, box: Box) -> tuple[np.ndarray, np.ndarray]:
        """The pixels, and which are hidden."""
        return self.problem.crop(box), in_any(self.problem.hidden[box], 2)

    def window(self, box: Box) -> np.ndarray:
        """Float64 (height, width, channels). The box may reach beyond the frame."""
        self._crops_left -= 1
        if self._crops_left > 0 and (shared := overlap(box, whole(self.problem.shape))):
            part, box = self._part(shared), inside(box, shared)
        else:
            part = self._whole
        return _cut(*part, box[0].start, box[1].start, *shape_of(box))

    @cached_property
    def sketch(self) -> np.ndarray:
        """A plane of bytes with every `step`-th pixel, for a rough motion."""
        grid = slice(0, self.problem.shape[0], self.step), slice(0, self.problem.shape[1], self.step)
        grey, hidden = (
            self.problem.crop(grid).mean(axis=2, dtype=np.float32),
            in_any(self.problem.hidden[grid], 2),
        )
        low, high = (0, 1) if hidden.all() else np.percentile(grey[~hidden][::7], [0.5, 99.5])
        grey = cv2.convertScaleAbs((grey - low).clip(0) * (255 / ((high - low) or 1)))
        return np.where(hidden, cv2.medianBlur(grey, 5), grey)


@kernel
def _cut(pixels: np.ndarray, hidden: np.ndarray, top: int, left: int, height: int, width: int) -> np.ndarray:
    layer = np.empty((height, width, pixels.shape[2]))
    for y in range(height):
        for x in range(width):
            row, column = top + y, left + x
            is_known = 0 <= row < len(hidden) and 0 <= column < hidden.shape[1] and not hidden[row, column]
            for channel in range(pixels.shape[2]):
                layer[y, x, channel] = pixels[row, column, channel] if is_known else np.nan
    return layer
