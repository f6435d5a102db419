"""SiLRTC-TT (Bengua, Phien, Tuan and Do, 2017): the nuclear norms of a tensor train's unfoldings."""

from typing import Any

import numpy as np

from rbtr_cli.lowrank.baselines.steps.admm import consensus, nuclear_term, shorter_sides
from rbtr_cli.lowrank.baselines.steps.layouts import ket_tensor
from rbtr_cli.solving import Context, Solution


def solve_silrtc_tt(planes: np.ndarray, missing: np.ndarray, context: Context, **parameters: Any) -> Solution:
    """Minimise Σ αₖ‖X[k]‖* over the missing entries of the ket tensor, with αₖ ∝ the shorter side."""
    layout = ket_tensor(planes, missing)
    shape = layout.start.shape
    sides = shorter_sides(shape)
    terms = [nuclear_term(side / sum(sides), shape, 0, k) for k, side in enumerate(sides, 1)]
    return layout.solve(consensus, context, terms=terms, **parameters)
