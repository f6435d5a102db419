"""The connected pieces of a large mask with little in it, as lists of pixels.

A plane of labels, as in `pieces`, would take four times the mask's memory, and longer to get than to fill.
"""

from typing import Self

import numpy as np

from rbtr_cli.imaging.boxes import Box, shape_of, widened
from rbtr_cli.jit import inner_kernel, kernel_part


class Scraps:
    """Pixels that meet at a corner are connected. The pieces are numbered from 0, by their first pixels."""

    def __init__(self, pixels: np.ndarray, shape: tuple[int, ...]) -> None:
        """`pixels` are flat indices, in order."""
        self.pixels, self.shape, self.owners = pixels, shape, np.arange(len(pixels))
        count = _join(pixels, shape[1], self.owners)
        self.table = np.zeros((count, 5), np.int64)  # Left, top, width, height and area.
        _measure(pixels, shape[1], self.owners, self.table)

    @classmethod
    def of(cls, mask: np.ndarray) -> Self:
        return cls(np.flatnonzero(mask), mask.shape)

    def shares_in(self, mask: np.ndarray) -> np.ndarray:
        """How much of each piece lies in a mask, from 0 to 1."""
        held = self.owners[mask.ravel()[self.pixels]]
        return np.bincount(held, minlength=len(self.table)) / self.table[:, 4]

    def mask_of(self, chosen: np.ndarray) -> np.ndarray:
        """`chosen` has a boolean for each piece."""
        mask = np.zeros(self.shape, bool)
        mask.ravel()[self.pixels[chosen[self.owners]]] = True
        return mask

    def piece_in(self, box: Box, number: int) -> np.ndarray:
        """One piece's mask, within a box."""
        (rows, columns), width = widened(box, 0, self.shape), self.shape[1]
        band = slice(*np.searchsorted(self.pixels, (rows.start * width, rows.stop * width)))
        down, across = np.divmod(self.pixels[band][self.owners[band] == number], width)
        within = (across >= columns.start) & (across < columns.stop)
        mask = np.zeros(shape_of((rows, columns)), bool)
        mask[down[within] - rows.start, across[within] - columns.start] = True
        return mask


@inner_kernel
def _join(pixels: np.ndarray, width: int, owners: np.ndarray) -> int:
    """Each owner starts as the pixel's own index, then leads to an earlier pixel, and ends as a number."""
    above = 0
    for at in range(len(pixels)):
        column = pixels[at] % width
        if column and at and pixels[at - 1] == pixels[at] - 1:
            _unite(owners, at - 1, at)
        while pixels[above] < pixels[at] - width - (column > 0):
            above += 1
        for other in range(above, min(above + 3, at)):
            if pixels[other] <= pixels[at] - width + (column < width - 1):
                _unite(owners, other, at)
    count = 0
    for at in range(len(pixels)):
        if owners[at] == at:
            owners[at], count = count, count + 1
        else:
            owners[at] = owners[owners[at]]
    return count


@kernel_part
def _unite(owners: np.ndarray, one: int, other: int) -> None:
    while owners[one] != owners[other]:
        if owners[one] < owners[other]:
            one, other = other, one
        onward, owners[one] = owners[one], owners[other]
        one = onward


@inner_kernel
def _measure(pixels: np.ndarray, width: int, owners: np.ndarray, table: np.ndarray) -> None:
    for at in range(len(pixels)):
        row, column, own = pixels[at] // width, pixels[at] % width, table[owners[at]]
        if not own[4]:
            own[0], own[1] = column, row
        left = min(own[0], column)
        own[2], own[3] = max(own[0] + own[2], column + 1) - left, row + 1 - own[1]
        own[0], own[4] = left, own[4] + 1
