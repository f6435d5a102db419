"""Share a clip's damage out: scattered loss goes to the windows' solver first, and then holes to theirs."""

from collections import deque
from collections.abc import Iterable, Iterator
from functools import partial

from rbtr_cli.inpainting.holes.classification import split
from rbtr_cli.inpainting.holes.effort import EFFORTS, Effort
from rbtr_cli.inpainting.holes.fetching.ends import guarding_ends
from rbtr_cli.inpainting.holes.runs import with_holes_filled
from rbtr_cli.inpainting.known import Marks, Problem
from rbtr_cli.inpainting.recipe import Recipe
from rbtr_cli.inpainting.results import Filled
from rbtr_cli.inpainting.stages.solid import Kinds
from rbtr_cli.inpainting.windows.stream import StreamSolver
from rbtr_cli.relay import relay
from rbtr_cli.solving import Progress

_SECONDS = 2.4  # The reach each way. Finds fade over its last sixth.
_MOTION_SHARE = 0.25  # Of the work on a frame's holes, for the progress shown.
_FEWEST, _MOST = 60, 288  # Its limits in frames.
_Sorted = tuple[tuple[Problem, Kinds], Problem]


def reach_at(frame_rate: float) -> int:
    return round(min(max(_SECONDS * frame_rate, _FEWEST), _MOST))


def complete_clip(
    problems: Iterable[Problem],
    scattered: StreamSolver,
    recipe: Recipe,
    progress: Progress,
) -> Iterator[Filled]:
    """As `scattered`, with holes fetched along the motion."""
    effort = EFFORTS[recipe.preset]
    sorter = _Sorter(effort, progress)
    solve, reach = partial(scattered, progress=sorter.report), effort.reach * reach_at(recipe.frame_rate)

    def frames() -> Iterator[tuple[Problem, Filled]]:
        for (problem, kinds), done in relay(solve, sorter.scatter(iter(problems))):
            if kinds.holes:
                progress(_MOTION_SHARE)
            yield problem.after(done.patches, kinds.holes) if done.patches else problem, done

    for filled in with_holes_filled(guarding_ends(frames(), effort), effort, recipe.tune, reach):
        sorter.finished()
        yield filled


class _Sorter:
    """Splits each frame's damage, and counts a frame as progress once, by its holes if it has any."""

    def __init__(self, effort: Effort, progress: Progress) -> None:
        self._effort, self._progress, self._reportable = effort, progress, 0.0
        self._has_holes: deque[bool] = deque()
        self._latest: tuple[Problem, Kinds] | None = None

    def scatter(self, problems: Iterator[Problem]) -> Iterator[_Sorted]:
        """Each frame, and it with only scattered loss missing. Damage is judged with the next frame's."""
        problem = next(problems, None)
        while problem:
            if problem.box:
                following = next(problems, None)
                yield self._scatter_of(problem, [following.marks] if following else [])
            else:
                yield self._scatter_of(problem, [])
                following = next(problems, None)
            problem = following

    def _scatter_of(self, problem: Problem, neighbours: list[Marks]) -> _Sorted:
        if not problem.marks.known_share and self._latest:
            # A lost frame is rebuilt from its neighbours, and so takes over their holes.
            kinds = Kinds(problem.marks, self._latest[1].holes)
        else:
            if self._latest and self._latest[0].marks is problem.marks:
                kinds = self._latest[1]
            else:
                neighbours += [self._latest[0].marks] if self._latest else []
                kinds = split(problem.marks, [one for one in neighbours if one.known_share], self._effort)
            self._latest = problem, kinds
        self._has_holes.append(kinds.holes is not None)
        self._reportable += kinds.holes is None
        return (problem, kinds), problem if kinds.scatter is problem.marks else problem.after(
            [], kinds.scatter
        )

    def report(self, share: float) -> None:
        share = min(share, self._reportable)
        self._reportable -= share
        self._progress(share)

    def finished(self) -> None:
        if self._has_holes.popleft():
            self._progress(1 - _MOTION_SHARE)
