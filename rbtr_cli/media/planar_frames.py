"""Video samples as they are stored, plane by plane, and their conversion to and from RGB.

The conversion is done here, not in ffmpeg, so that samples which nothing touches can be written back
bit for bit, and so that the matrix and range that are applied are the ones that are tagged.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, reduce
from types import ModuleType
from typing import Self

import numpy as np

from rbtr_cli.clock import loading
from rbtr_cli.imaging.boxes import Box, Patch, bounding_box, whole
from rbtr_cli.media.depth import quantise, rescale, white

# Luma weights of red and blue. Any other matrix is taken for BT.601.
_BT601 = (0.299, 0.114)
_WEIGHTS = {
    "bt709": (0.2126, 0.0722),
    "bt2020nc": (0.2627, 0.0593),
    "bt2020c": (0.2627, 0.0593),
    "smpte240m": (0.212, 0.087),
    "fcc": (0.30, 0.11),
}
_GBR = (1, 2, 0)
_SAMPLINGS = {(1, 1): "444", (1, 2): "422", (2, 2): "420", (2, 1): "440"}  # The last is 4:2:2 on its side.


@dataclass(frozen=True)
class PlanarLayout:
    """A planar pixel format. `block` is the rows and columns of pixels that share one chroma sample.

    interlaced: the two rows of a block are neighbours in their field, and so two apart in the frame.
    """

    family: str  # "yuv", "gbr" or "gray"
    bits: int = 8
    block: tuple[int, int] = (1, 1)
    alpha: bool = False
    interlaced: bool = False

    @property
    def name(self) -> str:
        sampling = _SAMPLINGS[self.block] if self.family == "yuv" else ""
        planar = "" if self.family == "gray" else "p"
        return f"{self.family}{'a' * self.alpha}{sampling}{planar}{f'{self.bits}le' * (self.bits > 8)}"

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.uint8 if self.bits == 8 else "<u2")

    @property
    def top(self) -> int:
        return 2**self.bits - 1

    @property
    def sampling(self) -> tuple[int, int, bool]:
        return *self.block, self.interlaced

    def shapes(self, height: int, width: int) -> list[tuple[int, int]]:
        chroma = (-(-height // self.block[0]), -(-width // self.block[1]))
        return [(height, width)] + [chroma] * (2 * (self.family != "gray")) + [(height, width)] * self.alpha

    def frame_bytes(self, height: int, width: int) -> int:
        return sum(rows * columns for rows, columns in self.shapes(height, width)) * self.dtype.itemsize

    def turned(self, degrees: int) -> Self:
        return replace(self, block=(self.block[1], self.block[0])) if degrees % 180 else self

    def with_fields(self, field_order: str | None, rotation: int, height: int) -> Self:
        """For frames as they are displayed. Fields have chroma of their own only in whole rows of blocks."""
        has_fields = bool(field_order) and rotation % 180 == 0
        return replace(self, interlaced=has_fields and self.block[0] == 2 and height % 4 == 0)

    def chroma_rows(self, rows: np.ndarray) -> np.ndarray:
        """The row of chroma for each of these rows of pixels."""
        return rows // 4 * 2 + rows % 2 if self.interlaced else rows // self.block[0]

    def aligned(self, box: Box, shape: tuple[int, ...]) -> Box:
        """Widened to whole chroma blocks, as far as a frame of this shape reaches."""
        steps = (4, self.block[1]) if self.interlaced else self.block
        rows, columns = (
            slice(span.start - span.start % step, min(span.stop + -span.stop % step, side))
            for span, step, side in zip(box, steps, shape, strict=False)
        )
        return rows, columns

    def chroma_box(self, box: Box) -> Box:
        """The chroma samples of the pixels in an aligned box."""
        rows, columns = (
            slice(span.start // step, -(-span.stop // step))
            for span, step in zip(box, self.block, strict=True)
        )
        return rows, columns

    def sharing_chroma(self, missing: np.ndarray) -> np.ndarray:
        """The pixels (H, W) that share a chroma sample with a missing one."""
        sharing = np.zeros(missing.shape, bool)
        if box := bounding_box(missing):
            area = self.aligned(box, missing.shape)
            sharing[area] = _spread(_block_any(missing[area], self), self, missing[area].shape)
        return sharing


_LAYOUTS = [
    *(PlanarLayout("yuv", 12, block, alpha=True) for block in [(1, 1), (1, 2), (2, 1)]),  # ProRes 4444
    *(PlanarLayout("gray", bits) for bits in (8, 10, 12, 16)),
    *(PlanarLayout("gbr", bits, alpha=alpha) for bits in (8, 10, 12, 16) for alpha in (False, True)),
    *(
        PlanarLayout("yuv", bits, block, alpha)
        for bits, alpha in [
            (8, False),
            (10, False),
            (12, False),
            (16, False),
            (8, True),
            (10, True),
            (16, True),
        ]
        for block in _SAMPLINGS
    ),
]
PLANAR_FORMATS = {layout.name: layout for layout in _LAYOUTS}


@dataclass(frozen=True)
class Coding:
    """All that is needed to turn stored samples into colours."""

    layout: PlanarLayout
    matrix: str | None = None
    colour_range: str | None = None

    def at_size(self, height: int, width: int) -> Self:
        """With the matrix that players assume where none is stated: BT.709 for HD, and else BT.601."""
        is_hd = max(height, width) >= 1280 or min(height, width) > 576
        return replace(self, matrix=self.matrix or ("bt709" if is_hd else None))

    def shares_matrix(self, other: Self) -> bool:
        """Whether both are YUV, and differ at most in depth, range and subsampling."""
        mine, theirs = (_WEIGHTS.get(one.matrix or "") for one in (self, other))
        return self.layout.family == other.layout.family == "yuv" and mine == theirs

    def reads_as(self, other: Self) -> bool:
        """Whether the same samples mean the same colours, as with BT.601 stated and unstated."""
        is_alike = (self.layout, self.grey_limits) == (other.layout, other.grey_limits)
        return is_alike and (self.layout.family != "yuv" or np.array_equal(self.to_yuv[0], other.to_yuv[0]))

    @property
    def grey_limits(self) -> tuple[int, int] | None:
        """The sample of black and the steps up to white, for grey of limited range."""
        step = 2 ** (self.layout.bits - 8)
        return (16 * step, 219 * step) if (self.layout.family, self.colour_range) == ("gray", "tv") else None

    @property
    def levels(self) -> tuple[np.ndarray, np.ndarray]:
        """For Y, U and V, the samples that the nominal range spans, and that of zero."""
        step, full = 2 ** (self.layout.bits - 8), self.colour_range == "pc"
        spans = np.full(3, self.layout.top) if full else step * np.array([219, 224, 224])
        return spans, step * np.array([0 if full else 16, 128, 128], np.float32)

    @cached_property
    def to_yuv(self) -> tuple[np.ndarray, np.ndarray]:
        """The matrix and the offsets that take RGB at the layout's working depth to stored YUV."""
        red, blue = _WEIGHTS.get(self.matrix or "", _BT601)
        luma = np.array([red, 1 - red - blue, blue])
        rows = np.array([luma, ([0, 0, 1] - luma) / (2 - 2 * blue), ([1, 0, 0] - luma) / (2 - 2 * red)])
        spans, offsets = self.levels
        return (rows * spans[:, None] / white(self.layout.dtype)).astype(np.float32), offsets

    @cached_property
    def to_rgb(self) -> np.ndarray:
        """The inverse of that matrix."""
        return np.linalg.inv(self.to_yuv[0])


