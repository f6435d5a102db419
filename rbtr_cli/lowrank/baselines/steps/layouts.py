"""The data as a model wants it, and the way back."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from rbtr_cli.imaging.pyramid import rough_fill
from rbtr_cli.lowrank.iteration import Step, iterate
from rbtr_cli.lowrank.ket import Ket
from rbtr_cli.parallel import single_threaded_blas
from rbtr_cli.solving import Context, Solution

Steps = Callable[..., Iterable[Step]]
_MOST_COLOURS = 4


class Layout(NamedTuple):
    """`start` holds the known entries and a first guess at the others. `finish` undoes the layout."""

    start: np.ndarray
    missing: np.ndarray
    finish: Callable[[np.ndarray], np.ndarray] = np.asarray

    def arranged(
        self, forth: Callable[[np.ndarray], np.ndarray], back: Callable[[np.ndarray], np.ndarray]
    ) -> "Layout":
        return Layout(forth(self.start), forth(self.missing), lambda x: self.finish(back(x)))

    def with_known(self, x: np.ndarray) -> np.ndarray:
        # Several times quicker than `np.where`, whose branches a random mask defeats.
        return x * self.missing + self.start * ~self.missing

    def solve(
        self, steps: Steps, context: Context, *, max_iterations: int, tolerance: float, **model: Any
    ) -> Solution:
        """Iterate on `steps(self, **model)`."""
        with single_threaded_blas():  # Also for pictures: SciPy's BLAS is loaded only with the solver.
            return iterate(steps(self, **model), self.start, context, max_iterations, tolerance, self.finish)


class KetOrder:
    """Between padded planes and their ket tensor, whose last mode is the channels."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        numbers = np.arange(np.prod(shape)).reshape(shape)
        self._forth = np.ascontiguousarray(Ket.fit(*shape[1:]).augment(np.moveaxis(numbers, 0, -1)))
        self._back = np.empty_like(numbers)
        self._back.put(self._forth, numbers)

    def tensor(self, planes: np.ndarray) -> np.ndarray:
        return planes.take(self._forth, mode="clip")

    def planes(self, tensor: np.ndarray) -> np.ndarray:
        return tensor.take(self._back, mode="clip")


def roughly_filled(planes: np.ndarray, missing: np.ndarray) -> Layout:
    return Layout(np.ascontiguousarray(rough_fill(planes, missing)), np.ascontiguousarray(missing))


def padded(planes: np.ndarray, missing: np.ndarray) -> Layout:
    """Planes of a size that has a ket tensor, roughly filled. The padding counts as missing."""
    ket = Ket.fit(*planes.shape[1:])
    start, lost, _ = roughly_filled(
        np.stack([ket.pad(plane, 0) for plane in planes]),
        np.stack([ket.pad(plane, True) for plane in missing]),
    )
    return Layout(start, lost, lambda x: np.stack([ket.crop(plane) for plane in x]))


def ket_tensor(planes: np.ndarray, missing: np.ndarray) -> Layout:
    layout = padded(planes, missing)
    order = KetOrder(layout.start.shape)
    return layout.arranged(order.tensor, order.planes)


def standardised(tensor: np.ndarray, missing: np.ndarray) -> Layout:
    """Singles whose known entries have mean 0 and variance 1, so that the data's units do not matter."""
    known = tensor[~missing]
    peak = np.abs(known).max() or 1.0  # Squares of the data itself might overflow.
    mean, spread = peak * (known / peak).mean(), peak * (known / peak).std()
    start = np.where(missing, 0, (tensor - mean) / (spread or 1)).astype(np.float32, order="C")
    return Layout(start, missing, lambda x: np.where(missing, mean + spread * x.astype(float), tensor))


def colour_axes(shape: tuple[int, ...], axes: str) -> list[int]:
    """The axes of channels that are too few to be the bands of a spectrum."""
    return [axis for axis, size in enumerate(shape) if axes[axis] == "c" and size <= _MOST_COLOURS]
