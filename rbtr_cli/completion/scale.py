"""Map pixel values of any type to the solvers' 0–255 scale, and back."""

from dataclasses import dataclass

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.pixels import to_dtype


@dataclass(frozen=True)
class Scale:
    """The values that stand for 0 and for 255. Results are clipped to them."""

    black: float
    white: float

    @classmethod
    def of(cls, clip: np.ndarray, missing: np.ndarray) -> "Scale":
        """The customary range that holds the known values, or else their own."""
        if clip.dtype == np.uint8:
            return cls(0, 255)
        known = (frame[~lost] for frame, lost in zip(clip, missing, strict=True))
        ends = np.array([(values.min(), values.max()) for values in known if values.size], np.float64)
        if not np.isfinite(ends).all():
            raise RbtrError("some known values are NaN or infinite; mark them as missing")
        low, high = float(ends.min()), float(ends.max())
        if clip.dtype.kind == "f":
            whites = [white for white in (1, 255) if white / 16 < high <= white]
        else:
            whites = [white for white in (255, 1023, 4095, 65535) if high <= white]
        return cls(0, whites[0]) if low >= 0 and whites else cls(low, high)

    def to_planes(self, clip: np.ndarray, missing: np.ndarray) -> np.ndarray:
        """Planes (channels, frames, height, width). Nothing of what stands under the mask gets through."""
        values = np.moveaxis(clip, -1, 0).astype(np.result_type(clip.dtype, np.float32), order="C")
        np.copyto(values, self.black, where=np.moveaxis(missing, -1, 0))
        values -= self.black
        values /= (self.white - self.black) / 255 or 1
        return values.astype(np.float32, copy=False)

    def to_clip(self, planes: np.ndarray, dtype: np.dtype) -> np.ndarray:
        values = np.clip(planes, 0, 255).astype(np.result_type(dtype, np.float32), copy=False)
        values *= (self.white - self.black) / 255
        values += self.black
        return np.moveaxis(to_dtype(values, dtype), 0, -1)
