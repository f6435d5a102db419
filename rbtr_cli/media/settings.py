"""How inputs are read and outputs written. Free of NumPy, so that the command line starts quickly."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.moments import Period

Warn = Callable[[str], None]

DEFAULT_MAX_PIXELS = 500_000_000
DEFAULT_FPS = Fraction(25)
DEFAULT_CRF = 18
RAW_FORMATS = (
    *("yuv420p", "yuv422p", "yuv444p", "nv12"),
    *("yuv420p10le", "yuv422p10le", "yuv444p10le", "p010le"),
)
RARER_RAW_FORMATS = (
    *(f"yuv{chroma}p{bits}le" for bits in (12, 16) for chroma in (420, 422, 444)),
    *("gray", "gray10le", "gray12le", "gray16le", "nv21", "uyvy422", "yuyv422"),
)


@dataclass(frozen=True, kw_only=True)
class MediaSettings:
    """size is (width, height). It and pix_fmt describe raw YUV; fps overrides a clip's own timing.

    period: --frames in seconds. A job turns it into `frames`, by its input's timing.
    codec: of a video that is written, as --codec names it; by default the usual one of its suffix.
    axes, variable: of a tensor, as their flags give them.
    """

    size: tuple[int, int] | None = None
    pix_fmt: str | None = None
    fps: Fraction | None = None
    frames: range | None = None
    crf: int = DEFAULT_CRF
    codec: str | None = None
    max_pixels: int = DEFAULT_MAX_PIXELS
    axes: str | None = None
    variable: str | None = None
    period: Period | None = None

    @property
    def takes_part(self) -> bool:
        """Whether --frames was given, in either way."""
        return bool(self.frames or self.period)

    def check_size(self, path: Path, width: int, height: int) -> None:
        """Refuse a picture from its header, before anything of its size is allocated."""
        if width < 1 or height < 1:
            raise RbtrError(f"{path}: its size is {width}×{height}; give a picture with pixels in it")
        if width * height > self.max_pixels:
            raise RbtrError(
                f"{path}: {width}×{height} is past the limit of {self.max_pixels:,} pixels; "
                f"if that size is real, pass --max-pixels {width * height}"
            )


DEFAULTS = MediaSettings()
