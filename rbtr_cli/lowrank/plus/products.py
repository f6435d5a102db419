"""The matrix products of an unfolding's regions. A region is worked through while it is in the cache."""

from typing import NamedTuple

import numpy as np
import scipy.linalg  # noqa: F401  Its BLAS is Numba's, and can be held to one thread only once loaded.

from rbtr_cli.jit import kernel, kernel_part

MARGIN = 128  # Regions reach less than this beyond the picture.


class Regions(NamedTuple):
    """A region is read into a tile (side, side, frames) of each complex part. Its unfolding, transposed, has
    a row for each of `starts`, which joins the runs of `run` entries at `lines` from there.
    """

    corners: np.ndarray  # (regions, frames, 3): the frame, top and left of each layer of the tile.
    mixing: np.ndarray  # (regions, parts, 3): from a pixel to its complex parts.
    rows: np.ndarray  # The picture's row for each one from −MARGIN on: the borders reflect.
    columns: np.ndarray
    side: int
    starts: np.ndarray
    lines: np.ndarray
    run: int


@kernel
def gram_matrices(planes: np.ndarray, regions: Regions, first: int, last: int, grams: np.ndarray) -> None:
    """Set Mᴴ·M of each part, for the regions from `first` up to `last`."""
    tile, matrix = _room(regions)
    conjugate = np.empty_like(matrix)
    for region in range(first, last):
        _read(planes, regions, region, tile)
        for part in range(len(tile)):
            _unfold(tile[part], regions, matrix)
            for row in range(len(matrix)):
                for column in range(matrix.shape[1]):
                    conjugate[row, column] = matrix[row, column].conjugate()
            np.dot(conjugate.T, matrix, grams[region, part])


@kernel
def add_products(
    planes: np.ndarray, regions: Regions, first: int, last: int, weights: np.ndarray, sums: np.ndarray
) -> None:
    """Add M·W, folded back into pixels."""
    tile, matrix = _room(regions)
    product = np.empty_like(matrix)
    for region in range(first, last):
        _read(planes, regions, region, tile)
        for part in range(len(tile)):
            _unfold(tile[part], regions, matrix)
            np.dot(matrix, weights[region, part], product)
            _fold(product, regions, tile[part])
        _add(tile, regions, region, sums)


@kernel
def _room(regions: Regions) -> tuple[np.ndarray, np.ndarray]:
    tile = np.empty((regions.mixing.shape[1], regions.side**2 * regions.corners.shape[1]), np.complex64)
    return tile, np.empty((len(regions.starts), len(regions.lines) * regions.run), np.complex64)


@kernel_part
def _read(planes: np.ndarray, regions: Regions, region: int, tile: np.ndarray) -> None:
    layers, side = regions.corners.shape[1], regions.side
    for layer in range(layers):
        frame, top, left = regions.corners[region, layer]
        columns = regions.columns[left + MARGIN :]
        for part in range(len(tile)):
            one, two, three = regions.mixing[region, part]
            for down in range(side):
                row, line = regions.rows[top + MARGIN + down], tile[part, down * side * layers + layer :]
                red, green, blue = planes[0, frame, row], planes[1, frame, row], planes[2, frame, row]
                for across in range(side):
                    at = columns[across]
                    real = one.real * red[at] + two.real * green[at] + three.real * blue[at]
                    imaginary = one.imag * red[at] + two.imag * green[at] + three.imag * blue[at]
                    line[np.uint64(across * layers)] = complex(real, imaginary)


@kernel_part
def _add(tile: np.ndarray, regions: Regions, region: int, planes: np.ndarray) -> None:
    """The transpose of `_read`."""
    layers, side = regions.corners.shape[1], regions.side
    for layer in range(layers):
        frame, top, left = regions.corners[region, layer]
        columns = regions.columns[left + MARGIN :]
        for part in range(len(tile)):
            one, two, three = regions.mixing[region, part]
            for down in range(side):
                row, line = regions.rows[top + MARGIN + down], tile[part, down * side * layers + layer :]
                red, green, blue = planes[0, frame, row], planes[1, frame, row], planes[2, frame, row]
                for across in range(side):
                    at, value = columns[across], line[np.uint64(across * layers)]
                    red[at] += one.real * value.real + one.imag * value.imag
                    green[at] += two.real * value.real + two.imag * value.imag
                    blue[at] += three.real * value.real + three.imag * value.imag


# Unsigned indices spare the test for a negative one.
@kernel_part
def _unfold(tile: np.ndarray, regions: Regions, matrix: np.ndarray) -> None:
    run = np.uint64(regions.run)
    for row in range(len(matrix)):
        for line in range(len(regions.lines)):
            source, target = regions.starts[row] + regions.lines[line], np.uint64(line) * run
            for step in range(run):
                matrix[row, target + step] = tile[source + step]


@kernel_part
def _fold(matrix: np.ndarray, regions: Regions, tile: np.ndarray) -> None:
    """The transpose of `_unfold`."""
    run = np.uint64(regions.run)
    for entry in range(len(tile)):
        tile[entry] = 0
    for row in range(len(matrix)):
        for line in range(len(regions.lines)):
            source, target = np.uint64(line) * run, regions.starts[row] + regions.lines[line]
            for step in range(run):
                tile[target + step] += matrix[row, source + step]
