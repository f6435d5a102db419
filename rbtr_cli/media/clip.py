"""The values that pass between files and solvers. A picture is a clip of one frame."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from rbtr_cli.errors import ProgramError, RbtrError, is_program_fault
from rbtr_cli.media.depth import as_read
from rbtr_cli.media.metadata import Metadata
from rbtr_cli.media.planar_frames import Planes
from rbtr_cli.media.settings import DEFAULT_FPS
from rbtr_cli.media.tracks import Tracks


class _OnDemand:
    """A field that takes an array, or a function that makes it when it is first read."""

    def __get__(self, frame: "Frame | None", _owner: type) -> np.ndarray:
        if frame is None:
            raise AttributeError("the field has no default")
        if callable(held := vars(frame)["pixels"]):
            held = vars(frame)["pixels"] = held()
        return held

    def __set__(self, frame: "Frame", value: np.ndarray | Callable[[], np.ndarray]) -> None:
        vars(frame)["pixels"] = value


@dataclass(frozen=True)
class Frame:
    """pixels is (H, W, C): 1, 3 or 4 (CMYK) colours, then `bands` more. alpha is (H, W), of the same type.

    planes holds the stored samples of a video frame, so that untouched ones can be written back exactly.
    Its pixels are converted when they are first read, which `dataclasses.replace` also does.
    infrared is a scanner's band or page. void is where the file says that it holds no data, and filled
    where the pixels are no longer the file's. Each is (H, W). smeared: it is a JPEG with subsampled colour.
    """

    pixels: _OnDemand = _OnDemand()
    alpha: np.ndarray | None = None
    planes: Planes | None = None
    bands: int = 0
    infrared: np.ndarray | None = None
    void: np.ndarray | None = None
    filled: np.ndarray | None = None
    smeared: bool = False

    @property
    def colour(self) -> np.ndarray:
        """The grey, RGB or CMYK channels alone."""
        return self.pixels[..., : self.pixels.shape[2] - self.bands]

    @property
    def lazy(self) -> np.ndarray | Planes:
        """The pixels, for slicing. Of a video frame, only what is sliced is converted."""
        is_unconverted = callable(vars(self)["pixels"]) and self.filled is None
        return self.planes if self.planes and is_unconverted else self.pixels

    def lean(self) -> Self:
        """A frame as it was read, without the pixels that have been converted since."""
        return replace(self, pixels=self.planes.colours) if self.planes else self

    @classmethod
    def from_planes(cls, planes: Planes) -> Self:
        return cls(planes.colours, planes.alpha(), planes)

    @classmethod
    def split(cls, samples: np.ndarray, *, cmyk: bool = False) -> Self:
        """From (H, W) or (H, W, C) samples, with alpha as a last channel if there is one."""
        samples = np.atleast_3d(samples)
        colours = 4 if cmyk else 3 if samples.shape[2] >= 3 else 1
        return cls(samples[..., :colours], samples[..., colours] if samples.shape[2] > colours else None)

    def joined(self) -> np.ndarray:
        """The inverse of `split`: alpha is the last channel, and plain grey is (H, W)."""
        if self.alpha is not None:
            return np.dstack([self.pixels, self.alpha])
        return np.ascontiguousarray(self.pixels[..., 0] if self.pixels.shape[2] == 1 else self.pixels)


Frames = Generator[Frame, None, None]


class StoredCodec(NamedTuple):
    """FFmpeg's names for how a video file is coded."""

    name: str
    profile: str | None
    pix_fmt: str


