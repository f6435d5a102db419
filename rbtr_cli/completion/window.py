"""Complete a picture, or a few frames held in memory together."""

from dataclasses import dataclass

import numpy as np

from rbtr_cli.completion.arrays.morphology import in_any
from rbtr_cli.completion.arrays.pyramid import block_sums, local_means
from rbtr_cli.completion.scale import Scale
from rbtr_cli.completion.solution import Progress, Solution, part_of, summarise
from rbtr_cli.completion.tiling import Tile, plan_tiles
from rbtr_cli.options import Method, Preset, TvOptions
from rbtr_cli.parallel import single_threaded_blas


@dataclass(frozen=True)
class Recipe:
    method: Method
    preset: Preset
    tv: TvOptions


def complete_window(
    clip: np.ndarray, missing: np.ndarray, frames: slice, recipe: Recipe, progress: Progress
) -> Solution:
    """Complete `frames` of a clip (frames, height, width, channels), with the help of the others.

    The solution holds those frames, laid out and typed as `clip` is.
    """
    result = clip[frames].copy()
    damage = in_any(in_any(missing[frames]), -1)
    if not damage.any():
        progress(1)
        return Solution(result, 0, True)
    scale = Scale.of(clip, missing)
    if recipe.method is Method.RBTR_TV:  # Its model is of the whole picture.
        tiles = [Tile(slice(0, clip.shape[1]), slice(0, clip.shape[2]), (0, 0))]
    else:
        tiles = plan_tiles(damage, len(clip))
    areas = [np.count_nonzero(damage[tile.rows, tile.columns]) for tile in tiles]
    outcomes = []
    for tile, area in zip(tiles, areas, strict=True):
        lost = missing[tile.index]
        planes, lost_planes = scale.to_planes(clip[tile.index], lost), np.moveaxis(lost, -1, 0).copy()
        if lost.all():
            planes, lost_planes = _distant_fill(clip, missing, scale, tile), np.zeros_like(lost_planes)
        solved, *outcome = _solve(planes, lost_planes, frames, recipe, part_of(progress, area / sum(areas)))
        solved, target = solved[:, frames], result[tile.index]
        if any(tile.fade):
            earlier = scale.to_planes(target, ~np.isfinite(target))
            solved = earlier + tile.opacity() * (solved - earlier)
        np.copyto(target, scale.to_clip(solved, clip.dtype), where=lost[frames])
        outcomes.append(outcome)
    return Solution(result, *summarise(outcomes))


def _solve(
    planes: np.ndarray, missing: np.ndarray, frames: slice, recipe: Recipe, progress: Progress
) -> Solution:
    # The imports are late because each method can do without the other's slow ones.
    if recipe.method is Method.RBTR_TV:
        from rbtr_cli.completion.ring.admm import solve_rbtr_tv

        with single_threaded_blas():
            return solve_rbtr_tv(planes, missing, recipe.tv, progress)
    if len(planes) == 4:  # CMY or RGB is a colour picture, and K or alpha a grey one.
        halves = [
            _solve(planes[inks], missing[inks], frames, recipe, part_of(progress, 0.5))
            for inks in (np.s_[:3], np.s_[3:])
        ]
        return Solution(
            np.concatenate([half.planes for half in halves]), *summarise([half[1:] for half in halves])
        )
    if recipe.method is Method.SMOOTH:
        from rbtr_cli.completion.smooth.method import solve_smooth

        return solve_smooth(planes, missing, progress)
    from rbtr_cli.completion.patches.method import solve_nonlocal

    return solve_nonlocal(planes, missing, frames, recipe.preset, progress)


def _distant_fill(clip: np.ndarray, missing: np.ndarray, scale: Scale, tile: Tile) -> np.ndarray:
    """Planes for a tile in which nothing is known, from a thumbnail of the whole picture."""
    sums, counts = [], []
    for frame in range(len(clip)):
        one = np.s_[frame : frame + 1]
        sums.append(block_sums(scale.to_planes(clip[one], missing[one])))
        counts.append(block_sums(np.moveaxis(~missing[one], -1, 0)))
    small = local_means(np.concatenate(sums, axis=1), np.concatenate(counts, axis=1), 0)
    return np.ascontiguousarray(small[:, :, np.r_[tile.rows] // 8][..., np.r_[tile.columns] // 8])
