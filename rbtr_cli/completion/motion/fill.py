"""The smooth fill of a clip, along its motion, and frames that are wholly lost."""

from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

from rbtr_cli.completion.motion.flow import BLOCK, estimate_flow
from rbtr_cli.completion.motion.links import Links, move_back, stays_inside
from rbtr_cli.completion.pyramid import local_means
from rbtr_cli.completion.smooth import smooth_fill
from rbtr_cli.completion.solution import Solution
from rbtr_cli.parallel import parallel_map

P = dict(gain=300.0, floor=3.0, blur=1.0, halvings=2, tol=1.0, decay=0.5)


def fill_along_motion(start: np.ndarray, missing: np.ndarray, passes: int) -> tuple[Solution, np.ndarray]:
    """Alternate between finding the motion and a smooth fill that follows it. Returns the flow too."""
    confidence = np.stack(parallel_map(_confidence, missing.swapaxes(0, 1)))
    solution, iterations = Solution(start, 0, True), 0
    for number in range(passes):
        luma = solution.planes.mean(axis=0)
        pairs = parallel_map(
            lambda pair: _link(luma[pair : pair + 2], confidence[pair : pair + 2], number),
            range(len(luma) - 1),
        )
        flow, weights = (np.stack(arrays) for arrays in zip(*pairs, strict=True))
        solution = smooth_fill(solution.planes, missing, P["tol"], Links(flow, weights, missing.any(axis=0)))
        iterations += solution.iterations
    return solution._replace(iterations=iterations), flow


def frame_between(before: np.ndarray, after: np.ndarray, lateness: float) -> np.ndarray:
    """The planes (channels, height, width) at a time from 0 to 1 between two frames."""
    shape = before.shape[1:]
    flow = estimate_flow(before.mean(axis=0), after.mean(axis=0), np.ones((2, *shape), np.float32))
    grid = np.indices(shape, np.float32)
    moves = np.stack(
        [
            map_coordinates(flow[..., axis], (grid + 0.5) / BLOCK - 0.5, order=1, mode="nearest")
            for axis in range(2)
        ]
    )
    blend, mass = np.zeros_like(before), np.zeros(shape, np.float32)
    for planes, shift in ((before, -lateness), (after, 1 - lateness)):
        spots = grid + shift * moves
        inside = (spots > -0.5).all(axis=0) & (spots[0] < shape[0] - 0.5) & (spots[1] < shape[1] - 0.5)
        weight = (1 - abs(shift)) * np.where(inside, 1, 1e-3).astype(np.float32)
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


def _link(luma: np.ndarray, confidence: np.ndarray, number: int) -> tuple[np.ndarray, np.ndarray]:
    """The flow between two frames, and weights that fall where it does not explain their difference."""
    soft = gaussian_filter(luma, (0, P["blur"], P["blur"]), truncate=2.5)
    flow = estimate_flow(soft[0], soft[1], confidence)
    inside = stays_inside(flow, luma.shape[1:])
    sure = confidence[0] * np.clip(move_back(confidence[1], flow), 0, 1) * inside
    error = local_means(sure * (soft[0] - move_back(soft[1], flow)) ** 2, sure, P["halvings"])
    return flow, inside * np.float32(P["gain"] * P["decay"] ** number) / (error + np.float32(P["floor"]))
