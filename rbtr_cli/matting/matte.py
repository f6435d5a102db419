"""The blend of each pixel of a mark: from its flat parts, their soft edges, and what the mean picture adds.

The mean picture is undone, and then freed of its likely faults: an edge that lies a little aside, ringing,
colour that has bled. What that takes is the same in every frame, and so joins the offset.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from rbtr_cli.imaging.morphology import erode, grow
from rbtr_cli.imaging.pyramid import rough_fill
from rbtr_cli.imaging.resampling import blur
from rbtr_cli.matting.layout import MarkLayout, nearest
from rbtr_cli.matting.scenery import Scenery
from rbtr_cli.matting.steps import opponents

_ROUNDS = 2
_HIDDEN = 300.0**2  # The variance of what is not seen at all.
_ALONG, _ACROSS, _REACH = 2.5, 0.4, 4  # How far a shift of an edge carries, in pixels.


class Matte(NamedTuple):
    """A marked pixel is gain·scene + offset. Both are (H, W, C), in luma and chroma."""

    gain: np.ndarray
    offset: np.ndarray

    def undone(self, pixels: np.ndarray, strength: float = 1) -> np.ndarray:
        """strength: of a mark that fades, from 0 to 1."""
        turn, share = opponents(pixels.shape[-1]), np.float32(strength)
        return (pixels @ turn - share * self.offset) / (1 - share * (1 - self.gain)) @ np.linalg.inv(turn)


def matte_of(layout: MarkLayout, mean: np.ndarray, area: np.ndarray, hidden: np.ndarray) -> Matte:
    """Where the mean is `hidden`, it holds the blend of the part around."""
    turn, veiled = opponents(mean.shape[2]), layout.labels > 0
    gains, offsets = layout.spread(nearest(layout.labels, veiled))
    mean, offsets, faults = mean @ turn, offsets @ turn, _Faults(layout, area)
    cover = np.where(faults.edge, _blurred(veiled, 0.45), veiled)
    matte = Matte(np.empty_like(mean), np.empty_like(mean))
    for channel in range(len(turn)):
        plane, offset, is_chroma = mean[..., channel], offsets[..., channel], len(turn) == 3 and channel > 0
        own = _blurred(cover, 0.9) if is_chroma else cover
        scene, own = _scene(plane, gains, offset, own, faults, is_chroma=is_chroma)
        cover = cover if channel else own
        matte.gain[..., channel] = gain = 1 + own * (gains - 1)
        matte.offset[..., channel] = np.where(hidden, own * offset, plane - gain * scene)
    return matte


class _Faults:
    """The ways in which a plane may still be wrong when a layout's blends have been undone."""

    def __init__(self, layout: MarkLayout, area: np.ndarray) -> None:
        labels, self.opaque = layout.labels, layout.opaque
        self._veiled = veiled = labels > 0
        self.edge = edge = grow(veiled, 1) & ~erode(veiled, 1, square=True) & layout.support
        self._seams = np.zeros_like(area)  # Where two parts meet.
        for label in range(1, len(layout.blends)):
            self._seams |= grow(labels == label, 1) & veiled & (labels != label)
        self.sure = ~(edge | self._seams | grow(self.opaque, 2)) | ~area
        self._gaps = layout.support & ~veiled & erode(layout.support, 1) & layout.is_tight
        self.places = np.flatnonzero(area)
        beside = grow(edge, 1) & ~edge & area
        rings = [ring & side for ring in (edge, beside) for side in (veiled, ~veiled)]
        softness = sparse.csr_array(np.stack(rings, axis=-1).reshape(area.size, -1) * np.float32(0.1))
        self._shifts, self._softness = _shifts(veiled, edge), softness

    def variance(
        self, step: np.ndarray, gain: np.ndarray, cover: np.ndarray, *, is_chroma: bool
    ) -> np.ndarray:
        """Of each pixel by itself. `step` is what the whole blend makes of it."""
        spill = 25**2 * _blurred(self.opaque, 1.2) if is_chroma else 15**2 * _blurred(self.opaque, 0.6)
        coding = 0.3 + self._veiled + spill + 3**2 * _blurred(self.opaque, 2)
        share = 0.004 * _blurred(self.edge, 1.5) + (0.2 if is_chroma else 0.05) * cover * (1 - cover)
        share += 0.1 * self._gaps
        return np.where(self.opaque, _HIDDEN, coding / gain**2 + share * (step**2 + 100) + 900 * self._seams)

    def singly(self, deviations: np.ndarray) -> sparse.csr_array:
        entries = (self.places, np.arange(len(self.places)))
        return sparse.csr_array(
            (deviations.ravel()[self.places], entries), (deviations.size, len(self.places))
        )

    def of_edges(self, step: np.ndarray, cover: np.ndarray) -> sparse.csr_array:
        """A stretch of an edge lies aside, or all edges are softer. A pixel half covered is least sure."""
        doubt = 0.22 * np.sqrt(4 * cover * (1 - cover) + 0.07)
        return sparse.hstack(
            [self._shifts * (doubt * step).reshape(-1, 1), self._softness * step.reshape(-1, 1)], format="csr"
        )


