"""Each run of frames with holes has a stage of its own, at the scale that its first holes call for."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from threading import Event

from rbtr_cli.inpainting.holes.effort import Effort
from rbtr_cli.inpainting.known import Marks, Problem
from rbtr_cli.inpainting.results import Filled
from rbtr_cli.options import Tune
from rbtr_cli.parallel import single_threaded_blas, thread_count

_AHEAD_BYTES = 400_000_000  # Of frames, whose holes may be seen before a scale is chosen.
_BATCH = 8
_Frame = tuple[Problem, Filled]


def with_holes_filled(frames: Iterator[_Frame], effort: Effort, tune: Tune, reach: int) -> Iterator[Filled]:
    """In each frame only holes are missing, and it comes with what was done about the rest."""
    latest: Problem | None = None
    ahead: deque[_Frame] = deque()

    def run() -> Iterator[_Frame]:
        """Nothing is fetched across two frames that have no holes."""
        nonlocal latest
        while frame := ahead.popleft() if ahead else next(frames, None):
            earlier, latest = latest, frame[0]
            yield frame
            if not (ahead or latest.box or (earlier and earlier.box)):
                return

    def coming(first: Problem) -> Iterator[Marks]:
        yield first.marks
        for frame in islice(frames, min(reach, _AHEAD_BYTES // first.nbytes)):
            ahead.append(frame)
            yield frame[0].marks

    for problem, done in frames:
        if not problem.box:
            latest = problem
            yield done
            continue
        # Random loss does without these imports.
        from rbtr_cli.inpainting.holes.reduction import factor_for
        from rbtr_cli.inpainting.holes.stage import HoleStage

        ahead.append((problem, done))
        factor = factor_for(coming(problem)) if tune in effort.reduces else 1
        stage, own = HoleStage(effort, tune, reach, problem.shape, latest, factor), run()
        batch = [next(own)]
        while batch:
            work = (filled for frame in batch for filled in stage.add(*frame))
            finished, batch = _read_during(work, own) if factor > 1 and thread_count() > 1 else ([], [])
            yield from finished
            yield from work
            batch = batch or list(islice(own, 1))
        yield from stage.end()


def _read_during(work: Iterator[Filled], frames: Iterator[_Frame]) -> tuple[list[Filled], list[_Frame]]:
    """The next frames, and what the work gave meanwhile. Following a large thing takes one core as long."""
    is_read = Event()

    def working() -> list[Filled]:
        finished = []
        while not is_read.is_set() and (filled := next(work, None)):
            finished.append(filled)
        return finished

    # Both threads limit BLAS, and might else lift each other's limit.
    with single_threaded_blas(), ThreadPoolExecutor(1) as aside:
        finished = aside.submit(working)
        try:
            batch = list(islice(frames, _BATCH))
        finally:
            is_read.set()
        return finished.result(), batch
