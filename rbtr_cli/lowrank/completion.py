"""Completion of a tensor of any order."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbtr_cli.clock import work_time
from rbtr_cli.errors import RbtrError
from rbtr_cli.lowrank.algebra.array import RBArray, Tensor, as_tensor, parts_of
from rbtr_cli.lowrank.axes import check_axes
from rbtr_cli.methods.entry import Scope
from rbtr_cli.methods.table import METHODS, MethodChoice, find_method
from rbtr_cli.pixels import to_dtype
from rbtr_cli.solving import Context, Iteration, Progress, Solution, ignore_progress


@dataclass(frozen=True, eq=False)
class TensorCompletion:
    """tensor: of the input's shape and type. `numpy.asarray` gives it too, unless it is an RBArray.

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
    """Fill in the entries of a real, complex or RB tensor where `missing`, of the same shape, is true.

    The values there are never read. Integers are rounded and clipped.

    method: the name of one that takes tensors, or a function of (damaged, missing).
    axes: a letter for each: y, x and z for space, t for time, c for channels, n for any other.
    noise: the standard deviation of each real component of the known values. It alone lets them change.
    """
    entry, began = find_method(method), work_time()
    if entry.scope is not Scope.TENSOR and not entry.for_tensors:
        names = ", ".join(
            one.name for one in METHODS.values() if one.scope is Scope.TENSOR or one.for_tensors
        )
        raise RbtrError(f"{entry.name} takes only pictures and clips; for a tensor, use one of {names}")
    entry.check_noise(noise)
    if history:
        entry.check_history()
    tensor, missing = as_tensor(tensor, 1), np.asarray(missing, bool)
    check_axes(axes := "n" * tensor.ndim if axes is None else axes, tensor.shape)
    values, hidden = _known_values(tensor, missing), missing
    is_complex = isinstance(values, np.ndarray) and np.iscomplexobj(values)
    is_split = (
        isinstance(values, RBArray) or bool(entry.for_tensors) or (is_complex and not entry.takes_complex)
    )
    if is_split:
        values = values.components() if isinstance(values, RBArray) else values[..., None].view(np.float64)
        hidden, axes = np.repeat(missing[..., None], values.shape[-1], axis=-1), axes + "n"

    def joined(solved: np.ndarray) -> Any:
        if isinstance(tensor, RBArray):
            return RBArray.from_components(solved)
        return (
            np.ascontiguousarray(solved, np.float64).view(complex if is_complex else float)[..., 0]
            if is_split
            else solved
        )

    record = history and (lambda row: history(row._replace(estimate=joined(row.estimate))))
    context = Context(progress or ignore_progress, record, axes, noise=noise)
    solve = entry.load(parameters or {}, tensor=True)
    if missing.any() or noise:
        solution = solve(values, hidden, context)
    else:
        solution = Solution(np.asarray(values), 0, True)
        context.progress(1)
    parts = []
    for given, solved in zip(parts_of(tensor), parts_of(joined(solution.planes)), strict=True):
        is_real = solved.dtype.kind != "c"
        parts.append(to_dtype(solved, given.dtype) if is_real else solved.astype(np.result_type(given, 1j)))
        if not noise:
            np.copyto(parts[-1], given, where=~missing)
    result = RBArray(*parts) if isinstance(tensor, RBArray) else parts[0]
    return TensorCompletion(
        result, solution.iterations, solution.converged, work_time() - began, context.findings
    )


def _known_values(tensor: Tensor, missing: np.ndarray) -> Any:
    """A checked copy in double precision, with zeros under the mask."""
    if missing.shape != tensor.shape:
        raise RbtrError(f"the mask has shape {missing.shape}; give it the tensor's, {tensor.shape}")
    if missing.all():
        raise RbtrError("every entry is missing; the mask must be true only where a value is lost")
    parts = [np.zeros(part.shape, complex if part.dtype.kind == "c" else float) for part in parts_of(tensor)]
    for part, given in zip(parts, parts_of(tensor), strict=True):
        np.copyto(part, given, where=~missing)
        if not np.isfinite(part).all():
            raise RbtrError("some known values are NaN or infinite; mark them as missing too")
    return RBArray(*parts) if isinstance(tensor, RBArray) else parts[0]
