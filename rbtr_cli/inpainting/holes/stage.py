"""Fill the holes of a stream of frames.

A frame waits until the steps reach far enough beyond it, or end. Of earlier frames only the views stay.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise, takewhile

import numpy as np

from rbtr_cli.clock import work_time
from rbtr_cli.imaging.boxes import Box, area, whole
from rbtr_cli.inpainting.holes.alignment.camera import camera_flow
from rbtr_cli.inpainting.holes.alignment.regions import hole_groups, surroundings
from rbtr_cli.inpainting.holes.alignment.steps import Link, Step, link
from rbtr_cli.inpainting.holes.alignment.views import Look, View, units
from rbtr_cli.inpainting.holes.drafts import draft
from rbtr_cli.inpainting.holes.effort import Effort
from rbtr_cli.inpainting.holes.finishing import Finisher
from rbtr_cli.inpainting.holes.frames import Shot, join, mark_subjects
from rbtr_cli.inpainting.holes.reduction import Reduced
from rbtr_cli.inpainting.known import Marks, Problem
from rbtr_cli.inpainting.results import Filled
from rbtr_cli.inpainting.scale import Scale
from rbtr_cli.motion.masked.matching import CELL
from rbtr_cli.options import Tune
from rbtr_cli.parallel import parallel_map, single_threaded_blas

_BATCH = 8  # Frames that are linked, or filled, side by side.
_BATCH_AREA = 1 << 22  # Fewer are, if their boxes have more pixels.
_HELD_BYTES = 1.2e9  # For frames up to 1080p, and in step with the side beyond. Above it the reach shortens.
_HELD_IF_REDUCED = 0.85e9  # A large hole needs more room for the work on it.


class HoleStage:
    def __init__(
        self,
        effort: Effort,
        tune: Tune,
        reach: int,
        shape: tuple[int, ...],
        before: Problem | None,
        factor: int,
    ) -> None:
        """The frames, of this shape, are reduced by `factor`."""
        self._factor, shape = factor, tuple(-(-side // factor) for side in shape[:2])
        if factor > 1:  # Each pixel is a mean already, and the detail has a sighting of its own.
            effort = effort._replace(finds=min(effort.finds, 1), rounds=min(effort.rounds, 2))
        self._effort, self._tune, self._reach = effort, tune, reach
        self._waiting: list[Shot] = []
        self._unlinked = (
            0  # The last frames in waiting, whose steps from the frame before are yet to be found.
        )
        self._cell = CELL * effort.shrink(shape)
        self._latest = (
            None if before is None else self._shot(self._reduced(before), [], Filled([], 0, True, 0.0))
        )
        self._past: deque[tuple[list[Step], Scale]] = deque(maxlen=reach)  # The latest first.
        self._groups: tuple[Marks | None, list[Box]] = None, []
        self._finisher = Finisher(effort, tune, effort.shrink(shape))

    def add(self, problem: Problem, before: Filled) -> Iterator[Filled]:
        """Take a frame, of which only holes are missing, and yield those that can be finished."""
        problem = self._reduced(problem)
        if problem.marks is not self._groups[0]:
            gap = 16 * self._effort.shrink(problem.shape)
            self._groups = problem.marks, hole_groups(problem.marks, gap) if problem.box else []
        self._waiting.append(self._shot(problem, self._groups[1], before))
        self._unlinked += 1
        if self._unlinked >= self._batch(self._waiting[-1]) or not problem.box:
            self._link()
            yield from self._finish(ended=False)

    def end(self) -> Iterator[Filled]:
        self._link()
        yield from self._finish(ended=True)

    def _reduced(self, problem: Problem) -> Problem:
        return Reduced(problem, self._factor) if self._factor > 1 else problem

    def _shot(self, problem: Problem, groups: list[Box], before: Filled) -> Shot:
        cover = np.zeros([-(-side // self._cell) for side in problem.shape[:2]], np.uint8)
        return Shot(problem, groups, before, cover)

    def _batch(self, shot: Shot) -> int:
        return min(max(_BATCH_AREA // (1 + sum(map(area, shot.groups))), 2), _BATCH)

    def _link(self) -> None:
        began, fresh = work_time(), self._waiting[len(self._waiting) - self._unlinked :]
        pairs = list(pairwise([self._latest, *fresh] if self._latest else fresh))
        self._latest, self._unlinked = fresh[-1] if fresh else self._latest, 0
        sites = [(first, second, box) for first, second in pairs for box in self._sites(first, second)]
        if not sites:
            return
        shrink = self._effort.shrink(fresh[0].problem.shape)
        scale = _widest([shot.scale for first, second, _ in sites for shot in (first, second)])
        if self._factor > 1:  # The frames are reduced side by side.
            parallel_map(
                lambda shot: shot.problem.crop(whole((1, 1))), {shot for site in sites for shot in site[:2]}
            )
        views = self._views(sites)
        with single_threaded_blas():
            looks = dict(
                zip(views, parallel_map(lambda view: Look.of(view, scale, shrink), views), strict=True)
            )

            def linked(site: tuple[Shot, Shot, Box]) -> Link:
                first, second = site[0].view(site[2]), site[1].view(site[2])
                assert first and second
                steps = units(scale, first.pixels.shape[2])

                def camera(way: int) -> np.ndarray | None:
                    start, end = site[:2][::way]
                    return camera_flow(start.overview, end.overview, site[2], shrink)

                return link(
                    (first, second), (looks[first], looks[second]), camera, steps, shrink, self._effort
                )

            links = parallel_map(linked, sites)
        for first, second in pairs:
            if own := [one for one, site in zip(links, sites, strict=True) if site[0] is first]:
                join(first, second, own)
                for one in own if first.forward else []:
                    mark_subjects(first, second, one, looks[one.backward.view], self._cell)
        for shot in fresh:
            shot.before = replace(
                shot.before, seconds=shot.before.seconds + (work_time() - began) / len(fresh)
            )

    def _sites(self, first: Shot, second: Shot) -> list[Box]:
        groups, shape = first.groups + second.groups, first.problem.shape
        if not (groups and first.problem.marks.known_share and second.problem.marks.known_share):
            return []
        margin = max(max(shape[:2]) // 14, 40)
        return surroundings(groups, margin, 16 * self._effort.shrink(shape), shape)

    def _views(self, sites: Sequence[tuple[Shot, Shot, Box]]) -> list[View]:
        """Make the views that the sites need. Those behind the same mask share their clearance."""
        views = []
        for first, second, box in sites:
            earlier = first.view(box)
            if earlier is None:
                first.views.append(earlier := View.of(first.problem, box, first.cover))
            same = earlier.clearance if first.problem.marks is second.problem.marks else None
            second.views.append(View.of(second.problem, box, second.cover, same))
            views += [earlier, second.views[-1]]
        return list(dict.fromkeys(views))

    def _finish(self, ended: bool) -> Iterator[Filled]:
        while self._waiting:
            count, batch = 0, self._batch(self._waiting[0])
            forced = ended or self._over_budget()
            while count < min(batch, len(self._waiting)) and (forced or self._is_ready(count)):
                count += 1
            if not count:
                return
            yield from self._fill(count, ended)

    def _is_ready(self, index: int) -> bool:
        ahead = self._waiting[index:]
        return not ahead[0].groups or len(ahead) > self._reach or not all(shot.forward for shot in ahead[:-1])

    def _over_budget(self) -> bool:
        if len(self._waiting) <= _BATCH:
            return False
        views = [step.view for steps, _ in self._past for step in steps]
        views += [view for shot in self._waiting for view in shot.views]
        frames = {
            *(shot.problem for shot in self._waiting),
            *(view.reduced for view in views if view.reduced),
        }
        views += [larger for view in views for larger in view.zooms.values()]
        arrays = [array for view in views for array in (view.pixels, view.clearance)]
        arrays += [mask for frame in frames for mask in (frame.missing, frame.hidden)]
        arrays += [patch.pixels for shot in self._waiting for patch in shot.before.patches]
        problem = self._waiting[0].problem
        held = sum({id(array): array.nbytes for array in arrays}.values()) + len(frames) * problem.nbytes
        pixels = problem.shape[0] * problem.shape[1] * self._factor**2
        if (
            over := held
            > (_HELD_BYTES if self._factor == 1 else _HELD_IF_REDUCED) * max(pixels / (1920 * 1080), 1) ** 0.5
        ):
            while len(self._past) > len(self._waiting):
                self._past.pop()
        return over

    def _fill(self, count: int, ended: bool) -> Iterator[Filled]:
        began, shots, tasks = work_time(), self._waiting[:count], []
        for index, shot in enumerate(shots):
            if shot.backward:
                self._past.appendleft((shot.backward, shot.scale))
            else:
                self._past.clear()
            ahead = list(
                takewhile(lambda later: later.forward, islice(self._waiting, index, index + self._reach))
            )
            routes = [later.forward for later in ahead], [steps for steps, _ in self._past]
            if shot.groups:
                scale = _widest(
                    [shot.scale, *(later.scale for later in ahead), *(one for _, one in self._past)]
                )
                tasks += [(shot, group, routes, scale) for group in shot.groups]
        with single_threaded_blas():
            found = iter(
                parallel_map(lambda task: draft(*task, self._effort, self._tune, self._reach), tasks)
            )
            drafts = [(shot, list(islice(found, len(shot.groups)))) for shot in shots]
            patches = self._finisher.patches(drafts)
        if self._factor > 1 and not ended:  # More frames will need the room.
            parallel_map(View.detach, {step.view for steps, _ in self._past for step in steps})
        seconds = (work_time() - began) / count
        del self._waiting[:count]
        for shot, own in zip(shots, patches, strict=True):
            done = shot.before
            yield (
                Filled([*done.patches, *own], max(done.iterations, 1), None, done.seconds + seconds)
                if own
                else done
            )


def _widest(scales: Sequence[Scale]) -> Scale:
    blacks, whites = np.array([one.black for one in scales]), np.array([one.white for one in scales])
    return Scale(blacks.min(axis=0), whites.max(axis=0))
