"""Video samples as they are stored, plane by plane, and their conversion to and from RGB.

The conversion is done here, not in ffmpeg, so that samples which nothing touches can be written back
bit for bit, and so that the matrix and range that are applied are the ones that are tagged.
"""

from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np

from rbtr_cli.media.depth import quantise, rescale, white

# Luma weights of red and blue. An untagged clip is BT.601, as in ffmpeg.
_BT601 = (0.299, 0.114)
_WEIGHTS = {
    "bt709": (0.2126, 0.0722),
    "bt2020nc": (0.2627, 0.0593),
    "bt2020c": (0.2627, 0.0593),
    "smpte240m": (0.212, 0.087),
    "fcc": (0.30, 0.11),
}
_GBR = (1, 2, 0)


@dataclass(frozen=True)
class Layout:
    """A planar pixel format. `block` is the rows and columns of pixels that share one chroma sample."""

    family: str  # "yuv", "gbr" or "gray"
    bits: int = 8
    block: tuple[int, int] = (1, 1)
    alpha: bool = False

    @property
    def name(self) -> str:
        sampling = {(1, 1): "444", (1, 2): "422", (2, 2): "420"}[self.block] if self.family == "yuv" else ""
        planar = "" if self.family == "gray" else "p"
        return f"{self.family}{'a' * self.alpha}{sampling}{planar}{f'{self.bits}le' * (self.bits > 8)}"

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.uint8 if self.bits == 8 else "<u2")

    @property
    def top(self) -> int:
        return 2**self.bits - 1

    def shapes(self, height: int, width: int) -> list[tuple[int, int]]:
        chroma = (-(-height // self.block[0]), -(-width // self.block[1]))
        return [(height, width)] + [chroma] * (2 * (self.family != "gray")) + [(height, width)] * self.alpha

    def frame_bytes(self, height: int, width: int) -> int:
        return sum(rows * columns for rows, columns in self.shapes(height, width)) * self.dtype.itemsize


_LAYOUTS = [
    *(Layout("yuv", 12, block, alpha=True) for block in [(1, 1), (1, 2)]),  # ProRes 4444
    *(Layout("gray", bits) for bits in (8, 10, 12, 16)),
    *(Layout("gbr", bits, alpha=alpha) for bits in (8, 10, 12, 16) for alpha in (False, True)),
    *(
        Layout("yuv", bits, block, alpha)
        for bits, alpha in [
            (8, False),
            (10, False),
            (12, False),
            (16, False),
            (8, True),
            (10, True),
            (16, True),
        ]
        for block in [(1, 1), (1, 2), (2, 2)]
    ),
]
PLANAR_FORMATS = {layout.name: layout for layout in _LAYOUTS}


@dataclass(frozen=True)
class Coding:
    """All that is needed to turn stored samples into colours."""

    layout: Layout
    matrix: str | None = None
    colour_range: str | None = None

    def to_yuv(self) -> tuple[np.ndarray, np.ndarray]:
        """The matrix and the offsets that take RGB at the layout's working depth to stored YUV."""
        red, blue = _WEIGHTS.get(self.matrix or "", _BT601)
        luma = np.array([red, 1 - red - blue, blue])
        rows = np.array([luma, ([0, 0, 1] - luma) / (2 - 2 * blue), ([1, 0, 0] - luma) / (2 - 2 * red)])
        step = 2 ** (self.layout.bits - 8)
        full = self.colour_range == "pc"
        spans = np.full(3, self.layout.top) if full else step * np.array([219, 224, 224])
        offsets = step * np.array([0 if full else 16, 128, 128], np.float32)
        return (rows * spans[:, None] / white(self.layout.dtype)).astype(np.float32), offsets


@dataclass(frozen=True)
class Planes:
    """One frame as stored."""

    coding: Coding
    arrays: tuple[np.ndarray, ...]

    @classmethod
    def from_bytes(cls, data: bytes, coding: Coding, height: int, width: int) -> Self:
        shapes = coding.layout.shapes(height, width)
        ends = np.cumsum([rows * columns for rows, columns in shapes])
        pieces = np.split(np.frombuffer(data, coding.layout.dtype), ends[:-1])
        return cls(coding, tuple(piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=True)))

    @classmethod
    def from_pixels(cls, pixels: np.ndarray, alpha: np.ndarray | None, coding: Coding) -> Self:
        layout = coding.layout
        pixels = rescale(pixels, layout.dtype)
        if layout.family != "gray":
            pixels = np.broadcast_to(pixels, (*pixels.shape[:2], 3))
        if layout.family == "yuv":
            matrix, offsets = coding.to_yuv()
            rgb = [pixels[..., channel].astype(np.float32) for channel in range(3)]
            coarse = [_block_mean(channel, layout.block) for channel in rgb]
            mixed = [_mix(row, source) for row, source in zip(matrix, [rgb, coarse, coarse], strict=True)]
            arrays = [quantise(mixed[n] + offsets[n], layout.dtype, layout.top) for n in range(3)]
        else:
            arrays = [_narrow(pixels[..., n], layout) for n in (_GBR if layout.family == "gbr" else [0])]
        if layout.alpha:
            opaque = np.full(pixels.shape[:2], layout.top, layout.dtype)
            arrays.append(opaque if alpha is None else _narrow(alpha, layout))
        return cls(coding, tuple(arrays))

    def to_pixels(self) -> tuple[np.ndarray, np.ndarray | None]:
        """Colours (H, W, C) and alpha, stretched to the full range of 8 or 16 bits."""
        layout = self.coding.layout
        height, width = self.arrays[0].shape
        if layout.family == "yuv":
            matrix, offsets = self.coding.to_yuv()
            luma, *chroma = (self.arrays[n] - offsets[n] for n in range(3))
            channels = []
            for row in np.linalg.inv(matrix):
                tint = _spread(_mix(row[1:], chroma), layout.block, (height, width))
                channels.append(quantise(row[0] * luma + tint, layout.dtype))
        else:
            order = np.argsort(_GBR) if layout.family == "gbr" else [0]
            channels = [rescale(self.arrays[n], layout.dtype, full_scale=layout.top) for n in order]
        alpha = rescale(self.arrays[-1], layout.dtype, full_scale=layout.top) if layout.alpha else None
        return np.stack(channels, axis=-1), alpha

    def patched(self, pixels: np.ndarray, alpha: np.ndarray | None, missing: np.ndarray) -> Self:
        """Take from `pixels` the samples that a missing pixel (H, W) touches, and keep all others."""
        (tall, wide), (height, width) = self.coding.layout.block, missing.shape
        touched = _block_any(missing, (tall, wide))
        # Only the touched blocks are converted, stacked as a narrow picture.
        block_rows, block_columns = np.nonzero(touched)
        rows = np.minimum(tall * block_rows[:, None] + np.arange(tall), height - 1).reshape(-1, 1)
        columns = np.minimum(wide * block_columns[:, None] + np.arange(wide), width - 1).repeat(tall, axis=0)
        stack = self.from_pixels(
            pixels[rows, columns], None if alpha is None else alpha[rows, columns], self.coding
        )
        arrays = tuple(array.copy() for array in self.arrays)
        for index, (array, new) in enumerate(zip(arrays, stack.arrays, strict=True)):
            if index in (1, 2):
                array[touched] = new[:, 0]
            else:
                array[rows, columns] = np.where(missing[rows, columns], new, array[rows, columns])
        return type(self)(self.coding, arrays)

    def sharing_chroma(self, missing: np.ndarray) -> np.ndarray:
        """The pixels (H, W) that share a chroma sample with a missing one."""
        block = self.coding.layout.block
        return _spread(_block_any(missing, block), block, missing.shape)


def _mix(weights: np.ndarray, channels: list[np.ndarray]) -> np.ndarray:
    total = weights[0] * channels[0]
    for weight, channel in zip(weights[1:], channels[1:], strict=True):
        total += weight * channel
    return total


def _narrow(samples: np.ndarray, layout: Layout) -> np.ndarray:
    """From the full range of a type to the layout's own number of bits."""
    stretch = white(layout.dtype) / layout.top
    return rescale(samples, layout.dtype, full_scale=white(samples.dtype) * stretch)


def _block_members(plane: np.ndarray, block: tuple[int, int]) -> list[np.ndarray]:
    """For each place in a block, the samples there in all blocks. Odd edges are repeated."""
    rows, columns = block
    if plane.shape[0] % rows or plane.shape[1] % columns:
        plane = np.pad(plane, [(0, -plane.shape[0] % rows), (0, -plane.shape[1] % columns)], mode="edge")
    return [plane[row::rows, column::columns] for row in range(rows) for column in range(columns)]


def _block_mean(plane: np.ndarray, block: tuple[int, int]) -> np.ndarray:
    return reduce(np.add, _block_members(plane, block)) / np.float32(block[0] * block[1])


def _block_any(mask: np.ndarray, block: tuple[int, int]) -> np.ndarray:
    return reduce(np.logical_or, _block_members(mask, block))


def _spread(plane: np.ndarray, block: tuple[int, int], shape: tuple[int, ...]) -> np.ndarray:
    return plane.repeat(block[1], axis=1).repeat(block[0], axis=0)[: shape[0], : shape[1]]
