"""Completion of a tensor of any order."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbtr_cli.clock import work_time
from rbtr_cli.errors import RbtrError
from rbtr_cli.methods.entry import Scope
from rbtr_cli.methods.table import MethodChoice, find_method
from rbtr_cli.pixels import to_dtype
from rbtr_cli.solving import Context, Iteration, Progress, Solution, ignore_progress


@dataclass(frozen=True, eq=False)
class TensorCompletion:
    """tensor: of the input's shape and type. `numpy.asarray` gives it too.

    findings: what the method chose and measured, by the keys of the report.
    """

    tensor: Any
    iterations: int
    converged: bool | None
    seconds: float
    findings: Mapping[str, Any]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.tensor, dtype, copy=copy)


def complete(
    tensor: Any,
    missing: np.ndarray,
    *,
    method: MethodChoice = "low-rank",
    axes: str | None = None,
    parameters: Mapping[str, Any] | None = None,
    noise: float = 0,
    progress: Progress | None = None,
    history: Callable[[Iteration], None] | None = None,
) -> TensorCompletion:
    """Fill in the entries of a tensor where `missing`, of the same shape, is true."""
    entry, began = find_method(method), work_time()
    if entry.scope is not Scope.TENSOR:
        raise RbtrError(f"{entry.name} takes pictures and clips; use low-rank")
    values, findings = np.where(missing, 0, tensor).astype(np.float64), dict[str, Any]()
    context = Context(
        progress or ignore_progress, history, axes or "n" * values.ndim, noise=noise, findings=findings
    )
    solution = (
        entry.load(parameters or {})(values, missing, context)
        if missing.any() or noise
        else Solution(values, 0, True)
    )
    result = to_dtype(solution.planes, tensor.dtype)
    result = result if noise else np.where(missing, result, tensor)
    return TensorCompletion(result, solution.iterations, solution.converged, work_time() - began, findings)
