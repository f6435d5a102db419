"""The start of `rb-nonlocal` for several frames: a smooth fill along their motion."""

import numpy as np

from rbtr_cli.imaging.morphology import in_all
from rbtr_cli.inpainting.rb_nonlocal.schedule import is_sparse
from rbtr_cli.inpainting.rb_nonlocal.start import depths, textured_start, wide_holes
from rbtr_cli.inpainting.smooth.fill import smooth_start
from rbtr_cli.inpainting.temporal.fill import MOTION_PASSES, fill_along_motion
from rbtr_cli.motion.blocks import pixel_moves
from rbtr_cli.options import Preset
from rbtr_cli.solving import Progress


def moving_start(
    planes: np.ndarray, missing: np.ndarray, frames: slice, preset: Preset, progress: Progress
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The start, what is left to refine in `frames`, and the flow."""
    # If little is missing and it does not stay, the first estimate of the motion is as good as later ones.
    stays = np.count_nonzero(missing[:, 1:] & missing[:, :-1]) > np.count_nonzero(missing) / 4
    passes = MOTION_PASSES[preset][-1 if is_sparse(missing) and not stays else 0 :]
    separate = smooth_start(planes, missing)
    (start, _, _), flow = fill_along_motion(separate, missing, passes, progress)
    wanted = np.zeros_like(missing)
    # Deep in a hole, patches would only blur what the motion has brought there.
    wanted[:, frames] = (missing & ~depths(wide_holes(missing, 6)))[:, frames]
    holes = _still_holes(missing[:, frames.start :], flow)
    if holes.any():
        detail = _lasting_detail(planes, missing, frames.start, holes)
        np.copyto(start, separate + detail, where=holes & missing)
    return start, wanted, flow


def _still_holes(missing: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """Wide holes, such as a logo's, behind which no frame and no motion lets us look."""
    holes = wide_holes(in_all(missing, 1)[:, None])
    if not holes.any():
        return holes
    drift = np.linalg.norm(pixel_moves(flow.mean(axis=0), holes.shape[1:]), axis=-1)
    return holes & (np.median(drift[holes[0]]) < 0.2)


def _lasting_detail(planes: np.ndarray, missing: np.ndarray, first: int, holes: np.ndarray) -> np.ndarray:
    """What texture adds to a smooth fill of the holes. Each window hands it on to the next."""
    if first:
        textured = planes[:, [first - 1]]
    else:
        textured, _ = textured_start(planes[:, [0]], missing[:, [0]])
    hidden = np.broadcast_to(holes, textured.shape).copy()
    return textured - smooth_start(textured * ~hidden, hidden)
