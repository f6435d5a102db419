"""Read one mark from the frames that bear it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rbtr_cli.imaging.morphology import grow
from rbtr_cli.imaging.pieces import labelled
from rbtr_cli.matting.blends import WHITE
from rbtr_cli.matting.chroma import crisp, ramp_ends
from rbtr_cli.matting.fading import boldest, strengths
from rbtr_cli.matting.layout import MarkLayout, lay_out
from rbtr_cli.matting.matte import Matte, matte_of
from rbtr_cli.matting.parts import find_parts
from rbtr_cli.matting.ringing import calmed
from rbtr_cli.matting.shadows import gains_under
from rbtr_cli.matting.steps import luma

_SAMPLED, _FITTED = 32, 8  # Frames.
_SPECK = 12  # Pixels.
_SLACK = 25  # By so much the coding may take a marked pixel beyond what its blend allows.


@dataclass(frozen=True, eq=False)
class Reading:
    """A translucent mark. Masks are (H, W).

    opaque: where it always hides the scene.
    changing: where it does at times, as the words on a shaded box do.
    """

    matte: Matte
    opaque: np.ndarray
    changing: np.ndarray
    layout: MarkLayout | None = None  # None for a mark without an outline, which is taken not to fade.

    def strengths(self, frames: Sequence[np.ndarray]) -> np.ndarray:
        return np.ones(len(frames)) if self.layout is None else strengths(frames, self.layout)

    def undone(self, frame: np.ndarray, strength: float) -> tuple[np.ndarray, np.ndarray]:
        """The scene, and where it is hidden. That is one object for as long as it stays the same."""
        scene = self.matte.undone(frame, strength)
        hidden = self.opaque
        if self.changing.any():
            beyond = _beyond(scene, 1 - strength * (1 - self.matte.gain[..., 0]))
            hidden = hidden | (grow(beyond & self.changing, 2) & self.changing)
        if self.layout is None:
            return scene, hidden
        return calmed(scene, frame, 1 - strength * (1 - self.matte.gain[..., 0]), ~hidden), hidden


def read_mark(frames: Sequence[np.ndarray], area: np.ndarray) -> Reading | None:
    """From crops (H, W, C) around a marked area (H, W). None if the scene is not seen to show through."""
    sample = spread_over(frames, _SAMPLED)
    if (left := gains_under(sample.mean(axis=(0, 3)), area)) is not None:
        gain, nowhere = np.repeat(left[..., None], sample.shape[3], axis=2), np.zeros_like(area)
        return Reading(Matte(gain, np.zeros_like(gain)), nowhere, nowhere)
    sample = sample[boldest(sample, area)]
    mean, few = sample.mean(axis=0), spread_over(sample, _FITTED)
    if not (layout := _laid_out(mean, few, area, ramp_ends(mean))):
        return None
    is_exact = layout.is_tight and np.array_equal(layout.support, area)
    if is_exact and mean.shape[2] == 3 and all(blend.is_grey for blend in layout.blends):
        # The mask and the luma, which coding keeps sharp, give its outline. Sharpened colours only add noise.
        layout = _laid_out(mean, few, area, np.arange(area.size)) or layout
    full = np.flatnonzero(strengths(frames, layout) == 1).tolist() or range(len(frames))
    gains, offsets = layout.spread(layout.labels)
    mean, times = np.zeros_like(mean), np.zeros(area.shape)
    for number in full:
        mean += (frame := frames[number]) / np.float32(len(full))
        times += _beyond((frame - offsets) / gains[..., None], gains)
    # The edge of a part is soft, and may lie a pixel aside.
    times *= ~grow((layout.labels == 0) & ~layout.opaque, 2) / len(full)
    always = times > 0.9
    changing = grow((times > 0) & ~grow(always, 2), 2) & area
    if changing.sum() < 0.03 * area.sum():
        changing[:] = False
    else:
        changing = grow(times > 0, 3) & area
    opaque = (layout.opaque & ~changing) | always
    matte = matte_of(layout._replace(opaque=opaque | changing), mean, area, changing)
    return Reading(matte, _without_specks(opaque), changing, layout)


def _laid_out(mean: np.ndarray, few: np.ndarray, area: np.ndarray, ends: np.ndarray) -> MarkLayout | None:
    mean, few = crisp(mean, ends), crisp(few, ends)
    layout = lay_out(find_parts(mean, few, area, is_mask=True), mean, few, area, ends)
    return layout if layout and layout.labels.any() else None


def _without_specks(opaque: np.ndarray) -> np.ndarray:
    """The matte has mended those, which are mostly gaps in a part."""
    _, pieces = labelled(grow(opaque, 1))
    return opaque & (np.bincount(pieces.ravel(), opaque.ravel()) > _SPECK)[pieces]


def spread_over(frames: Sequence[np.ndarray] | np.ndarray, count: int) -> np.ndarray:
    """At most so many frames, evenly apart."""
    numbers = np.linspace(0, len(frames) - 1, min(count, len(frames))).round().astype(int)
    return np.stack([frames[number] for number in numbers])


def _beyond(scene: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Where the scene would have to be lighter than white or darker than black."""
    return (np.abs(luma(scene) - WHITE / 2) - WHITE / 2) * gains > _SLACK
