"""The loop of RB non-local completion: group, estimate, blend, and again."""

import threading
from dataclasses import replace

import numpy as np

from rbtr_cli.inpainting.rb_nonlocal.canvas import Estimate, blend
from rbtr_cli.inpainting.rb_nonlocal.groups import Workspace, estimate_groups
from rbtr_cli.inpainting.rb_nonlocal.members import Groups, find_groups
from rbtr_cli.inpainting.rb_nonlocal.precision import Gaps
from rbtr_cli.inpainting.rb_nonlocal.schedule import Schedule
from rbtr_cli.inpainting.rb_nonlocal.settings import Round
from rbtr_cli.jit.simd import LANES, aligned_zeros
from rbtr_cli.motion.blocks import follow
from rbtr_cli.parallel import parallel_feed, thread_count
from rbtr_cli.solving import Progress, ignore_progress, part_of

_LARGEST_JOB, _SMALLEST_JOB = 128, 8


def refine(
    start: np.ndarray,
    missing: np.ndarray,
    wanted: np.ndarray,
    schedule: Schedule,
    flow: np.ndarray | None = None,
    progress: Progress = ignore_progress,
) -> np.ndarray:
    """Improve the `wanted` entries of `start`, which are among the `missing` ones.

    A clip needs the `flow` between its frames. Patches are cut down to fit a small picture.
    """
    shortest = min(start.shape[2:])
    schedule = replace(schedule, sizes=tuple(min(size, shortest) for size in schedule.sizes))
    canvas, rounds = Estimate(start, missing, wanted, schedule), len(schedule.sizes)
    rooms = threading.local()
    for number in range(rounds):
        _run_round(canvas, schedule, number, flow, rooms, part_of(progress, 1 / rounds))
        canvas.advance(1 / schedule.averaged if number >= rounds - schedule.averaged else 0)
    return np.where(wanted, canvas.result, start)


def compile_estimation(*, by_channel: bool) -> None:
    """Compile the largest kernel and hardly any other, so that one process can do it for another."""
    missing = np.eye(3, dtype=bool)[:, None, None] if by_channel else np.ones((3, 1, 1, 3), bool)
    schedule = Schedule(sizes=(1,))
    canvas = Estimate(np.zeros(missing.shape, np.float32), missing, missing, schedule)
    nothing = Groups.allocate(np.zeros(0, np.int64), schedule.members)
    _estimate(canvas, Round.build(schedule, 0, canvas), nothing, threading.local())


def _run_round(
    canvas: Estimate,
    schedule: Schedule,
    number: int,
    flow: np.ndarray | None,
    rooms: threading.local,
    progress: Progress,
) -> None:
    size, layers = schedule.sizes[number], canvas.layers
    canvas.set_patch_size(size)
    settings = Round.build(schedule, number, canvas)
    frames, spots = _references(canvas, size, max(1, round(schedule.spacing * size)), number)
    references = _places(canvas, frames, spots)
    corners = _search_windows(canvas, schedule, settings, number, frames, spots, flow)

    def estimate(job: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return _estimate(
            canvas, settings, find_groups(layers, settings, references[job], corners[job]), rooms
        )

    # Blending in the order of the jobs keeps the sums the same for any number of threads.
    tent, jobs = _tent(size), _jobs(len(references))
    parallel_feed(estimate, jobs, lambda new: blend(*new, tent, canvas.sums), progress)
    if not jobs:
        progress(1)


def _estimate(
    canvas: Estimate, settings: Round, groups: Groups, rooms: threading.local
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """New patches, their places and their weights. `rooms` keeps a workspace for each thread."""
    layers, missing = canvas.layers, canvas.missing_channels
    if getattr(rooms, "size", None) != settings.size:
        rooms.size, rooms.work = settings.size, Workspace.allocate(layers, settings)
        rooms.gaps = None if missing is None else Gaps.allocate(missing, len(settings.inside))
    most = len(groups.references) * settings.replaced + 1
    patches = np.empty((most, len(layers.planes), len(settings.inside)), np.float32)
    places, trust = np.empty(most, np.int64), np.empty(most, np.float32)
    count = estimate_groups(layers, settings, rooms.work, rooms.gaps, groups, patches, places, trust)
    patches[count] = 0  # The last row's vector reaches into this patch.
    return patches, places[:count], trust


def _jobs(count: int) -> list[slice]:
    """Runs of references that shorten towards the end, so that all threads finish together."""
    jobs, first = [], 0
    while first < count:
        length = min(max((count - first) // (2 * thread_count()), _SMALLEST_JOB), _LARGEST_JOB)
        jobs.append(slice(first, first + length))
        first += length
    return jobs


def _references(canvas: Estimate, size: int, stride: int, number: int) -> tuple[np.ndarray, np.ndarray]:
    """The frames and (row, column) of the damaged patches on a grid that shifts by round and frame."""
    damaged = canvas.layers.damaged.reshape(canvas.layers.surcharge.shape)
    found = [np.zeros((0, 3), np.int64)]
    for frame in canvas.changing_frames:
        turn = number + 3 * frame
        rows, columns = (
            np.array(
                sorted({0, *range(int(turn * shift * stride) % stride, side - size, stride), side - size})
            )
            for side, shift in ((canvas.height, 0.618), (canvas.width, 0.382))
        )
        down, across = np.nonzero(damaged[frame][np.ix_(rows, columns)])
        found.append(np.column_stack([np.full(len(down), frame), rows[down], columns[across]]))
    table = np.concatenate(found)
    return table[:, 0], table[:, 1:]


def _search_windows(
    canvas: Estimate,
    schedule: Schedule,
    settings: Round,
    number: int,
    frames: np.ndarray,
    spots: np.ndarray,
    flow: np.ndarray | None,
) -> np.ndarray:
    """The places (references, windows) at which the windows start: one in each frame near enough."""
    size, window = settings.size, np.array([settings.rows, settings.columns])
    full = np.array([canvas.height, canvas.width])

    def corner(in_frames: np.ndarray | int, centres: np.ndarray, extent: np.ndarray) -> np.ndarray:
        starts = np.rint(centres - size / 2).astype(np.int64) - window // 2
        return _places(canvas, in_frames, np.maximum(np.minimum(starts, extent - size + 1 - window), 0))

    centres = spots + size / 2
    if flow is None:
        corners = corner(frames, centres, full)[:, None]
    else:
        corners = corner(*follow(flow, frames, centres, min(2 * schedule.reach + 1, canvas.frames)), full)
    if schedule.zooms:
        small = np.array(canvas.shrink(schedule.zooms[number % len(schedule.zooms)]))
        corners = np.column_stack([corners, corner(canvas.frames, centres * small / full, small)])
    return np.ascontiguousarray(corners)


def _places(canvas: Estimate, frames: np.ndarray | int, spots: np.ndarray) -> np.ndarray:
    _, rows, pitch = canvas.layers.surcharge.shape
    return (frames * rows + spots[..., 0]) * pitch + spots[..., 1]


def _tent(size: int) -> np.ndarray:
    ramp = np.minimum(np.arange(size) + 1, size - np.arange(size))
    window = aligned_zeros(size, LANES)
    window[:, :size] = np.outer(ramp, ramp)
    return window
