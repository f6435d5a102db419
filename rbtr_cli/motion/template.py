"""Find one small crop in another frame, to the whole pixel. Its cost does not grow with the frame."""

import numpy as np

from rbtr_cli.jit import inner_kernel
from rbtr_cli.jit.simd import LANES, aligned_zeros, load, peek, splat, store

REACH = 32  # Pixels searched each way.
_SAMPLES = 600  # About so many of a template's pixels are compared.
_OFFSETS = np.arange(-REACH, REACH)
_DOUBT = 1 + 0.01 * np.hypot(_OFFSETS[:, None], _OFFSETS)  # Flat surroundings fit anywhere.


def best_offset(template: np.ndarray, scene: np.ndarray) -> np.ndarray:
    """Down and across. Both are (2, height, width): grey, and 1 where known. The scene is `REACH` wider."""
    costs = aligned_zeros(*_DOUBT.shape)
    _compare(template, scene, max(round((template[0].size / _SAMPLES) ** 0.5), 1), costs)
    return _OFFSETS[list(divmod(int(((costs + 1) * _DOUBT).argmin()), len(_OFFSETS)))]


@inner_kernel
def _compare(template: np.ndarray, scene: np.ndarray, step: int, costs: np.ndarray) -> None:
    """The mean squared difference of what both know, for each place of the template in the scene."""
    _, height, width = template.shape
    _, rows, pitch = scene.shape
    for top in range(costs.shape[0]):
        for left in range(0, costs.shape[1], LANES):
            squares, mass = splat(1000), splat(0.01)  # A place that shares nothing known is a bad one.
            for y in range(0, height, step):
                for x in range(0, width, step):
                    at = (top + y) * pitch + left + x
                    gap = load(scene, at) - splat(peek(template, y * width + x))
                    weight = load(scene, at + rows * pitch) * splat(peek(template, (height + y) * width + x))
                    squares += weight * gap * gap
                    mass += weight
            store(costs, top * costs.shape[1] + left, squares / mass)
