"""Fill the blemishes of each frame, and pass the rest of its damage on."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice, takewhile

import numpy as np

from rbtr_cli.clock import work_time
from rbtr_cli.imaging.boxes import Patch, middle
from rbtr_cli.inpainting.blemishes.choice import blemish_cells, may_have_blemishes
from rbtr_cli.inpainting.blemishes.fill import Side, fill_cell
from rbtr_cli.inpainting.blemishes.frames import Reader
from rbtr_cli.inpainting.known import Marks, Problem
from rbtr_cli.inpainting.results import Filled
from rbtr_cli.motion import dis
from rbtr_cli.neighbours import with_neighbours
from rbtr_cli.parallel import parallel_map, thread_count
from rbtr_cli.relay import relay

REACH = 4  # Frames each way.
_LEAST_SIDE = 160


def blemishes_first(
    problems: Iterable[Problem], solve: Callable[[Iterable[Problem]], Iterator[Filled]], *, grain: bool
) -> Iterator[Filled]:
    """The patches of each frame: those of its blemishes, and those that `solve` finds for the rest."""

    def rests() -> Iterator[tuple[tuple[list[Patch], float], Problem]]:
        frames = with_neighbours(map(Reader, problems), REACH)
        while batch := list(islice(frames, thread_count())):
            began, mended = work_time(), parallel_map(partial(_mend, grain=grain), batch)
            seconds = (work_time() - began) / len(batch)
            yield from (((patches, seconds), rest) for rest, patches in mended)

    for (patches, seconds), done in relay(solve, rests()):
        yield replace(done, patches=patches + done.patches, seconds=done.seconds + seconds)


def _mend(near: dict[int, Reader], *, grain: bool) -> tuple[Problem, list[Patch]]:
    """The frame with what is left of its damage, and the patches of its blemishes."""
    frame, problem = near[0], near[0].problem
    if len(near) < 2 or min(problem.shape[:2]) < _LEAST_SIDE or not may_have_blemishes(problem.marks):
        return problem, []
    sides = [[near[way * far] for far in range(1, REACH + 1) if way * far in near] for way in (-1, 1)]
    cells = blemish_cells(problem.marks, [[one.problem.marks for one in side] for side in sides])
    if not cells:
        return problem, []
    sides = [shown for side in sides if (shown := list(takewhile(_shows_much, side)))]
    flows = [dis.estimate_flow(frame.sketch, side[0].sketch) * frame.step for side in sides]
    left, canvas, patches = problem.missing.copy(), np.zeros(problem.shape, problem.dtype), []
    for cell in cells:
        across, down = (int(at) // frame.step for at in middle(cell.box))
        moved = [
            Side(side, flow[down, across, ::-1].tolist()) for side, flow in zip(sides, flows, strict=True)
        ]
        if (pixels := fill_cell(frame, cell, moved, grain=grain)) is not None:
            canvas[cell.box][cell.mask] = pixels[cell.mask]
            left[cell.box][cell.mask] = False
            patches.append(Patch(cell.box, canvas[cell.box].copy()))
    if not left.any():  # Other frames can do without these few pixels, and laying the patches takes time.
        return problem.after([], Marks(problem.marks.solved.missing, problem.hidden)), patches
    return problem.after(patches, Marks(left, problem.marks.ignored)), patches


def _shows_much(frame: Reader) -> bool:
    return frame.problem.marks.known_share > 0.5
