"""How each region of a clip moves, in whole pixels, so that its ket grid can move with it."""

import numpy as np
from scipy.ndimage import gaussian_filter

from rbtr_cli.jit import summing_kernel
from rbtr_cli.parallel import parallel_map

_STILLNESS = 1.05  # A move must fit better than no move by this factor.


def region_paths(grey: np.ndarray, region: int, reach: int) -> np.ndarray:
    """(frames, down, across, 2): how far each square's content has gone since the first frame."""
    frames, height, width = grey.shape
    span, grey = 2 * reach + 1, gaussian_filter(grey, (0, 0.7, 0.7))
    padded = np.pad(grey, ((0, 0), (reach, reach), (reach, reach)), "edge")
    errors = np.zeros((frames - 1, -(-height // region), -(-width // region), span, span), np.float32)
    parallel_map(lambda t: _add_errors(grey[t], padded[t + 1], region, errors[t]), range(frames - 1))
    errors = gaussian_filter(errors, (0.7, 0.55, 0.55, 0, 0))  # Neighbours in space and time move alike.
    errors[..., reach, reach] = errors[..., reach, reach] / _STILLNESS - 1
    best = errors.reshape(*errors.shape[:3], -1).argmin(axis=-1)
    moves = np.stack(np.divmod(best, span), axis=-1) - reach
    return np.concatenate([np.zeros_like(moves[:1]), moves.cumsum(axis=0)])


@summing_kernel
def _add_errors(frame: np.ndarray, following: np.ndarray, region: int, errors: np.ndarray) -> None:
    """The absolute differences of each square's even rows, for every move."""
    for y in range(0, len(frame), 2):
        for down in range(errors.shape[2]):
            for column in range(errors.shape[1]):
                own = frame[y, column * region : (column + 1) * region]
                for across in range(errors.shape[3]):
                    other, error = following[y + down, column * region + across :], np.float32(0)
                    for x in range(len(own)):
                        error += abs(own[x] - other[x])
                    errors[y // region, column, down, across] += error
