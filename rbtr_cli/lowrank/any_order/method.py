"""Try the proposals with a few entries hidden, blend the best, and finish them with all that is known."""

import math
from collections.abc import Callable, Generator, Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.lowrank.any_order.holdout import blend, hidden_entries, hidden_slices
from rbtr_cli.lowrank.any_order.proposals import Proposal, between_slices, first_guess, lost_slices, proposals
from rbtr_cli.lowrank.any_order.terms import TensorModel
from rbtr_cli.lowrank.iteration import Step, iterate
from rbtr_cli.lowrank.reweighting import rounds
from rbtr_cli.parallel import single_threaded_blas
from rbtr_cli.solving import Context, Solution

_MOMENTUM = 0.7
# A tensor of more than so many entries first tries its proposals on a part, and drops those that lag.
_TRIED_WHOLE, _PART, _LAG = 120_000, 0.08, 1.06


def solve_low_rank(
    tensor: np.ndarray,
    missing: np.ndarray,
    context: Context,
    *,
    terms: str,
    rounds: int,
    steps: int,
    holdout: float,
) -> Solution:
    known = tensor[~missing]
    peak = float(np.abs(known).max()) or 1.0
    known /= peak  # Squares of the data's own units may overflow.
    mean, spread = float(known.mean()) * peak, float(known.std()) * peak or peak
    x = np.where(missing, 0, ((tensor - mean) / spread).astype(np.float32))
    search = _Search(context.axes, terms, rounds, steps, holdout, context.noise / spread)
    if terms != "auto" and terms not in (fitting := proposals(x.shape, context.axes)):
        raise RbtrError(
            f"terms is {terms}, which the axes {context.axes} do not suit; give {' or '.join(fitting)}"
        )
    # Nothing that is never negative becomes so, as counts and intensities.
    least = 0 if known.min() >= 0 and not context.noise else -np.inf

    def finish(x: np.ndarray) -> np.ndarray:
        return np.maximum(x.astype(np.float64) * spread + mean, least)

    with single_threaded_blas():
        solution = iterate(search.run(x, missing), x, context, 10**9, None, finish, expected=3 * rounds)
    context.findings["terms"] = search.chosen
    if search.checks:
        counts, errors, truths = zip(*search.checks, strict=True)
        error = math.sqrt(np.average(errors, weights=counts))
        size = math.sqrt(np.average([np.mean((one + mean / spread) ** 2) for one in truths], weights=counts))
        context.findings.update(holdout_rmse=error * spread, holdout_rse=error / size if size else 0.0)
    return solution


