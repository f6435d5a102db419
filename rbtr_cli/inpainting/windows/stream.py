"""Complete a clip of any length, a window of frames at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rbtr_cli.clock import loading, work_time
from rbtr_cli.errors import RbtrError
from rbtr_cli.imaging.boxes import Patch, whole
from rbtr_cli.imaging.pyramid import rough_fill
from rbtr_cli.inpainting.known import NOTHING_KNOWN, Problem
from rbtr_cli.inpainting.results import Filled
from rbtr_cli.inpainting.scale import Scale, read_planes
from rbtr_cli.motion.cuts import is_cut
from rbtr_cli.solving import Progress, part_of

# A window solves BODY frames. Finished frames stand before them as if known, which rules out a jump
# where windows meet. Frames after them lend their known pixels, and are solved in the next window.
BODY, LOOKAHEAD = 14, 3
WINDOW = BODY + LOOKAHEAD + 2
_MOST_CONTEXT = 10  # A scene's last window may be short, and then has room for more finished frames.
_CLEAN_RUN = 7  # After so many frames without damage, later ones have nothing to add.


class StreamSolver(Protocol):
    """`window.in_tiles` with its recipe, or a stage around that."""

    def __call__(self, problems: Iterable[Problem], *, progress: Progress) -> Iterator[Filled]: ...


# Returns the patches for some of a run of frames, found with the help of the others.
WindowSolver = Callable[[Sequence[Problem], slice, Progress], list[Filled]]


@dataclass(eq=False)
class _Frame:
    problem: Problem
    lost_before: int = 0  # Wholly lost frames between the one before and this.

    @property
    def clean(self) -> bool:
        return self.problem.box is None and not self.lost_before


def in_windows(problems: Iterable[Problem], solve: WindowSolver, progress: Progress) -> Iterator[Filled]:
    """Yield the patches of each frame, in order. `progress` counts frames."""
    windows, lost = _Windows(solve, progress), 0
    for problem in problems:
        # Among lost frames, one that is wholly ignored is no neighbour to rebuild them from.
        if (problem.box or lost) and not problem.marks.known_share:
            lost += 1
        else:
            yield from windows.add(_Frame(problem, lost))
            lost = 0
    yield from windows.finish_scene()
    yield from windows.rebuild(lost, None)


class _Windows:
    def __init__(self, solve: WindowSolver, progress: Progress) -> None:
        self._solve_window, self._progress = solve, progress
        self._waiting: list[_Frame] = []
        self._context: list[_Frame] = []
        self._latest: Problem | None = None

    def add(self, frame: _Frame) -> Iterator[Filled]:
        waiting = self._waiting
        if waiting:
            if is_cut(waiting[-1].problem.thumbnail, frame.problem.thumbnail):
                yield from self.finish_scene()
            elif len(waiting) == BODY + LOOKAHEAD:
                yield from self._solve(BODY)
        elif not frame.clean:
            self._forget_other_scenes(frame)
        waiting.append(frame)
        if len(waiting) > _CLEAN_RUN and all(later.clean for later in waiting[-_CLEAN_RUN:]):
            yield from self._solve(len(waiting))
        while waiting and waiting[0].clean:
            self._progress(1)
            yield from self._hand_over(Filled([], 0, True, 0.0))

    def finish_scene(self) -> Iterator[Filled]:
        if self._waiting:
            yield from self._solve(len(self._waiting))
        self._context = []

    def rebuild(self, count: int, after: Problem | None) -> Iterator[Filled]:
        """Make the lost frames that lie between the latest finished frame and `after`."""
        ends = [end for end in (self._latest, after) if end is not None]
        if count and not ends:
            raise RbtrError(NOTHING_KNOWN)
        for number in range(1, count + 1):
            began, lateness = work_time(), number / (count + 1)
            if len(ends) == 2 and self._context:
                pixels = _between(ends, lateness)
            else:  # At a cut or an end, hold the nearest frame.
                pixels = _held(ends[0 if lateness <= 0.5 else -1])
            self._progress(1)
            yield Filled(
                [Patch(whole(pixels.shape), pixels)], 0, True, work_time() - began, interpolated=True
            )

    def _forget_other_scenes(self, frame: _Frame) -> None:
        """Clean frames pass unread, so cuts among them are looked for only once damage follows."""
        frames = [*self._context, frame]
        first = len(self._context)
        while first and not is_cut(frames[first - 1].problem.thumbnail, frames[first].problem.thumbnail):
            first -= 1
        self._context = self._context[first:]

    def _solve(self, count: int) -> Iterator[Filled]:
        context = self._context[len(self._waiting) - WINDOW :]
        for done in self._solve_window(
            [frame.problem for frame in context + self._waiting],
            slice(len(context), len(context) + count),
            part_of(self._progress, count),
        ):
            yield from self._hand_over(done)

    def _hand_over(self, done: Filled) -> Iterator[Filled]:
        frame = self._waiting.pop(0)
        finished = frame.problem.after(done.patches) if done.patches else frame.problem
        yield from self.rebuild(frame.lost_before, finished)
        if finished.marks.ignored is None or finished.marks.known_share:
            self._latest = finished
        self._context = [*self._context, _Frame(finished)][-_MOST_CONTEXT:]
        yield done


def _held(frame: Problem) -> np.ndarray:
    if frame.marks.ignored is None:
        return frame.crop(whole(frame.shape))
    scale = Scale.of([frame])
    return scale.to_clip(_whole_planes([frame], scale), frame.dtype)[0]


def _between(pair: list[Problem], lateness: float) -> np.ndarray:
    with loading():
        from rbtr_cli.inpainting.temporal.fill import frame_between  # Pictures do without SciPy.

    scale = Scale.of(pair)
    planes = _whole_planes(pair, scale)
    return scale.to_clip(frame_between(planes[:, 0], planes[:, 1], lateness)[:, None], pair[0].dtype)[0]


def _whole_planes(frames: list[Problem], scale: Scale) -> np.ndarray:
    """Finished frames, with a stand-in for what is ignored."""
    planes, hidden = read_planes(frames, whole(frames[0].shape), scale)
    return rough_fill(planes, hidden) if hidden.any() else planes
