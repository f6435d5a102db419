"""What a compressed file must meet. Free of NumPy, so that the command line can check it at once."""

import math
from dataclasses import dataclass
from fractions import Fraction

from rbtr_cli.errors import RbtrError
from rbtr_cli.options import Tune


class TooSmallError(RbtrError):
    """The limit on size has no room for what the file must hold."""


@dataclass(frozen=True, kw_only=True)
class SizeOrQuality:
    """At most one of: a PSNR in dB to reach, or bits per pixel or bytes not to exceed."""

    psnr: float | None = None
    bpp: float | None = None
    max_bytes: int | None = None
    tune: Tune = Tune.PSNR
    bands: int = 1  # So many planes, each coded as a frame, share the bits of one pixel.

    def __post_init__(self) -> None:
        targets = "psnr", "bpp", "max_bytes"
        given = {name: value for name in targets if (value := getattr(self, name)) is not None}
        if len(given) > 1:
            raise RbtrError(f"{' and '.join(given)} cannot be met together; give one target")
        for name, value in given.items():
            if not value > 0 or (value == math.inf and name != "psnr"):
                raise RbtrError(f"{name} is {value}; give a positive number")

    @property
    def limits_size(self) -> bool:
        return bool(self.bpp or self.max_bytes)

    @property
    def is_visual(self) -> bool:
        """A lossless file has no errors to hide."""
        return self.tune is Tune.VISUAL and self.psnr != math.inf

    def byte_limit(self, pixels: int, least: int) -> int:
        """The greatest size of the file, which cannot be smaller than `least`."""
        pixels //= self.bands
        limit = math.floor(self.max_bytes or Fraction(float(self.bpp or 0)) * pixels / 8)
        if limit < least:
            least_bpp = math.ceil(least * 8e5 / pixels + 1e-6) / 1e5
            raise TooSmallError(
                f"{limit:,} bytes cannot hold it; with its metadata and alpha the least is "
                f"--max-bytes {least}, or --bpp {least_bpp:.5f}"
            )
        return min(limit, 1 << 50)
