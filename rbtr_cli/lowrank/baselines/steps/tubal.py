"""The tensor nuclear norm of the t-SVD: that of each slice, after a transform along all other axes."""

import math
from functools import partial

import numpy as np
from scipy import fft

from rbtr_cli.lowrank.baselines.steps.shrinkage import nuclear_norm, svt
from rbtr_cli.parallel import parallel_map

_ENTRIES_PER_TASK = 2**15


def slice_axes(axes: str) -> list[int]:
    """Rows and columns if the data has them, and else its first axes."""
    return sorted(range(len(axes)), key=lambda axis: axes[axis] not in "yx")[:2]


class TubalNorm:
    """The sum of the nuclear norms of the transformed slices, which lie on the axes `sides`.

    The transform is unitary: a DCT along the axes in `cosine`, and an FFT along the rest.
    """

    def __init__(self, shape: tuple[int, ...], sides: list[int], cosine: list[int]) -> None:
        tubes = [axis for axis in range(len(shape)) if axis not in sides]
        self._order = [*tubes, *sides]
        self._cosine = [place for place, axis in enumerate(tubes) if axis in cosine]
        self._fourier = [place for place, axis in enumerate(tubes) if axis not in cosine]
        self._lengths = [shape[tubes[place]] for place in self._fourier]

    def value(self, tensor: np.ndarray) -> float:
        return nuclear_norm(fft.fftn(self._real_slices(tensor), axes=self._fourier, norm="ortho"))

    def prox(self, tensor: np.ndarray, threshold: float) -> np.ndarray:
        slices = self._real_slices(tensor)
        if self._fourier:  # The other half of the spectrum is the conjugate of this one.
            spectrum = _shrink_each(fft.rfftn(slices, axes=self._fourier, norm="ortho"), threshold)
            slices = fft.irfftn(spectrum, self._lengths, self._fourier, norm="ortho")
        else:
            slices = _shrink_each(slices, threshold)
        return fft.idctn(slices, axes=self._cosine, norm="ortho").transpose(np.argsort(self._order))

    def _real_slices(self, tensor: np.ndarray) -> np.ndarray:
        return fft.dctn(tensor.transpose(self._order), axes=self._cosine, norm="ortho")


def _shrink_each(slices: np.ndarray, threshold: float) -> np.ndarray:
    stack = np.ascontiguousarray(slices).reshape(-1, *slices.shape[-2:])
    size = math.ceil(_ENTRIES_PER_TASK / stack[0].size)
    tasks = list(stack) if size == 1 else np.split(stack, range(size, len(stack), size))
    return np.concatenate(parallel_map(partial(svt, threshold=threshold), tasks)).reshape(slices.shape)
