"""t-CTV (Wang, Peng, Qin, Wang and Meng, 2023): the tensor nuclear norms of a tensor's differences."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import fft

from rbtr_cli.lowrank.baselines.steps.admm import Split, relative_change, thresholds
from rbtr_cli.lowrank.baselines.steps.layouts import Layout, colour_axes, standardised
from rbtr_cli.lowrank.baselines.steps.tubal import TubalNorm, slice_axes
from rbtr_cli.lowrank.iteration import Step
from rbtr_cli.solving import Context, Solution


def solve_t_ctv(tensor: np.ndarray, missing: np.ndarray, context: Context, **parameters: Any) -> Solution:
    """Minimise the mean tensor nuclear norm of DₖX over the missing entries.

    The differences are periodic. They run along space, time and bands, or along all axes if none is such.
    """
    colours = colour_axes(tensor.shape, context.axes)
    smooth = [axis for axis, letter in enumerate(context.axes) if letter != "n" and axis not in colours]
    layout, norm = standardised(tensor, missing), TubalNorm(tensor.shape, slice_axes(context.axes), colours)
    return layout.solve(_steps, context, norm=norm, axes=smooth or [*range(tensor.ndim)], **parameters)


def _steps(layout: Layout, norm: TubalNorm, axes: list[int], penalty: float, growth: float) -> Iterator[Step]:
    x = estimate = layout.start
    slopes = {axis: Split(_difference(x, axis), norm.prox) for axis in axes}
    data = Split(x, lambda values, _: layout.with_known(values))
    lengths = [x.shape[axis] for axis in axes]
    impulse = np.zeros([size if axis in axes else 1 for axis, size in enumerate(x.shape)], np.float32)
    impulse.flat[0] = 1
    # The Fourier transform makes I + Σ DₖᵀDₖ diagonal.
    spectrum = 1 + sum(np.abs(fft.rfftn(_difference(impulse, axis), axes=axes)) ** 2 for axis in axes)

    def objective(x: np.ndarray) -> float:
        return sum(norm.value(_difference(x, axis)) for axis in axes) / len(axes)

    for threshold in thresholds(x, penalty, growth):
        pull = data.pull(x, threshold, growth)
        for axis, split in slopes.items():
            slope = split.pull(_difference(x, axis), threshold, growth)
            pull += np.roll(slope, 1, axis) - slope
        x = fft.irfftn(fft.rfftn(pull, axes=axes) / spectrum, lengths, axes)
        before, estimate = estimate, layout.with_known(x)
        gap = max(split.gap for split in (data, *slopes.values()))
        yield Step(estimate, partial(objective, estimate), relative_change(estimate, before, gap))


def _difference(x: np.ndarray, axis: int) -> np.ndarray:
    return np.roll(x, -1, axis) - x
