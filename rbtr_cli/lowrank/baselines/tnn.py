"""TNN (Zhang and Aeron, 2017): the nuclear norms of the slices of a tensor's Fourier transform."""

from typing import Any

import numpy as np

from rbtr_cli.lowrank.baselines.steps.admm import Term, consensus
from rbtr_cli.lowrank.baselines.steps.layouts import colour_axes, standardised
from rbtr_cli.lowrank.baselines.steps.tubal import TubalNorm, slice_axes
from rbtr_cli.solving import Context, Solution


def solve_tnn(tensor: np.ndarray, missing: np.ndarray, context: Context, **parameters: Any) -> Solution:
    """Minimise the tensor nuclear norm over the missing entries."""
    sides, colours = slice_axes(context.axes), colour_axes(tensor.shape, context.axes)
    if tensor.ndim == 3 and colours and colours[0] not in sides:  # Lu lays a picture out as H×3×W.
        sides = [sides[0], colours[0]]
    layout, norm = standardised(tensor, missing), TubalNorm(tensor.shape, sides, cosine=[])
    return layout.solve(consensus, context, terms=[Term(1, norm.prox, norm.value)], **parameters)
