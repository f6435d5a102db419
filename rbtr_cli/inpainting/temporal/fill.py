"""The smooth fill of a clip, along its motion, and frames that are wholly lost."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d, map_coordinates, median_filter, uniform_filter1d

from rbtr_cli.clock import loading
from rbtr_cli.imaging.differences import gradient
from rbtr_cli.imaging.morphology import in_any
from rbtr_cli.imaging.pyramid import block_sums, local_means
from rbtr_cli.inpainting.smooth.fill import smooth_fill
from rbtr_cli.inpainting.temporal.links import Links, move_back, stays_inside
from rbtr_cli.motion.blocks import CELL, estimate_flow
from rbtr_cli.options import Preset
from rbtr_cli.parallel import parallel_map
from rbtr_cli.solving import Progress, Solution

# The iterations of each smooth fill along the motion, which starts a clip.
MOTION_PASSES = {Preset.FAST: (25,), Preset.BALANCED: (30, 30, 40), Preset.BEST: (40, 40, 60, 100)}

_BLUR = 0.7
_TOLERANCE = 2.0


def fill_along_motion(
    start: np.ndarray, missing: np.ndarray, passes: Sequence[int], progress: Progress
) -> tuple[Solution, np.ndarray]:
    """Alternate between finding the motion and a smooth fill that follows it. Returns the flow too.

    `passes` holds each fill's iteration limit.
    """
    confidence = np.stack(parallel_map(_confidence, missing.swapaxes(0, 1)))
    solution, iterations = Solution(start, 0, True), 0
    for limit in passes:
        flow, weights = _link(solution.planes, confidence)
        solution = smooth_fill(
            solution.planes, missing, _TOLERANCE, Links(flow, weights, in_any(missing)), limit
        )
        iterations += solution.iterations
        progress(1 / len(passes))
    return solution._replace(iterations=iterations), flow


def frame_between(before: np.ndarray, after: np.ndarray, lateness: float) -> np.ndarray:
    """The planes (channels, height, width) at a time from 0 to 1 between two frames."""
    with loading():  # Random loss does without OpenCV.
        from rbtr_cli.imaging.resampling import grid
        from rbtr_cli.motion.warping import is_inside, sources

    shape = before.shape[1:]
    flow = estimate_flow(before.mean(axis=0), after.mean(axis=0), np.ones((2, *shape), np.float32))
    moves = sources(flow, CELL, shape) - grid(shape)
    blend, mass = np.zeros_like(before), np.zeros(shape, np.float32)
    for planes, shift in ((before, -lateness), (after, 1 - lateness)):
        places = grid(shape) + shift * moves
        weight = (1 - abs(shift)) * np.where(is_inside(places, shape), 1, 1e-3).astype(np.float32)
        spots = np.moveaxis(places, -1, 0)[::-1]
        blend += weight * np.stack(
            parallel_map(partial(map_coordinates, coordinates=spots, mode="nearest"), planes)
        )
        mass += weight
    return blend / mass


def _confidence(missing: np.ndarray) -> np.ndarray:
    """Near 1 where a frame is known about as densely as usual, and near 0 in its holes."""
    known = 1 - missing.mean(axis=0, dtype=np.float32)
    usual = max(float(known.mean()), 1e-3)
    density = gaussian_filter(known, min(0.8 / usual**0.5, 6), truncate=2.5) / usual
    return np.minimum(density, 1) ** (2 + 6 * usual)


def _link(planes: np.ndarray, confidence: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The flow from each frame to the next, and the weights of their differences."""
    luma = parallel_map(lambda frame: gaussian_filter(frame.mean(axis=0), _BLUR), planes.swapaxes(0, 1))
    pairs = [(luma[pair], luma[pair + 1], confidence[pair : pair + 2]) for pair in range(len(luma) - 1)]
    flow = np.stack(parallel_map(lambda pair: estimate_flow(*pair), pairs))
    flow = _steady(_bridged(flow, confidence))
    return flow, np.stack(parallel_map(lambda pair: _weights(*pairs[pair], flow[pair]), range(len(pairs))))


def _bridged(flow: np.ndarray, confidence: np.ndarray) -> np.ndarray:
    """Where a hole hides the motion, take that of the same place in the nearest frames that show it."""
    blocks = block_sums(confidence) / CELL**2
    seen = (blocks[:-1] * blocks[1:])[..., None]
    sums, mass = (gaussian_filter1d(values, 1.5, axis=0) for values in (seen * flow, seen))
    return np.where((seen < 0.05) & (mass > 0.05), sums / np.maximum(mass, 0.05), flow)


def _steady(flow: np.ndarray) -> np.ndarray:
    """Take out the jitter that sparse samples cause, but neither camera shake nor sudden moves."""
    flow = median_filter(flow, (1, 3, 3, 1), mode="nearest")
    camera = np.median(flow, axis=(1, 2), keepdims=True)
    calm = camera + uniform_filter1d(flow - camera, 5, axis=0, mode="nearest")
    return np.where(np.linalg.norm(flow - calm, axis=-1, keepdims=True) < 0.6, calm, flow)


def _weights(first: np.ndarray, second: np.ndarray, confidence: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """High where the next frame predicts a pixel better than its neighbours in the frame do."""
    inside = stays_inside(flow, first.shape)
    sure = confidence[0] * np.clip(move_back(confidence[1], flow), 0, 1) * inside
    error = local_means(sure * (first - move_back(second, flow)) ** 2, sure, 2)
    texture = local_means(confidence[0] * (gradient(first) ** 2).sum(axis=0), confidence[0], 2)
    hole = np.maximum(1 - 100 * sure, 0)  # There, any other frame is better than a blur.
    return inside * np.minimum(16 * (texture + 3) / (error + 3) + 600 * hole, 1000)
