"""Which marked pixels show the scene through a part, which show it plainly, and which hide it."""

from typing import NamedTuple

import cv2
import numpy as np
from scipy import ndimage

from rbtr_cli.imaging.morphology import erode, grow, without_holes
from rbtr_cli.imaging.pieces import labelled, touched
from rbtr_cli.matting.blends import Blend
from rbtr_cli.matting.evidence import unlike_scene, weighed
from rbtr_cli.matting.parts import Parts, depths
from rbtr_cli.matting.steps import both_ways, pairs

_WIDEST_RIM = 6  # A mask that reaches farther beyond its mark says nothing of the mark's shape.


class MarkLayout(NamedTuple):
    """Planes (H, W), and the blends that `labels` count. Blend 0 changes nothing.

    labels: each pixel's translucent part. It goes on beneath what is `opaque`.
    support: all that the mark may touch.
    ends: those of the mean picture's ramps of colour.
    is_tight: the mask follows the mark's outline.
    """

    blends: list[Blend]
    labels: np.ndarray
    opaque: np.ndarray
    support: np.ndarray
    ends: np.ndarray
    is_tight: bool = False

    def spread(self, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gains (H, W) and the offsets (H, W, C) of a plane of labels."""
        gains, offsets = (np.array(values, np.float32) for values in zip(*self.blends, strict=True))
        return gains[labels], offsets[labels]

    def undone(self, pixels: np.ndarray) -> np.ndarray:
        gains, offsets = self.spread(self.labels)
        return (pixels - offsets) / gains[..., None]


def lay_out(
    found: Parts, mean: np.ndarray, frames: np.ndarray, area: np.ndarray, ends: np.ndarray
) -> MarkLayout | None:
    """None if the scene shows through no part. A piece of the area that holds no veil is opaque."""
    veiled, marked = weighed(found, mean, frames, area)
    if not veiled.any():
        return None
    held = touched(labelled(area)[1], veiled)
    marked &= held
    blends = [Blend.none(mean.shape[2]), *(part.blend for part in found.parts)]
    layout = MarkLayout(blends, found.labels * veiled, marked & ~veiled, held, ends)
    opaque = layout.opaque | islands(mean, layout.undone(mean), veiled, ~marked, held)
    depth = depths(held)
    if (rim := _rim(depth, marked)) is None:
        opaque |= _lasting(layout.undone(frames), held & ~grow(marked, 2), area)
        support = held = held & ~unlike_scene(mean, held & ~grow(marked | opaque, 2), area)
    else:
        support, opaque = depth > rim, opaque | (~marked & (depth > rim + 2 + (rim > 0)) & ~grow(veiled, 1))
    labels = nearest(layout.labels, ~opaque) * support
    return MarkLayout(blends, labels, (opaque | ~held) & area, support, ends, rim is not None)


def nearest(plane: np.ndarray, given: np.ndarray) -> np.ndarray:
    """Each pixel takes the value of the nearest one that is given."""
    return plane[tuple(ndimage.distance_transform_edt(~given, return_distances=False, return_indices=True))]


def islands(
    mean: np.ndarray, scene: np.ndarray, veiled: np.ndarray, bare: np.ndarray, area: np.ndarray
) -> np.ndarray:
    """The gaps in a part at which undoing it leaves a step: a panel's letters, but not a ring's hole."""
    count, pieces = labelled(bare, connectivity=4)
    first, second = both_ways(*pairs(veiled, [(0, 3), (3, 0)]))
    facing = veiled.ravel()[first] & bare.ravel()[second]
    inner, outer = first[facing], second[facing]
    mean, scene = (one.reshape(area.size, -1) for one in (mean, scene))
    left, undone = (np.linalg.norm(scene[inner] - other, axis=1) for other in (scene[outer], mean[inner]))
    owners = pieces.ravel()[outer]
    is_scene = np.bincount(owners, left < 0.5 * undone + 4, count) > 0.45 * np.bincount(owners, None, count)
    is_scene[pieces[~area]] = True
    return bare & ~is_scene[pieces]


def _rim(depth: np.ndarray, marked: np.ndarray) -> int | None:
    """By how many pixels a mask is wider than its mark. None if it does not follow the mark's outline."""
    solid = without_holes(marked)
    along = depth[solid & ~erode(solid, 1)]
    if not len(along) or np.percentile(along, 75) > _WIDEST_RIM:
        return None
    levels = np.minimum(depth, _WIDEST_RIM + 1).ravel()
    shares = np.bincount(levels, marked.ravel()) / np.maximum(np.bincount(levels), 1)
    return max(int(np.argmax(shares > 0.25)) - 2, 0)


def _lasting(scenes: np.ndarray, open_: np.ndarray, area: np.ndarray) -> np.ndarray:
    """What keeps its edges while the scene around it moves, and so is more of the mark."""
    details = np.stack([scene - cv2.blur(scene, (3, 3)).reshape(scene.shape) for scene in scenes])
    lasting, passing = np.abs(details.mean(axis=0)).max(axis=2), details.std(axis=0).max(axis=2)
    if area.all() or np.mean(lasting[~area] ** 2) > 0.5 * np.mean(passing[~area] ** 2):
        return np.zeros_like(area)
    return without_holes(grow(open_ & (lasting > 2 * passing + 6), 2))
