"""A frame on its way through the stage for holes, and how it is joined to the next."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rbtr_cli.imaging.boxes import Box, whole
from rbtr_cli.imaging.resampling import grid, remap, spread_over
from rbtr_cli.inpainting.holes.alignment.camera import Overview
from rbtr_cli.inpainting.holes.alignment.steps import Link, Step
from rbtr_cli.inpainting.holes.alignment.views import Look, View
from rbtr_cli.inpainting.holes.fetching.search import SUBJECTS
from rbtr_cli.inpainting.holes.layers.outlines import cover_of
from rbtr_cli.inpainting.known import Problem
from rbtr_cli.inpainting.results import Filled
from rbtr_cli.inpainting.scale import Scale
from rbtr_cli.motion.cuts import is_cut


@dataclass(eq=False)
class Shot:
    problem: Problem  # Only holes are missing.
    groups: list[Box]  # Around them.
    before: Filled  # What was done about its scattered loss.
    cover: np.ndarray  # As in `layers.outlines`.
    views: list[View] = field(default_factory=list)
    forward: list[Step] = field(default_factory=list)
    backward: list[Step] = field(default_factory=list)

    @cached_property
    def scale(self) -> Scale:
        return Scale.of([self.problem])

    @cached_property
    def overview(self) -> Overview:
        return Overview.of(self.problem, self.scale)

    def cover_in(self, box: Box, cell: int) -> np.ndarray:
        """From 0 to 1, for each pixel of a box."""
        return spread_over(self.cover, whole(self.problem.shape), box, cell) * np.float32(1 / 255)

    def view(self, box: Box) -> View | None:
        return next((view for view in self.views if view.box == box), None)


def join(first: Shot, second: Shot, links: Sequence[Link]) -> None:
    """Give two frames their steps, but not across a cut. A quick pan looks like one, yet can be followed."""
    if all(link.likeness > 0.8 for link in links) or not is_cut(
        first.problem.thumbnail, second.problem.thumbnail
    ):
        first.forward += [link.forward for link in links]
        second.backward += [link.backward for link in links]


def mark_subjects(first: Shot, second: Shot, link: Link, look: Look, cell: int) -> None:
    """Settle the first frame's cover in the box of a link, and carry it on to the second."""
    cells = tuple(slice(span.start // cell, -(-span.stop // cell)) for span in link.forward.view.box)
    if link.votes is None:
        first.cover[cells] = 0
        return
    first.cover[cells] = cover = cover_of(look, link.votes, first.cover[cells])
    second.cover[cells] = remap(cover, grid(cover.shape) + link.backward.moves[SUBJECTS][..., :2] / cell)