def _scene(
    plane: np.ndarray,
    gains: np.ndarray,
    offset: np.ndarray,
    cover: np.ndarray,
    faults: _Faults,
    *,
    is_chroma: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """One plane of the mean scene, and how much of each pixel the mark covers."""
    scene, outlying, seen = None, np.zeros_like(plane), cover
    for _ in range(_ROUNDS):
        gain = 1 + cover * (gains - 1)
        undone = (plane - cover * offset) / gain
        if scene is None:
            scene = rough_fill((undone * faults.sure)[None], ~faults.sure[None])[0]
        step = ((gains - 1) * scene + offset) / gain
        deviations = np.sqrt(
            faults.variance(step, gain, cover, is_chroma=is_chroma) + outlying, dtype=np.float32
        )
        all_ = faults.singly(deviations)
        if not is_chroma:
            all_ = sparse.hstack([all_, faults.of_edges(step, cover)], format="csr")
        start, count = np.zeros(all_.shape[1], np.float32), len(faults.places)
        start[:count] = ((scene - undone) / deviations).ravel()[faults.places]
        amounts = Scenery(scene, faults.sure).amounts(undone, all_, start)
        scene = undone + (all_ @ amounts).reshape(plane.shape)
        # Where much had to be mended, as in a shadow that no part explains, more may be.
        outlying.flat[faults.places] = (deviations.ravel()[faults.places] * amounts[:count]) ** 2
        outlying = outlying / 4 + _blurred(outlying * ~faults.opaque, 2) / 2
        if not is_chroma:
            whole = (gains - 1) * scene + offset
            seen = (((plane - scene) * whole + 200 * cover) / (whole**2 + 200)).clip(0, 1)
            seen = np.where(faults.edge & ~grow(faults.opaque, 1), seen, cover)
            cover = (0.5 + 1.2 * (seen - 0.5)).clip(0, 1)  # Most pixels are covered wholly or not at all.
    assert scene is not None
    return scene, seen


def _shifts(veiled: np.ndarray, edge: np.ndarray) -> sparse.csr_array:
    """(pixels, pixels of the edge): short strokes that follow the outline. Each row has unit length."""
    down, across = np.gradient(_blurred(veiled, 1))
    normals = np.arctan2(_blurred(2 * across * down, 1.5), _blurred(across**2 - down**2, 1.5))[edge, None] / 2
    rows, columns = np.nonzero(edge)
    numbers = np.full(np.add(edge.shape, 2 * _REACH), -1)
    numbers[rows + _REACH, columns + _REACH] = np.arange(len(rows))
    down, across = np.mgrid[-_REACH : _REACH + 1, -_REACH : _REACH + 1].reshape(2, -1).astype(np.int8)
    others = numbers[rows[:, None] + _REACH + down, columns[:, None] + _REACH + across]
    cos, sin = np.cos(normals), np.sin(normals)
    distances = ((across * cos + down * sin) / _ACROSS) ** 2 + ((down * cos - across * sin) / _ALONG) ** 2
    weights = np.exp(-distances / 2) * (others >= 0)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    kept = np.nonzero(weights > 0.05)
    entries = (np.flatnonzero(edge)[kept[0]], others[kept])
    return sparse.csr_array((weights[kept], entries), (edge.size, len(rows)))


def _blurred(plane: np.ndarray, sigma: float) -> np.ndarray:
    return blur(plane.astype(np.float32), sigma)
