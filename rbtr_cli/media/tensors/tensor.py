"""An array in a file, and what it takes to write it back."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import decoding
from rbtr_cli.media.settings import Warn
from rbtr_cli.pixels import to_dtype


@dataclass(frozen=True, eq=False, kw_only=True)
class Tensor:
    """All but `values` and `stored` is from the header, so that the size can be refused before loading.

    rewrite: takes (name, staged file, stored values), and copies all else from this file.
    scaling: the slope and intercept that turn stored values into physical ones.
    extras: in words, what another format would lose. contents: the file's variables, for messages.
    """

    path: Path
    shape: tuple[int, ...]
    load: Callable[[], np.ndarray]
    rewrite: Callable[[Path, Path, np.ndarray], None] | None = None
    axes: str | None = None
    scaling: tuple[float, float] | None = None
    extras: str = ""
    contents: str = ""

    @cached_property
    def stored(self) -> np.ndarray:
        with decoding(self.path):
            array = self.load()
        if array.dtype.kind not in "biufc":
            raise RbtrError(f"{self.path}: its entries are of type {array.dtype}; give plain numbers")
        return array

    @cached_property
    def values(self) -> np.ndarray:
        """In physical units and the machine's byte order."""
        if self.scaling:
            return self.stored * np.float64(self.scaling[0]) + self.scaling[1]
        return self.stored.astype(self.stored.dtype.newbyteorder("="), copy=False)

    def as_stored(self, values: np.ndarray, warn: Warn) -> np.ndarray:
        """In the file's own type and scale. An entry that has not changed keeps its bits."""
        dtype, (slope, intercept) = self.stored.dtype, self.scaling or (1, 0)
        if not self.scaling and values.dtype == self.values.dtype:
            return values.astype(dtype, copy=False)
        exact = (values - intercept) / slope
        stored = to_dtype(exact, dtype) if dtype.kind in "iu" else exact.astype(dtype)
        np.copyto(stored, self.stored, where=values == self.values)
        if dtype.kind in "iu" and (clipped := np.count_nonzero(abs(stored - exact) > 1)):
            warn(f"{clipped} new values lie beyond what its {dtype.name} can hold, and are clipped")
        return stored

    def checked(self, axes: str | None) -> Self:
        held = self.contents or f"its array is {spelt(self.shape)}"
        if not self.shape or 0 in self.shape:
            raise RbtrError(f"{self.path}: it has no entries along an axis, as {held}; give a tensor")
        if axes and len(axes) != len(self.shape):
            raise RbtrError(
                f"{self.path}: --axes {axes} names {len(axes)} axes, but {held}; give {len(self.shape)} "
                "letters of y, x, z (space), t (time), c (channels or bands) and n (any other)"
            )
        return replace(self, axes=axes or self.axes)


def spelt(shape: tuple[int, ...]) -> str:
    return "×".join(map(str, shape)) or "one number"
