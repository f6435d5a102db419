"""The loop that all iterative solvers share: the stopping rule, the progress and the history."""

from collections.abc import Callable, Iterable
from itertools import islice
from typing import NamedTuple

import numpy as np

from rbtr_cli.clock import loading, work_time
from rbtr_cli.errors import RbtrError
from rbtr_cli.solving import Context, Iteration, Solution


class Step(NamedTuple):
    """What a solver yields after each iteration.

    x: the estimate, in the solver's own layout. It must be a new array, unless `change` is given.
    objective: the model's value at `x`. It is called only for a history, and is not timed.
    change: by default ‖x − the one before‖ / ‖the one before‖.
    settled: false while a small change would mean little, as under a penalty that has yet to grow.
    """

    x: np.ndarray
    objective: Callable[[], float]
    change: float | None = None
    settled: bool = True


def iterate(
    steps: Iterable[Step],
    start: np.ndarray,
    context: Context,
    max_iterations: int,
    tolerance: float | None,
    finish: Callable[[np.ndarray], np.ndarray] = np.asarray,
    expected: int | None = None,
) -> Solution:
    """Take steps until the change is within `tolerance`; with None, all of a fixed schedule.

    `finish` takes an estimate back to the layout and the scale that the solver was given. The progress counts
    towards the `expected` number of steps, if that is fewer than the limit.
    """
    x, done, began, number, converged = start, 0.0, work_time(), 0, False
    # Overflow shows in the change, and gets a message of ours.
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        for number, step in enumerate(islice(steps, max_iterations), 1):
            change = _relative_change(step.x, x) if step.change is None else step.change
            if not np.isfinite(change):
                raise RbtrError("the iteration diverged; choose parameters nearer to the defaults")
            x = step.x
            if context.record:
                seconds = work_time() - began
                with loading():
                    context.record(Iteration(number, change, float(step.objective()), seconds, finish(x)))
            if converged := tolerance is not None and step.settled and change <= tolerance:
                break
            nearness = min(tolerance / (change + 1e-20), 1) if tolerance and step.settled else 0
            share = max(done, min(number / (expected or max_iterations), 0.99), nearness)
            context.progress(share - done)
            done = share
    context.progress(1 - done)
    return Solution(finish(x), number, None if tolerance is None else converged)


def _relative_change(x: np.ndarray, before: np.ndarray) -> float:
    return float(np.linalg.norm(x - before)) / max(float(np.linalg.norm(before)), 1e-30)
