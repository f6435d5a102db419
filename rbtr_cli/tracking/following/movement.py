"""How a thing and its background have moved between two frames.

A motion is a 3×3 affine matrix that takes a place in the new frame back to the frame before.
"""

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import box_at
from rbtr_cli.motion import dis
from rbtr_cli.tracking.following.window import CELLS, SIDE, Picture, Window, moved_points

_SURVEYED = 2.2  # The side of the first look, over the window's.
_FLOW_SIDE = 120
_SPARSE = np.s_[2::5, 2::5]


def survey(
    before: Picture, now: Picture, window: Window, thing: np.ndarray, velocity: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """From a wide look: the background's motion, and how far the thing has gone.

    `thing` weighs the window's cells in the frame before, and `velocity` is the shift to expect.
    """
    shape = now.pixels.shape
    side = min(_SURVEYED * window.size.max(), max(shape))
    reach = np.maximum(np.array(shape[1::-1]) - side, 0) / 2
    middle = Window.whole(shape).centre
    wide = Window(np.clip(window.centre, middle - reach, middle + reach), np.array([side, side]))
    views = before.cut(wide), now.cut(wide)
    flow = dis.estimate_flow(_grey(views[0]), _grey(views[1]), fine=True)
    starts, ends = moved_points(CELLS, wide.to_frame()), moved_points(CELLS + flow, wide.to_frame())
    weights = wide.take(thing, window)
    camera = fit_motion(ends, starts, (weights < 0.1) & (wide.within(shape) > 0), 0.4 * side / SIDE)
    shifts = [velocity, moved_points(window.centre, np.linalg.inv(camera)) - window.centre]
    if (on_thing := weights > 0.5 * weights.max()).any():
        shifts.append(np.median((ends - starts)[on_thing], axis=0))
        shifts.append(_matched(*views, weights * on_thing) * side / SIDE)
    was = before.cut(window)
    errors = [np.vdot(thing, mismatch(was, now.cut(window.moved(shift)))) for shift in shifts]
    return camera, shifts[int(np.argmin(errors))]


def _matched(first: np.ndarray, second: np.ndarray, thing: np.ndarray) -> np.ndarray:
    """The shift, in cells, at which a thing fits best. A flow misses one that moves by its own size."""
    left, top, width, height = cv2.boundingRect((thing > 0).view(np.uint8))
    box = box_at(left, top, width, height)
    inner = cv2.distanceTransform(np.pad(thing[box] > 0, 1).view(np.uint8), cv2.DIST_L2, 3)[1:-1, 1:-1]
    errors = cv2.matchTemplate(second, first[box], cv2.TM_SQDIFF, None, np.sqrt(inner))
    return np.subtract(cv2.minMaxLoc(errors)[2], (left, top))


def origins(before: Picture, now: Picture, window: Window, shift: np.ndarray) -> np.ndarray:
    """Where each cell of the window lay in the frame before, in its pixels."""
    earlier = window.moved(-shift)
    pair = _grey(now.cut(window, _FLOW_SIDE)), _grey(before.cut(earlier, _FLOW_SIDE))
    flow = cv2.resize(dis.estimate_flow(*pair, fine=True), (SIDE, SIDE)) * np.float32(SIDE / _FLOW_SIDE)
    return moved_points(CELLS + flow, earlier.to_frame())


def fit_motion(places: np.ndarray, earlier: np.ndarray, usable: np.ndarray, tolerance: float) -> np.ndarray:
    """The motion that most of the usable cells share. None at all, if they tell nothing."""
    chosen = usable[_SPARSE]
    if np.count_nonzero(chosen) >= 12:
        pairs = places[_SPARSE][chosen], earlier[_SPARSE][chosen]
        fit, _ = cv2.estimateAffine2D(*pairs, ransacReprojThreshold=tolerance, maxIters=100, refineIters=3)
        if fit is not None and np.abs(fit[:, :2] - np.eye(2)).max() < 0.3:
            return np.vstack([fit, [0, 0, 1]])
    return np.eye(3)


def mismatch(one: np.ndarray, other: np.ndarray, gain: float = 1) -> np.ndarray:
    """How much two pictures differ at each place: from 0 to about 2, on a logarithmic scale."""
    difference = cv2.transform(cv2.absdiff(one, other).astype(np.float32), np.full((1, 3), gain / 12))
    return np.log(difference + 1) / 2


def _grey(pixels: np.ndarray) -> np.ndarray:
    return cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY)