@dataclass
class _Search:
    axes: str
    terms: str
    rounds: int
    steps: int
    holdout: float
    noise: float
    chosen: dict[str, float] = field(default_factory=dict)
    # For each kind of loss: its entries, and the mean squared error and the values of those hidden for it.
    checks: list[tuple[int, float, np.ndarray]] = field(default_factory=list)

    def run(self, x: np.ndarray, missing: np.ndarray) -> Iterator[Step]:
        """Whole slices are filled last, from their neighbours: no unfolding knows anything of them."""
        lost = [lost_slices(missing, axis) for axis in range(x.ndim)]
        in_slices = np.zeros_like(missing)
        for axis, some in enumerate(lost):
            in_slices.swapaxes(0, axis)[some] = True
        if (count := int(np.count_nonzero(missing & ~in_slices))) or self.noise:
            hidden = hidden_entries(missing & ~in_slices, self.holdout) & ~in_slices
            offered = self._narrowed(proposals(x.shape, self.axes), x, missing, hidden)
            guess = partial(first_guess, axes=self.axes)
            x = yield from self._fill(offered, x, missing, hidden, ~missing, guess, count)
        self.noise = 0
        for axis in [axis for axis, some in enumerate(lost) if some.any()]:
            extra = hidden_slices(lost[axis], self.holdout) if self.holdout else lost[axis] & False
            free, hidden = np.zeros((2, *x.shape), bool)
            free.swapaxes(0, axis)[lost[axis]] = hidden.swapaxes(0, axis)[extra] = True
            between = partial(between_slices, axis=axis, letter=self.axes[axis])
            offered, suffix = proposals(x.shape, self.axes, axis), f" across lost slices of axis {axis}"
            offered = {name + suffix: one for name, one in offered.items()}
            x = yield from self._fill(
                offered, x, free, hidden, ~missing, between, int(np.count_nonzero(free))
            )

    def _narrowed(
        self, offered: dict[str, Proposal], x: np.ndarray, missing: np.ndarray, hidden: np.ndarray
    ) -> dict[str, Proposal]:
        if self.terms != "auto":
            return {self.terms: offered[self.terms]}
        cut = [axis for axis, letter in enumerate(self.axes) if letter in "xyzt" and x.shape[axis] > 32]
        if x.size < _TRIED_WHOLE or len(offered) < 2 or not cut:
            return offered
        share = min(_PART, 2 * _TRIED_WHOLE / x.size) ** (1 / len(cut))
        margins = [
            min(int(size * (1 - share)), size - 32 + 8 * (len(cut) > 2)) // 2 * (axis in cut)
            for axis, size in enumerate(x.shape)
        ]
        part = tuple(slice(margin, size - margin) for margin, size in zip(margins, x.shape, strict=True))
        x, free, hidden = x[part].copy(), missing[part] | hidden[part], hidden[part]
        if np.count_nonzero(hidden) < 100 or free.all():
            return offered
        start, errors = first_guess(x, free, self.axes), {}
        for name, proposal in deepcopy(offered).items():  # Terms keep their weights.
            estimates = [start[hidden], *(step.x[hidden] for step, _ in self._rounds(proposal, start, free))]
            errors[name] = min(np.linalg.norm(estimate - x[hidden]) for estimate in estimates)
        return {name: one for name, one in offered.items() if errors[name] <= _LAG * min(errors.values())}

    def _fill(
        self,
        offered: dict[str, Proposal],
        x: np.ndarray,
        free: np.ndarray,
        hidden: np.ndarray,
        known: np.ndarray,
        guess: Callable[[np.ndarray, np.ndarray], np.ndarray],
        count: int,
    ) -> Generator[Step, None, np.ndarray]:
        if (free | hidden).all() or not (hidden & known).any():  # Nothing can judge, so the first one serves.
            hidden, offered = np.zeros_like(free), dict([next(iter(offered.items()))])
        judged, start = np.flatnonzero(hidden & known), guess(x, free | hidden)
        truth, bests = x.take(judged), []
        chance = 0.5 / math.sqrt(max(len(judged), 1))  # By how much so few entries may misjudge an error.
        for proposal in offered.values():
            best, least = (start, proposal.smoothing[0]), math.inf
            for step, smoothing in self._rounds(proposal, start, free | hidden):
                # A small ε fits noise in the end. So take the last round that is as good as any.
                least = min(least, error := float(np.linalg.norm(step.x.take(judged) - truth)))
                yield step
                if error <= least * (1 + chance):
                    best = step.x, smoothing
                elif smoothing < min(best[1] / 1.5, math.sqrt(math.prod(proposal.smoothing))):
                    break
            bests.append(best)
        estimates, result = [estimate.take(judged) for estimate, _ in bests], np.zeros_like(x)
        shares = blend(estimates, truth) if len(judged) else np.ones(1)
        if len(judged):
            self.checks.append(
                (max(count, 1), float(np.mean((shares @ estimates - truth) ** 2)), truth.astype(float))
            )
        for (name, proposal), (estimate, smoothing), share in zip(
            offered.items(), bests, shares.tolist(), strict=True
        ):
            if share:
                self.chosen[name] = round(share, 2)
                estimate = (
                    np.where(free | bool(self.noise), estimate, x) if proposal.terms else guess(x, free)
                )
                model = TensorModel(proposal.terms, x, free, self.noise)
                # One that stopped early would go on to fit noise.
                more = 1 if smoothing > 1.01 * proposal.smoothing[1] else proposal.effort * self.rounds / 4
                again = [smoothing] * math.ceil(more) * bool(proposal.terms)
                for step in rounds(
                    model, estimate, again, math.ceil(proposal.effort * self.steps), momentum=_MOMENTUM
                ):
                    estimate = step.x
                    yield step
                result += share * estimate
        yield Step(result, partial(model.objective, result, smoothing))
        return result

    def _rounds(
        self, proposal: Proposal, start: np.ndarray, free: np.ndarray
    ) -> Iterator[tuple[Step, float]]:
        count = math.ceil(proposal.effort * self.rounds)
        schedule = np.maximum(np.geomspace(*proposal.smoothing, count), self.noise / 4).tolist()
        model = TensorModel(proposal.terms, start, free, self.noise)
        steps = math.ceil(proposal.effort * self.steps)
        return zip(rounds(model, start, schedule, steps, momentum=_MOMENTUM), schedule, strict=True)
