"""From the drafts of some frames to their patches. What passes from frame to frame is held here."""

from collections.abc import Sequence
from itertools import islice, product

import numpy as np

from rbtr_cli.imaging.boxes import Patch, inside
from rbtr_cli.inpainting.holes.drafts import Draft, rendered
from rbtr_cli.inpainting.holes.effort import Effort
from rbtr_cli.inpainting.holes.enlarging import full_size_patch
from rbtr_cli.inpainting.holes.fetching.search import BACKGROUND, SUBJECTS
from rbtr_cli.inpainting.holes.frames import Shot
from rbtr_cli.inpainting.holes.fusion.steadying import sharpened, steadied
from rbtr_cli.inpainting.holes.reduction import Reduced
from rbtr_cli.inpainting.holes.texture.grain import enlivened
from rbtr_cli.inpainting.holes.texture.plates import Plates
from rbtr_cli.motion.masked.matching import CELL
from rbtr_cli.options import Tune
from rbtr_cli.parallel import parallel_map


class Finisher:
    def __init__(self, effort: Effort, tune: Tune, shrink: int) -> None:
        self._effort, self._is_visual, self._shrink = effort, tune is Tune.VISUAL, shrink
        self._plates = [Plates(layer, effort, shrink) for layer in (BACKGROUND, SUBJECTS) if self._is_visual]
        self._before: list[tuple[Draft, np.ndarray]] = []
        self._count = 0  # Of the frames so far, which seeds their grain.

    def patches(self, frames: Sequence[tuple[Shot, list[Draft]]]) -> list[list[Patch]]:
        """Every frame must be given, in order."""
        for (shot, drafts), plates in product(frames, self._plates):
            plates.lend(shot, drafts)
        every = [one for _, drafts in frames for one in drafts]
        fills = iter(parallel_map(lambda one: rendered(one, self._shrink, self._effort.steerings), every))
        tasks = []
        for shot, drafts in frames:
            before = self._before if self._is_visual else []
            self._before = [
                (one, steadied(next(fills), one, shot.backward, before, CELL * self._shrink))
                for one in drafts
            ]
            self._count += 1
            tasks += [(shot, one, planes, self._count) for one, planes in self._before]
        made = iter(parallel_map(lambda task: self._patch(*task), tasks))
        return [list(islice(made, len(drafts))) for _, drafts in frames]

    def _patch(self, shot: Shot, one: Draft, planes: np.ndarray, seed: int) -> Patch:
        cell = CELL * self._shrink
        if isinstance(shot.problem, Reduced):
            return full_size_patch(shot, one, planes, cell, seed)
        if self._is_visual:
            planes = enlivened(sharpened(planes, one), shot, one, cell, seed)
        pixels = one.scale.to_clip(planes[:, None, *inside(one.group, one.box)], shot.problem.dtype)[0]
        return shot.problem.merged(Patch(one.group, pixels))
