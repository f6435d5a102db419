"""HaLRTC (Liu, Musialski, Wonka and Ye, 2013): the nuclear norm of the unfolding along each mode."""

from typing import Any

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.lowrank.baselines.steps.admm import consensus, nuclear_term
from rbtr_cli.lowrank.baselines.steps.layouts import colour_axes, standardised
from rbtr_cli.solving import Context, Solution

Weights = tuple[float, ...]
_COLOUR_WEIGHT = 1e-3


def solve_halrtc(
    tensor: np.ndarray, missing: np.ndarray, context: Context, *, alpha: Weights | None, **parameters: Any
) -> Solution:
    """Minimise Σ αᵢ‖X₍ᵢ₎‖* over the missing entries."""
    colours = colour_axes(tensor.shape, context.axes)
    alpha = alpha or tuple(_COLOUR_WEIGHT if axis in colours else 1 for axis in range(tensor.ndim))
    if len(alpha) != tensor.ndim:
        raise RbtrError(f"alpha has {len(alpha)} values, but there are {tensor.ndim} axes; give one each")
    terms = [nuclear_term(a / sum(alpha), tensor.shape, axis, axis + 1) for axis, a in enumerate(alpha)]
    return standardised(tensor, missing).solve(consensus, context, terms=terms, **parameters)
