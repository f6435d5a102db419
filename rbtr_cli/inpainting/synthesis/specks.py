"""Grain for the specks, strokes and lost blocks that the solver of scattered loss has filled."""

from collections.abc import Sequence

from rbtr_cli.imaging.boxes import Box, Patch, bounding_box, cells, inside, outside, widened
from rbtr_cli.imaging.morphology import grow, in_all, in_any
from rbtr_cli.inpainting.known import Problem
from rbtr_cli.inpainting.scale import Scale
from rbtr_cli.inpainting.stages.solid import Loss, opened
from rbtr_cli.inpainting.synthesis.grain import MARGIN, with_grain
from rbtr_cli.inpainting.windows.clusters import find_clusters
from rbtr_cli.parallel import parallel_map

_LARGEST = 384  # The side of a piece of work.
_FRINGE = 2  # So far beyond its squares, loss still counts as solid.


def grain_patches(problem: Problem, patches: Sequence[Patch], loss: Loss) -> list[Patch]:
    """Patches to be written over those that have filled the frame."""
    filled, scale = problem.after(patches), Scale.of([problem])

    def grained(core: Box) -> Patch:
        box = widened(core, MARGIN, problem.shape)
        lost, inner = in_all(problem.missing[box], -1), inside(core, box)
        solid = lost & grow(opened(lost, loss.side), _FRINGE)
        ignored = in_any(filled.hidden[box], -1)
        planes = scale.to_planes(filled.crop(box)[None], ignored[None, ..., None])[:, 0]
        planes = with_grain(planes, solid, ~(solid | ignored))
        return Patch(core, scale.to_clip(planes[:, None, *inner], problem.dtype)[0])

    solid = opened(loss.lost, loss.side)
    parts = [cell for core, _ in find_clusters(solid, MARGIN) for cell in cells(core, _LARGEST)]
    cores = [outside(outside(own, cell), loss.box) for cell in parts if (own := bounding_box(solid[cell]))]
    return parallel_map(grained, [widened(core, _FRINGE, problem.shape) for core in cores])