@dataclass(frozen=True, kw_only=True)
class Clip:
    """What is known of a picture or clip before its pixels are read.

    shape is (T, H, W, C), without alpha. `read` yields the frames of a range, one at a time.
    notes are warnings about what reading it changes. frame_names are the stems in a frame folder, and
    frame_files open those files.
    """

    path: Path
    shape: tuple[int, int, int, int]
    dtype: np.dtype
    read: Callable[[range], Iterable[Frame]] = field(repr=False)
    has_alpha: bool = False
    metadata: Metadata = field(default_factory=Metadata)
    tracks: Tracks | None = None
    codec: StoredCodec | None = None
    frame_names: tuple[str, ...] = ()
    frame_files: tuple[Callable[[], "Clip"], ...] = field(default=(), repr=False)
    notes: tuple[str, ...] = ()
    faults: list[str] = field(default_factory=list)  # Of the file. Reading its frames may show more.

    @classmethod
    def from_array(
        cls, path: Path, pixels: np.ndarray, alpha: np.ndarray | None = None, metadata: Metadata | None = None
    ) -> Self:
        """From (H, W), (H, W, C) or (T, H, W, C) pixels. `path` names the source in messages."""
        stack = pixels if pixels.ndim == 4 else np.atleast_3d(pixels)[None]
        alphas = None if alpha is None else alpha.reshape(stack.shape[:3])
        bands = metadata.bands if metadata else 0
        return cls(
            path=path,
            shape=stack.shape,
            dtype=stack.dtype,
            read=lambda span: (
                Frame(stack[n], None if alphas is None else alphas[n], bands=bands) for n in span
            ),
            has_alpha=alpha is not None,
            metadata=metadata or Metadata(),
        )

    @property
    def count(self) -> int:
        return self.shape[0]

    @property
    def size(self) -> str:
        return f"{self.shape[2]}×{self.shape[1]}"

    @property
    def colours(self) -> str:
        bands = self.metadata.bands
        name = {1: "grey", 3: "RGB", 4: "CMYK"}[self.shape[3] - bands]
        return f"{name} and {bands} more band{'s' * (bands > 1)}" if bands else name

    @property
    def is_measured(self) -> bool:
        """Whether the file says that its values are no picture: it has bands, or is a map in one channel."""
        return bool(self.metadata.bands) or (self.shape[3] == 1 and self.metadata.is_map)

    @property
    def field_order(self) -> str | None:
        """That of the frames as they are displayed. On its side, a clip has no rows of fields."""
        order, rotation = self.metadata.field_order, self.metadata.rotation
        if order is None or rotation % 180:
            return None
        return {"tff": "bff", "bff": "tff"}[order] if rotation and not self.shape[1] % 2 else order

    def from_file_units(self, number: float) -> float:
        """What a sample that the file stores as `number` is in the frames' pixels."""
        return as_read(number, self.dtype, self.metadata.top, inverted=self.metadata.inverted)

    def delays(self) -> tuple[Fraction, ...]:
        """The seconds for which each frame is shown."""
        return self.metadata.durations or (1 / (self.metadata.fps or DEFAULT_FPS),) * self.count

    @property
    def mean_rate(self) -> float:
        """Frames a second, over the whole clip."""
        seconds = sum(self.metadata.durations or ())
        return float(self.count / seconds if seconds else self.metadata.fps or DEFAULT_FPS)

    def frames(self) -> Frames:
        """Every frame in turn. Close the generator to stop early."""
        yield from self.read(range(self.count))

    def load(self) -> tuple[np.ndarray, np.ndarray | None]:
        """All pixels (T, H, W, C) and alpha (T, H, W) at once."""
        pixels = np.empty(self.shape, self.dtype)
        alpha = np.empty(self.shape[:3], self.dtype) if self.has_alpha else None
        for index, frame in enumerate(self.frames()):
            pixels[index] = frame.pixels
            if alpha is not None:
                alpha[index] = frame.alpha
        return pixels, alpha

    def part(self, span: range) -> Self:
        """The frames from span.start up to span.stop or the end, with their timing and tracks."""
        start, stop = span.start, min(span.stop, self.count)
        if start >= stop:
            raise RbtrError(f"{self.path}: its frames are 0 to {self.count - 1}; start --frames among them")
        durations, tracks = self.metadata.durations, self.tracks
        metadata = self.metadata if (start, stop) == (0, self.count) else self.metadata.detached()
        if tracks and (start, stop) != (0, self.count):
            tracks = tracks.part(
                self._seconds(0, start), self._seconds(start, stop), self.metadata.fps or Fraction(1)
            )
        return replace(
            self,
            shape=(stop - start, *self.shape[1:]),
            read=lambda inner: self.read(range(start + inner.start, start + inner.stop)),
            metadata=replace(metadata, durations=durations and durations[start:stop]),
            tracks=tracks,
            frame_names=self.frame_names[start:stop],
            frame_files=self.frame_files[start:stop],
        )

    def _seconds(self, start: int, stop: int) -> Fraction:
        if self.metadata.durations:
            return sum(self.metadata.durations[start:stop], Fraction(0))
        return (stop - start) / (self.metadata.fps or Fraction(1))


@contextmanager
def decoding(path: Path) -> Iterator[None]:
    """Name the file in whatever a decoder raises, and blame it unless the fault is the program's."""
    try:
        yield
    except (RbtrError, MemoryError):
        raise
    except ImportError as error:
        raise ProgramError(f"{path}: its decoder does not load ({error}); reinstall rbtr-cli") from error
    except Exception as error:
        if is_program_fault(error):
            raise ProgramError(f"{path}: {ProgramError(error)}") from error
        if isinstance(error, OSError) and error.strerror:
            raise RbtrError(f"{path}: cannot be read ({error.strerror}); check the path and rights") from None
        cause = str(error) or type(error).__name__
        raise RbtrError(f"{path}: cannot be decoded ({cause}); get a sound copy, or convert it") from None
