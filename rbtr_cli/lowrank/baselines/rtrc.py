"""RTRC (Huang, Liu, Long and Zhu, 2020): the nuclear norms of a ring's unfoldings, and sparse outliers."""

import math
from typing import Any

import numpy as np

from rbtr_cli.lowrank.baselines.steps.admm import Term, consensus, nuclear_term
from rbtr_cli.lowrank.baselines.steps.layouts import ket_tensor
from rbtr_cli.solving import Context, Solution


def solve_rtrc(
    planes: np.ndarray, missing: np.ndarray, context: Context, *, outlier_weight: float, **parameters: Any
) -> Solution:
    """Minimise Σ wₙ‖X⟨n⟩‖* + λ‖S‖₁, where X + S is the data on its known entries.

    X⟨n⟩ has half of the ket tensor's modes as rows, from the nth on. `outlier_weight` scales the authors' λ.
    """
    layout = ket_tensor(planes, missing)
    data, known = layout.start, ~layout.missing
    half = math.ceil(data.ndim / 2)
    rows = [math.prod(data.shape[n : n + half]) for n in range(half)]
    longer = np.array([max(count, data.size // count, 2) for count in rows])
    # The authors also divide by longer side × rank. Zero-filled data has full rank, so that is its size.
    weights = np.log(longer) ** -2.5
    terms = [nuclear_term(float(w), data.shape, n, n + half) for n, w in enumerate(weights / weights.sum())]
    outliers = Term(
        outlier_weight * float(np.sum((known.mean() * longer) ** -0.5)),
        lambda x, threshold: x + known * (data - x).clip(-threshold, threshold),
        lambda x: float(np.abs(data - x)[known].sum(dtype=np.float64)),
    )
    return layout.solve(consensus, context, terms=terms, data=outliers, **parameters)