@dataclass(frozen=True)
class Planes:
    """One frame as stored. Slicing it by rows and columns gives the colours of just that crop."""

    coding: Coding
    arrays: tuple[np.ndarray, ...]

    @classmethod
    def from_pixels(cls, pixels: np.ndarray, alpha: np.ndarray | None, coding: Coding) -> Self:
        """A chroma sample is the mean of its pixels."""
        layout = coding.layout
        pixels = rescale(pixels, layout.dtype)
        if layout.family != "gray":
            pixels = np.broadcast_to(pixels, (*pixels.shape[:2], 3))
        if layout.family == "yuv":
            arrays = [np.empty(shape, layout.dtype) for shape in layout.shapes(*pixels.shape[:2])[:3]]
            everywhere = np.ones(pixels.shape[:2], bool)
            _store_yuv(pixels, everywhere, everywhere, [whole(pixels.shape)], coding, arrays)
        elif limits := coding.grey_limits:
            grey = pixels[..., 0] * np.float32(limits[1] / white(layout.dtype)) + limits[0]
            arrays = [quantise(grey, layout.dtype, layout.top)]
        else:
            arrays = [_narrow(pixels[..., n], layout) for n in (_GBR if layout.family == "gbr" else [0])]
        if layout.alpha:
            opaque = np.full(pixels.shape[:2], layout.top, layout.dtype)
            arrays.append(opaque if alpha is None else _narrow(alpha, layout))
        return cls(coding, tuple(arrays))

    @property
    def shape(self) -> tuple[int, int, int]:
        height, width = self.arrays[0].shape
        return height, width, 1 if self.coding.layout.family == "gray" else 3

    @property
    def dtype(self) -> np.dtype:
        return self.coding.layout.dtype

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.arrays)

    def __getitem__(self, box: Box) -> np.ndarray:
        """(rows, columns, C), stretched to the full range of 8 or 16 bits. Steps must be positive."""
        layout = self.coding.layout
        rows, columns = (range(side)[span] for span, side in zip(box, self.shape, strict=False))
        pixels = np.empty((len(rows), len(columns), self.shape[2]), self.dtype)
        if limits := self.coding.grey_limits:
            grey = (self.arrays[0][box] - np.float32(limits[0])) * (white(self.dtype) / limits[1])
            pixels[..., 0] = quantise(grey, self.dtype)
        elif layout.family != "yuv":
            for plane, channel in enumerate(_GBR if layout.family == "gbr" else [0]):
                pixels[..., channel] = self._stretched(self.arrays[plane][box])
        elif pixels.size:
            self._convert(rows, columns, pixels)
        return pixels

    def colours(self) -> np.ndarray:
        return self[whole(self.shape)]

    def alpha(self) -> np.ndarray | None:
        return self._stretched(self.arrays[-1]) if self.coding.layout.alpha else None

    def recoded(self, coding: Coding) -> Self:
        """In a coding that `shares_matrix`. By way of RGB, all beyond black and white would be clipped."""
        old, new, arrays = self.coding.layout, coding.layout, []
        for index, (span, zero, new_span, new_zero) in enumerate(
            zip(*self.coding.levels, *coding.levels, strict=True)
        ):
            plane = self.arrays[index]
            if index and old.sampling != new.sampling:
                members = _block_members(_spread(plane, old, self.shape), new)
                plane = sum(members[1:], members[0].astype(np.float32)) / len(members)
            gain = np.float32(new_span / span)
            arrays.append(quantise(plane * gain + (new_zero - zero * gain), new.dtype, new.top))
        if new.alpha:
            arrays.append(_narrow(self._stretched(self.arrays[3]), new))
        return type(self)(coding, tuple(arrays))

    def patched(
        self, patches: Sequence[Patch], missing: np.ndarray, ignored: np.ndarray | None, *, opaque: bool
    ) -> Self:
        """Take from the patches the samples that a missing pixel touches, and keep all others.

        The masks are (H, W). Pixels that are only `ignored` add nothing to a new chroma sample.
        With `opaque`, the missing pixels also get full alpha.
        """
        layout, arrays = self.coding.layout, tuple(array.copy() for array in self.arrays)
        areas = [layout.aligned(box, self.shape) for box, _ in patches]
        canvas = np.empty(self.shape, self.dtype)  # Two patches may share a chroma block.
        for area, (box, _) in zip(areas, patches, strict=True):
            if area != box:
                canvas[area] = self[area]
        for box, pixels in patches:
            canvas[box] = pixels
        if layout.family == "yuv":
            _store_yuv(canvas, missing, missing if ignored is None else ignored, areas, self.coding, arrays)
        else:
            for area in areas:
                new = self.from_pixels(canvas[area], None, self.coding).arrays
                for plane in range(self.shape[2]):
                    np.copyto(arrays[plane][area], new[plane], where=missing[area])
        if opaque and layout.alpha:
            for area in areas:
                arrays[-1][area][missing[area]] = layout.top
        return type(self)(self.coding, arrays)

    def _stretched(self, samples: np.ndarray) -> np.ndarray:
        return rescale(samples, self.dtype, full_scale=self.coding.layout.top)

    def _convert(self, rows: range, columns: range, pixels: np.ndarray) -> None:
        coding, spans = self.coding, ((rows.start, rows.step), (columns.start, columns.step))
        terms = coding.layout.sampling, coding.to_rgb, coding.to_yuv[1], white(self.dtype)
        _kernels().to_rgb(self.arrays[:3], *spans, *terms, pixels)


