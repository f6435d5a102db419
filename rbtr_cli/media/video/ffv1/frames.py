"""Whole frames, cut into strips that a decoder can take side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from rbtr_cli.media.planes import Layout
from rbtr_cli.media.video.ffv1.headers import configuration_record, slice_header, with_footer

_WORTHWHILE_PIXELS = 10**8  # In a smaller clip, loading Numba costs more than the kernels save.
_SLICE_COUNTS = (*range(8, 33), 7, 6, 5, 4)
_MOST_SLICE_BYTES = 2**24 // 6  # A slice states its size in 24 bits, and a sample takes fewer than 48.


def slice_count(layout: Layout, frames: int, height: int, width: int) -> int | None:
    """None if the clip is left to FFmpeg. It follows from the clip alone, and so do the bytes."""
    if (layout.family, layout.bits, layout.alpha) != ("yuv", 8, False):
        return None
    if frames * height * width < _WORTHWHILE_PIXELS:
        return None
    fewest = layout.frame_bytes(height, width) / _MOST_SLICE_BYTES
    counts = (count for count in _SLICE_COUNTS if count > fewest and height % (count * layout.block[0]) == 0)
    return next(counts, None)


@dataclass(frozen=True)
class Encoder:
    layout: Layout
    slices: int
    field_order: str | None
    aspect: Fraction

    @property
    def record(self) -> bytes:
        return configuration_record(self.layout, self.slices)

    def encode(self, planes: Sequence[np.ndarray]) -> list[bytes]:
        """The slices of one frame."""
        from rbtr_cli.media.video.ffv1.golomb import slice_codes

        strips = zip(self._headers, *(np.split(plane, self.slices) for plane in planes), strict=True)
        return [with_footer(header + slice_codes(parts)) for header, *parts in strips]

    @cached_property
    def _headers(self) -> list[bytes]:
        return [slice_header(index, self.field_order, self.aspect) for index in range(self.slices)]
