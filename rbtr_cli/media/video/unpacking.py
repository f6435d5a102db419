"""From a decoded frame to planar samples, as they are displayed. Most frames need no copy."""

import math
import re
from dataclasses import dataclass, replace
from functools import cache
from typing import Self, cast

import av
import numpy as np
from av.video.reformatter import Interpolation

from rbtr_cli.media.planar_frames import PLANAR_FORMATS, PlanarLayout

_BLOCKS = ((1, 1), (1, 2), (2, 2))


@cache
def planar_layout(pix_fmt: str) -> PlanarLayout:
    """A planar format that holds every sample of one of FFmpeg's formats."""
    form = av.VideoFormat(pix_fmt, 16, 16)
    bits = max(component.bits for component in form.components)
    bits = 8 if bits <= 8 else bits if bits in (10, 12) else 16
    alpha = len(form.components) in (2, 4)
    if form.is_rgb or form.has_palette or re.match(r"xyz|ya(f?\d)", pix_fmt):
        return PlanarLayout("gbr", 16 if pix_fmt.startswith("xyz") else bits, alpha=alpha)
    if len(form.components) == 1:
        return PlanarLayout("gray", bits)
    block = (16 // form.chroma_height(), 16 // form.chroma_width())
    layout = PlanarLayout("yuv", bits, block if block in _BLOCKS else (1, 1), alpha)
    return layout if layout.name in PLANAR_FORMATS else replace(layout, bits=16)


@dataclass(frozen=True)
class Unpacking:
    """In this order: `crop` (top, bottom, left, right), a mirror sideways, quarter turns anticlockwise."""

    stored: PlanarLayout
    crop: tuple[int, int, int, int] = (0, 0, 0, 0)
    is_mirrored: bool = False
    turns: int = 0

    @classmethod
    def like(cls, frame: av.VideoFrame, crop: tuple[int, int, int, int]) -> Self:
        layout = planar_layout(frame.format.name)
        if frame.format.has_palette and (np.frombuffer(bytes(frame.planes[1]), np.uint32) >> 24 < 255).any():
            layout = replace(layout, alpha=True)
        is_mirrored, degrees = orientation(frame)
        return cls(layout, crop, is_mirrored, 0 if degrees % 90 else degrees // 90)

    @property
    def layout(self) -> PlanarLayout:
        return self.stored.turned(90 * self.turns)

    def arrays(self, frame: av.VideoFrame) -> tuple[np.ndarray, ...]:
        stored, (top, bottom, left, right) = self.stored, self.crop
        if frame.format.name.replace("yuvj", "yuv") != stored.name:
            # FFmpeg would rescale the old full-range formats to give them a plain name.
            name = stored.name.replace("yuv", "yuvj") if frame.format.name.startswith("yuvj") else stored.name
            frame = frame.reformat(format=name, interpolation=Interpolation.POINT, threads=1)
        shapes = stored.shapes(frame.height - top - bottom, frame.width - left - right)
        arrays = []
        for index, (plane, (height, width)) in enumerate(zip(frame.planes, shapes, strict=False)):
            tall, wide = stored.block if index in (1, 2) else (1, 1)
            array = np.frombuffer(cast(memoryview, plane), stored.dtype).reshape(plane.height, -1)
            array = array[:: 1 if plane.line_size > 0 else -1][top // tall :, left // wide :][:height, :width]
            array = np.rot90(array[:, ::-1] if self.is_mirrored else array, self.turns)
            array.flags.writeable = False  # The decoder still predicts from it.
            arrays.append(array)
        return tuple(arrays)


def orientation(frame: av.VideoFrame) -> tuple[bool, int]:
    """Whether players mirror the frame, and by how many degrees they then turn it anticlockwise."""
    matrix = frame.side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return False, 0
    a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5].tolist()
    sign = -1 if a * d < b * c else 1
    return sign < 0, round(-math.degrees(math.atan2(sign * b, sign * a))) % 360
