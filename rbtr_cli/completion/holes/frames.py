"""A frame on its way through the stage for holes, and the two things that are done with it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.completion.holes.alignment.steps import Link, Step
from rbtr_cli.completion.holes.alignment.views import View, units
from rbtr_cli.completion.holes.effort import Effort
from rbtr_cli.completion.holes.fetching.search import Search, fetch
from rbtr_cli.completion.holes.fusion.blending import fuse
from rbtr_cli.completion.known import Problem
from rbtr_cli.completion.scale import Scale, read_planes
from rbtr_cli.completion.solution import Filled
from rbtr_cli.imaging.boxes import Box, widened
from rbtr_cli.imaging.morphology import in_any
from rbtr_cli.motion.cuts import is_cut
from rbtr_cli.motion.masked.matching import CELL

CONTEXT = 6  # Pixels of the motion's scale around a hole, whose edges steer its fill.


@dataclass(eq=False)
class Shot:
    problem: Problem  # Only holes are missing.
    groups: list[Box]  # Around them.
    before: Filled  # What was done about its scattered loss.
    views: list[View] = field(default_factory=list)
    forward: list[Step] = field(default_factory=list)
    backward: list[Step] = field(default_factory=list)

    @cached_property
    def scale(self) -> Scale:
        return Scale.of([self.problem])

    def view(self, box: Box) -> View | None:
        return next((view for view in self.views if view.box == box), None)


class Draft(NamedTuple):
    """A group of holes, filled but for texture."""

    box: Box
    planes: np.ndarray  # (channels, height, width), on the 0–255 scale.
    hidden: np.ndarray
    drift: np.ndarray
    scale: Scale


def join(first: Shot, second: Shot, links: Sequence[Link]) -> None:
    """Give two frames their steps, but not across a cut. A quick pan looks like one, yet can be followed."""
    if all(link.likeness > 0.8 for link in links) or not is_cut(
        first.problem.thumbnail, second.problem.thumbnail
    ):
        first.forward += [link.forward for link in links]
        second.backward += [link.backward for link in links]


def draft(
    shot: Shot,
    group: Box,
    routes: Sequence[Sequence[Sequence[Step]]],
    scale: Scale,
    effort: Effort,
    reach: int,
) -> Draft:
    problem, shrink = shot.problem, effort.shrink(shot.problem.shape)
    box = widened(group, CONTEXT * shrink if effort.steerings else 3, problem.shape)
    hidden = in_any(problem.hidden[box], -1)
    planes = read_planes([problem], box, scale)[0][:, 0]
    wanted = cv2.dilate(np.ascontiguousarray(hidden).view(np.uint8), np.ones((3, 3), np.uint8))
    search = Search(CELL * shrink, effort.finds, reach)
    later, earlier = (fetch(wanted, box, route, units(scale, len(planes)), search) for route in routes)
    planes, drift = fuse(planes, hidden, (later, earlier), shrink, effort.steerings)
    return Draft(box, planes, hidden, drift, scale)
