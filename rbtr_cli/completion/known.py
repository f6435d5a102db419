"""The owner of the rule that a known pixel never changes, and that no solver sees a missing one.

Every frame of every method passes through `guarded`, so a solver may do as it likes with its copy.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from rbtr_cli.completion.solution import Completion
from rbtr_cli.pixels import replaced

Pairs = Iterable[tuple[np.ndarray, np.ndarray]]


def guarded(solve: Callable[[Pairs], Iterator[Completion]], frames: Pairs) -> Iterator[Completion]:
    """Give `solve` the frames with zeros under their masks, and take only the missing values from it."""
    waiting: deque[tuple[np.ndarray, np.ndarray]] = deque()

    def blanked() -> Pairs:
        for frame, missing in frames:
            # A copy, because a reader may reuse its buffers while the frame waits.
            waiting.append((replaced(frame, missing, np.zeros((), frame.dtype)), missing))
            yield waiting[-1][0].copy(), missing

    for done in solve(blanked()):
        yield replace(done, image=replaced(*waiting.popleft(), done.image))
