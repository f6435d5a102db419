"""A set of pixels, packed so that thousands fit in memory and any crop of one comes quickly."""

import math
import zlib
from collections.abc import Sequence

import numpy as np

from rbtr_cli.imaging.boxes import Box, bounding_box, box_at, inside, overlap, shape_of, shifted, whole

_STRIP = 128
_LEAST_RADIUS = 0.71  # It reaches the centre of the pixel under it from any corner.


class Stencil:
    """`box` lies around its pixels, and is None if it has none."""

    def __init__(self, mask: np.ndarray, top: int = 0, left: int = 0) -> None:
        tight = bounding_box(mask)
        self.box = shifted(tight, top, left) if tight else None
        self.area = int(np.count_nonzero(mask))
        bits = np.packbits(mask[tight], axis=1) if tight else np.empty(0, np.uint8)
        self._strips = [
            zlib.compress(bits[row : row + _STRIP].tobytes(), 1) for row in range(0, len(bits), _STRIP)
        ]

    def stamp(self, crop: np.ndarray, box: Box, value: bool) -> None:
        """Set its pixels in the crop of a mask at `box`."""
        if not self.box or not (shared := overlap(self.box, box)):
            return
        rows, columns = inside(shared, self.box)
        first = rows.start // _STRIP
        packed = b"".join(map(zlib.decompress, self._strips[first : (rows.stop - 1) // _STRIP + 1]))
        bits = np.frombuffer(packed, np.uint8).reshape(-1, -(-shape_of(self.box)[1] // 8))
        bits = bits[rows.start - first * _STRIP : rows.stop - first * _STRIP]
        pixels = np.unpackbits(bits[:, columns.start // 8 : -(-columns.stop // 8)], axis=1).view(bool)
        pixels = pixels[:, columns.start % 8 :][:, : columns.stop - columns.start]
        target = crop[inside(shared, box)]
        (np.logical_or if value else np.greater)(target, pixels, out=target)

    def pixels(self, box: Box) -> np.ndarray:
        return drawn(((self, True),), box)


NOTHING = Stencil(np.zeros((1, 1), bool))

# Stencils in order, each with whether it marks its pixels or frees them.
Layers = tuple[tuple[Stencil, bool], ...]


def drawn(layers: Layers, box: Box) -> np.ndarray:
    """A crop of the mask that these layers make."""
    mask = np.zeros(shape_of(box), bool)
    for stencil, value in layers:
        stencil.stamp(mask, box, value)
    return mask


def rectangle(box: Box, shape: tuple[int, int]) -> Stencil:
    """The part of a box that lies in a frame of this shape."""
    box = overlap(box, whole(shape)) or box_at(0, 0, 0, 0)
    return Stencil(np.ones(shape_of(box), bool), box[0].start, box[1].start)


def stroke(points: Sequence[Sequence[float]], shape: tuple[int, int]) -> Stencil:
    """The trace of a round brush through points (x, y, diameter). Pixel n reaches from n to n + 1."""
    places, radii = np.array(points)[:, :2] - 0.5, np.maximum(np.array(points)[:, 2] / 2, _LEAST_RADIUS)
    corner = np.floor(places.min(axis=0) - radii.max()).astype(int)
    sides = np.ceil(places.max(axis=0) + radii.max()).astype(int) + 1 - corner
    box = overlap(box_at(*corner.tolist(), *sides.tolist()), whole(shape)) or box_at(0, 0, 0, 0)
    (height, width), places = shape_of(box), places - (box[1].start, box[0].start)
    # Each step covers one run in a row. Only the runs' ends are marked, and one sum fills them all.
    ends = np.zeros((height, width + 1), np.int16)
    for start, end, radius in zip([places[0], *places], places, radii, strict=False):
        top, bottom = sorted([start[1], end[1]])
        rows = np.arange(max(math.ceil(top - radius), 0), min(math.floor(bottom + radius) + 1, height))
        left, right = _runs(rows, start, end, radius)
        ends[rows, np.clip(np.ceil(left), 0, width).astype(int)] += 1
        ends[rows, np.clip(np.floor(right) + 1, 0, width).astype(int)] -= 1
    return Stencil(np.cumsum(ends, axis=1, out=ends)[:, :width] > 0, box[0].start, box[1].start)


def _runs(rows: np.ndarray, start: np.ndarray, end: np.ndarray, radius: float) -> list[np.ndarray]:
    """Where each row enters and leaves the trace of a disc that moves from `start` to `end`."""
    across, down = end - start
    runs = []
    for side in (-1, 1):
        # The disc that reaches farthest in a row is the one whose rim touches the trace's edge there.
        edge = side * radius * across * np.sign(down) / (math.hypot(across, down) or 1)
        share = np.clip((rows - start[1] + edge) / down, 0, 1) if down else float(side * across > 0)
        half_chord = np.sqrt(np.maximum(radius**2 - (rows - start[1] - share * down) ** 2, 0))
        runs.append(start[0] + share * across + side * half_chord)
    return runs
