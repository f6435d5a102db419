"""A set of pixels, packed so that thousands fit in memory and any crop of one comes quickly."""

import zlib
from collections.abc import Sequence

import cv2
import numpy as np

from rbtr_cli.completion.boxes import Box, bounding_box, shifted, whole
from rbtr_cli.painting.regions import box_at, inside, overlap, shape_of

_BAND = 128
_FRACTION_BITS = 4


class Stencil:
    """`box` lies around its pixels, and is None if it has none."""

    def __init__(self, mask: np.ndarray, top: int = 0, left: int = 0) -> None:
        tight = bounding_box(mask)
        self.box = shifted(tight, top, left) if tight else None
        bits = np.packbits(mask[tight], axis=1) if tight else np.empty(0, np.uint8)
        self._bands = [
            zlib.compress(bits[row : row + _BAND].tobytes(), 1) for row in range(0, len(bits), _BAND)
        ]

    def stamp(self, crop: np.ndarray, box: Box, value: bool) -> None:
        """Set its pixels in the crop of a mask at `box`."""
        if not self.box or not (shared := overlap(self.box, box)):
            return
        rows, columns = inside(shared, self.box)
        first = rows.start // _BAND
        packed = b"".join(map(zlib.decompress, self._bands[first : (rows.stop - 1) // _BAND + 1]))
        bits = np.frombuffer(packed, np.uint8).reshape(-1, -(-shape_of(self.box)[1] // 8))
        bits = bits[rows.start - first * _BAND : rows.stop - first * _BAND]
        pixels = np.unpackbits(bits[:, columns.start // 8 : -(-columns.stop // 8)], axis=1).view(bool)
        pixels = pixels[:, columns.start % 8 :][:, : columns.stop - columns.start]
        target = crop[inside(shared, box)]
        (np.logical_or if value else np.greater)(target, pixels, out=target)


def rectangle(box: Box, shape: tuple[int, int]) -> Stencil:
    """The part of a box that lies in a frame of this shape."""
    box = overlap(box, whole(shape)) or box_at(0, 0, 0, 0)
    return Stencil(np.ones(shape_of(box), bool), box[0].start, box[1].start)


def stroke(points: Sequence[Sequence[float]], shape: tuple[int, int]) -> Stencil:
    """The trace of a round brush through points (x, y, diameter). Pixel n reaches from n to n + 1."""
    places, sizes = np.array(points)[:, :2], np.array(points)[:, 2]
    reach = sizes.max() / 2 + 2
    corner, far = (places.min(axis=0) - reach).astype(int), (places.max(axis=0) + reach).astype(int)
    box = overlap(box_at(*corner.tolist(), *(far - corner).tolist()), whole(shape)) or box_at(0, 0, 0, 0)
    trace = np.zeros(shape_of(box), np.uint8)
    centres = np.rint((places - 0.5 - (box[1].start, box[0].start)) * 2**_FRACTION_BITS).astype(int).tolist()
    for start, end, size in zip(centres[:1] + centres, centres, sizes if trace.size else (), strict=False):
        cv2.line(trace, start, end, (1,), _thickness(size), cv2.LINE_8, _FRACTION_BITS)
    return Stencil(trace.view(bool), box[0].start, box[1].start)


def _thickness(diameter: float) -> int:
    """OpenCV's thick lines are a pixel or two wider than their thickness."""
    return 1 if diameter < 2 else 2 * round(diameter / 2 - 0.01)
