"""A frame on its way to the solver, and the frame that the solver's patches make of it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rbtr_cli.imaging.boxes import Patch
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.depth import black_or_white, white
from rbtr_cli.media.markers import avoid_nodata
from rbtr_cli.media.masks import union, union_if_any, whole_pixels
from rbtr_cli.media.planar_frames import PlanarLayout, Planes
from rbtr_cli.media.smear import unsmeared
from rbtr_cli.media.sparse import sparse_copy
from rbtr_cli.operations.damage import Damage
from rbtr_cli.operations.damage.reuse import reusing
from rbtr_cli.operations.damage.sources import Damaged


def preparing(damage: Damage) -> Callable[[Damaged], Damaged]:
    """A function that readies a frame to wait for the solver: small, and with all that it must ignore."""

    @reusing
    def masks_for(layout: PlanarLayout, missing: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        if damage.sample_rate is not None or missing.ndim == 3:
            return missing, None
        return sparse_copy(missing), _tainted(layout, missing)

    def prepare(damaged: Damaged) -> Damaged:
        frame, missing, void, veil = damaged
        if frame.planes is None:
            return damaged
        missing, tainted = masks_for(frame.planes.coding.layout, missing)
        return Damaged(frame.lean(), missing, union_if_any([void, tainted]), veil)

    return prepare


def shown_pixels(damaged: Damaged, damage: Damage) -> np.ndarray | Planes:
    """The pixels that the solver is shown."""
    frame, missing, *_ = damaged
    is_smeared = frame.smeared and damage.sample_rate is None and missing.ndim == 2
    return unsmeared(frame.pixels, missing) if is_smeared else frame.lazy


def changing(damaged: Damaged, damage: Damage) -> np.ndarray:
    """What gets new values: with --noise, all that is not to be left alone."""
    _, missing, ignored, _ = damaged
    if not damage.noise:
        return missing
    return np.ones_like(missing) if ignored is None else union([missing, ~ignored])


def patched_frame(damaged: Damaged, patches: Sequence[Patch], clip: Clip, damage: Damage) -> Frame:
    frame, missing, ignored, _ = damaged
    changed = changing(damaged, damage)
    filled, alpha = whole_pixels(changed), frame.alpha
    if frame.smeared:  # The patches' known pixels are as the solver was shown them.
        patches = [
            Patch(box, np.where(filled[box][..., None], new, frame.pixels[box])) for box, new in patches
        ]
    if clip.metadata.bilevel:
        patches = [Patch(box, black_or_white(pixels)) for box, pixels in patches]
    if clip.metadata.nodata is not None:
        for box, pixels in patches:
            avoid_nodata(pixels, changed[box], clip.metadata.nodata)
    if alpha is not None and "alpha" in damage.markers:
        alpha = np.where(whole_pixels(missing), alpha.dtype.type(white(alpha.dtype)), alpha)
    planes = frame.planes
    if planes and patches:
        ignored = None if ignored is None else whole_pixels(ignored)
        planes = planes.patched(patches, filled, ignored, opaque="alpha" in damage.markers)
    void = None if frame.void is None else frame.void & ~filled
    paste = partial(_pasted, frame, patches)
    return replace(frame, pixels=paste, alpha=alpha, planes=planes, void=void, filled=filled)


def _tainted(layout: PlanarLayout, missing: np.ndarray) -> np.ndarray | None:
    """In subsampled video a logo's colour is also in the pixels that share its chroma samples.

    They are still believed if the mask is so scattered that little else would be left.
    """
    if layout.block == (1, 1):
        return None
    tainted = layout.sharing_chroma(missing)
    left, known = (mask.size - np.count_nonzero(mask) for mask in (tainted, missing))
    return sparse_copy(tainted) if known > left >= known / 2 else None


def _pasted(frame: Frame, patches: Sequence[Patch]) -> np.ndarray:
    pixels = frame.pixels.copy() if patches else frame.pixels
    for box, patch in patches:
        pixels[box] = patch
    return pixels
