"""Complete a clip of any length, a window of frames at a time."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from rbtr_cli.completion.cuts import is_cut
from rbtr_cli.completion.scale import Scale
from rbtr_cli.completion.solution import Completion, Progress, part_of
from rbtr_cli.completion.window import Recipe, complete_window
from rbtr_cli.errors import RbtrError

# A window solves BODY frames. Finished frames stand before them as if known, which rules out a jump
# where windows meet. Frames after them lend their known pixels, and are solved in the next window.
BODY, LOOKAHEAD = 14, 3
WINDOW = BODY + LOOKAHEAD + 2
_MOST_CONTEXT = 10  # A scene's last window may be short, and then has room for more finished frames.


@dataclass(eq=False)
class _Frame:
    pixels: np.ndarray
    missing: np.ndarray
    lost_before: int  # Wholly lost frames between the one before and this.


def complete_stream(
    frames: Iterable[tuple[np.ndarray, np.ndarray]], recipe: Recipe, progress: Progress
) -> Iterator[Completion]:
    """Complete frames (height, width, channels) with masks of the same shape. `progress` counts frames."""
    windows, lost = _Windows(recipe, progress), 0
    for pixels, missing in frames:
        if missing.all():
            lost += 1
            continue
        if windows.waiting:
            if is_cut((windows.waiting[-1].pixels, windows.waiting[-1].missing), (pixels, missing)):
                yield from windows.finish_scene()
            elif len(windows.waiting) == BODY + LOOKAHEAD:
                yield from windows.solve(BODY)
        windows.waiting.append(_Frame(pixels, missing, lost))
        lost = 0
    if lost and not windows.waiting:
        raise RbtrError("the mask leaves nothing known; white means missing, so it may be inverted")
    yield from windows.finish_scene()
    yield from windows.rebuild(lost, None)


class _Windows:
    def __init__(self, recipe: Recipe, progress: Progress) -> None:
        self.waiting: list[_Frame] = []
        self._recipe, self._progress = recipe, progress
        self._context: list[np.ndarray] = []
        self._latest: np.ndarray | None = None

    def finish_scene(self) -> Iterator[Completion]:
        if self.waiting:
            yield from self.solve(len(self.waiting))
        self._context = []

    def solve(self, count: int) -> Iterator[Completion]:
        began, context = time.perf_counter(), self._context[len(self.waiting) - WINDOW :]
        solved, iterations, converged = complete_window(
            _stack(context + [frame.pixels for frame in self.waiting]),
            _stack(
                [np.zeros(done.shape, bool) for done in context] + [frame.missing for frame in self.waiting]
            ),
            slice(len(context), len(context) + count),
            self._recipe,
            part_of(self._progress, count),
        )
        seconds = (time.perf_counter() - began) / count
        for pixels in solved:
            yield from self.rebuild(self.waiting.pop(0).lost_before, pixels)
            self._latest = pixels.copy()  # The caller may write to its frame.
            self._context = [*self._context, self._latest][-_MOST_CONTEXT:]
            yield Completion(pixels, iterations, converged, seconds)

    def rebuild(self, count: int, after: np.ndarray | None) -> Iterator[Completion]:
        """Make the lost frames that lie between the latest finished frame and `after`."""
        before = self._latest
        for number in range(1, count + 1):
            began, lateness = time.perf_counter(), number / (count + 1)
            if before is not None and after is not None and self._context:
                pixels = _between(before, after, lateness)
            else:  # At a cut or an end, hold the nearest frame.
                ends = [end for end in (before, after) if end is not None]
                pixels = ends[0 if lateness <= 0.5 else -1].copy()
            self._progress(1)
            yield Completion(pixels, 0, True, time.perf_counter() - began)


def _stack(frames: list[np.ndarray]) -> np.ndarray:
    return frames[0][None] if len(frames) == 1 else np.stack(frames, dtype=frames[0].dtype)


def _between(before: np.ndarray, after: np.ndarray, lateness: float) -> np.ndarray:
    from rbtr_cli.completion.motion.fill import frame_between  # Pictures do without its imports.

    pair = np.stack([before, after])
    nothing = np.zeros(pair.shape, bool)
    scale = Scale.of(pair, nothing)
    planes = scale.to_planes(pair, nothing)
    return scale.to_clip(frame_between(planes[:, 0], planes[:, 1], lateness), pair.dtype)