def _store_yuv(
    pixels: np.ndarray,
    wanted: np.ndarray,
    ignored: np.ndarray,
    areas: Sequence[Box],
    coding: Coding,
    arrays: Sequence[np.ndarray],
) -> None:
    layout, (colours, *masks) = coding.layout, _frozen(pixels, wanted, ignored)
    for rows, columns in map(layout.chroma_box, areas):
        area = rows.start, rows.stop, columns.start, columns.stop
        _kernels().to_yuv(
            colours, tuple(masks), area, layout.sampling, *coding.to_yuv, layout.top, tuple(arrays[:3])
        )


@cache
def _kernels() -> ModuleType:
    with loading():
        from rbtr_cli.media import yuv_kernels

    return yuv_kernels


def _frozen(*arrays: np.ndarray) -> tuple[np.ndarray, ...]:
    """All as one type of array, so that a kernel is compiled once."""
    views = tuple(np.ascontiguousarray(array).view() for array in arrays)
    for view in views:
        view.flags.writeable = False
    return views


def _narrow(samples: np.ndarray, layout: PlanarLayout) -> np.ndarray:
    """From the full range of a type to the layout's own number of bits."""
    stretch = white(layout.dtype) / layout.top
    return rescale(samples, layout.dtype, full_scale=white(samples.dtype) * stretch)


def _block_members(plane: np.ndarray, layout: PlanarLayout) -> list[np.ndarray]:
    """For each place in a block, the samples there in all blocks. Odd edges are repeated."""
    rows, columns = layout.block
    if layout.interlaced:  # The rows of a block are brought together.
        plane = plane.reshape(-1, 2, 2, plane.shape[1]).swapaxes(1, 2).reshape(plane.shape)
    if plane.shape[0] % rows or plane.shape[1] % columns:
        plane = np.pad(plane, [(0, -plane.shape[0] % rows), (0, -plane.shape[1] % columns)], mode="edge")
    return [plane[row::rows, column::columns] for row in range(rows) for column in range(columns)]


def _block_any(mask: np.ndarray, layout: PlanarLayout) -> np.ndarray:
    return reduce(np.logical_or, _block_members(mask, layout))


def _spread(plane: np.ndarray, layout: PlanarLayout, shape: tuple[int, ...]) -> np.ndarray:
    return plane.repeat(layout.block[1], axis=1)[layout.chroma_rows(np.arange(shape[0])), : shape[1]]
