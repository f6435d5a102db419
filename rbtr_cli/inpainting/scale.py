"""Map pixel values of any type to the solvers' 0–255 scale, and back."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.imaging.boxes import Box
from rbtr_cli.inpainting.known import Problem
from rbtr_cli.pixels import COLOUR_CHANNELS, to_dtype


@dataclass(frozen=True, eq=False)
class Scale:
    """The values that stand for 0 and for 255, in all channels or in each. Results are clipped to them."""

    black: float | np.ndarray
    white: float | np.ndarray

    @classmethod
    def of(cls, frames: Sequence[Problem]) -> "Scale":
        """The customary range that holds the known values, or else their own. Bands have one each."""
        if frames[0].dtype == np.uint8:
            return cls(0, 255)
        ends = np.ma.concatenate([frame.known_range for frame in frames])
        if not np.isfinite(ends.compressed()).all():
            raise RbtrError("some known values are NaN or infinite; mark them as missing")
        low, high = float(ends.min()), float(ends.max())
        if high - low == np.inf:
            raise RbtrError("its known values lie further apart than a double can hold; scale them down")
        if frames[0].shape[2] not in COLOUR_CHANNELS:
            return cls(ends.min(axis=0).filled(low), ends.max(axis=0).filled(high))
        if frames[0].dtype.kind == "f":
            whites = [white for white in (1, 255) if white / 16 < high <= white]
        else:
            whites = [white for white in (255, 1023, 4095, 65535) if high <= white]
        return cls(0, whites[0]) if low >= 0 and whites else cls(low, high)

    def to_planes(self, clip: np.ndarray, hidden: np.ndarray) -> np.ndarray:
        """Planes (channels, frames, height, width). Nothing of what stands under the mask gets through."""
        values = np.moveaxis(clip, -1, 0).astype(np.result_type(clip.dtype, np.float32), order="C")
        black, unit = self._by_plane(values.dtype)
        np.copyto(values, black, where=np.moveaxis(hidden, -1, 0))
        values -= black
        values /= np.where(unit, unit, 1)
        return values.astype(np.float32, copy=False)

    def to_clip(self, planes: np.ndarray, dtype: np.dtype) -> np.ndarray:
        values = np.clip(planes, 0, 255).astype(np.result_type(dtype, np.float32), copy=False)
        black, unit = self._by_plane(values.dtype)
        values *= unit
        values += black
        return np.moveaxis(to_dtype(values, dtype), 0, -1)

    def clipped(self, clip: np.ndarray, dtype: np.dtype) -> np.ndarray:
        """Pixels of a type, from floats in its own units."""
        return to_dtype(np.clip(clip, self.black, self.white), dtype)

    def _by_plane(self, dtype: np.dtype) -> np.ndarray:
        """Black, and the size of one step from it."""
        return np.array([self.black, (self.white - self.black) / 255], dtype).reshape(2, -1, 1, 1, 1)


def is_picture(frame: Problem) -> bool:
    """Whether it may be given made-up detail. Bands may not, nor one channel that looks like heights."""
    if frame.shape[2] != 1 or frame.dtype.kind == "u" or not frame.marks.known_share:
        return frame.shape[2] in COLOUR_CHANNELS
    scale = Scale.of([frame])
    return frame.dtype.kind == "f" and scale.black == 0 and scale.white in (1, 255)


def read_planes(problems: Sequence[Problem], box: Box, scale: Scale) -> tuple[np.ndarray, np.ndarray]:
    """A box of some frames as planes (channels, frames, height, width), and which entries are hidden."""
    clip = np.stack([problem.crop(box) for problem in problems])
    hidden = as_planes([problem.hidden[box] for problem in problems], clip.shape[3])
    return scale.to_planes(clip, np.moveaxis(hidden, 0, -1)), hidden


def as_planes(masks: list[np.ndarray], channels: int) -> np.ndarray:
    planes = np.empty((channels, len(masks), *masks[0].shape[:2]), bool)
    for frame, mask in enumerate(masks):
        planes[:, frame] = np.moveaxis(mask, -1, 0)
    return planes
