"""What all tiles of a group share: the angles of the small cores and the restoration filters."""

from dataclasses import dataclass

import numpy as np

from rbtr_cli.codec.reconstruction.restoration import CLASSES, TAPS
from rbtr_cli.codec.reconstruction.small_cores import ANGLES_SHAPE, spatial_cores
from rbtr_cli.codec.syntax import range_coder
from rbtr_cli.codec.syntax.contexts import NUMBER, SETTING
from rbtr_cli.codec.syntax.range_coder import Coder, bit_length, code_signed
from rbtr_cli.jit import kernel

_ORDER = np.int64(8)


@dataclass(frozen=True)
class Settings:
    """One flat array of small integers, in their stored order, with named views of it."""

    frames: int
    colours: int
    values: np.ndarray

    @classmethod
    def default(cls, frames: int, colours: int) -> "Settings":
        return cls(frames, colours, np.zeros(len(_kinds(frames, colours)), np.int64))

    @classmethod
    def unpack(cls, data: bytes, frames: int, colours: int) -> "Settings":
        settings = cls.default(frames, colours)
        coder, stream = range_coder.start_reading(data)
        _code_values(coder, stream, _kinds(frames, colours), settings.values)
        range_coder.check_reading(coder, stream, finished=True)
        return settings

    def pack(self) -> bytes:
        coder, stream = range_coder.start_writing(len(self.values))
        _code_values(coder, stream, _kinds(self.frames, self.colours), self.values)
        return range_coder.finish_writing(coder, stream)

    @property
    def phase(self) -> np.ndarray:
        return self._view(0)

    @property
    def time_angles(self) -> np.ndarray:
        return self._view(1)

    @property
    def spatial_angles(self) -> np.ndarray:
        """For luma, then for chroma."""
        return self._view(2).reshape(2, *ANGLES_SHAPE)

    @property
    def filters(self) -> np.ndarray:
        return self._view(3).reshape(self.frames, self.colours, CLASSES, TAPS)

    def cores(self) -> list[np.ndarray]:
        return [spatial_cores(angles) for angles in self.spatial_angles]

    def _view(self, section: int) -> np.ndarray:
        sizes = _sizes(self.frames, self.colours)
        return self.values[sum(sizes[:section]) : sum(sizes[: section + 1])]


def _sizes(frames: int, colours: int) -> list[int]:
    return [1, frames * (frames - 1) // 2, 2 * int(np.prod(ANGLES_SHAPE)), frames * colours * CLASSES * TAPS]


def _kinds(frames: int, colours: int) -> np.ndarray:
    """The context of each value: its section, and for a filter its tap."""
    *angles, taps = _sizes(frames, colours)
    return np.concatenate([np.repeat([0, 1, 2], angles), 3 + np.arange(taps) % TAPS])


@kernel
def _code_values(coder: Coder, stream: np.ndarray, kinds: np.ndarray, values: np.ndarray) -> None:
    zeros = previous = np.int64(0)
    for index in range(len(values)):
        picks = (
            NUMBER * kinds[index],
            NUMBER * (15 + min(bit_length(zeros), 7)),
            NUMBER * (24 + np.sign(previous)),
        )
        values[index] = previous = code_signed(coder, stream, SETTING, picks, _ORDER, values[index])
        zeros = np.int64(0) if previous else zeros + 1
