"""The likeliest scene, given a plane whose pixels are believed more or less.

Each pixel is predicted from its neighbours, by a filter learnt where the plane is sure. So the streaks in
the mean of a pan are carried across a doubtful strip, and a sharp picture is touched only where it must be.
"""

import cv2
import numpy as np
from scipy import sparse

from rbtr_cli.imaging.morphology import erode
from rbtr_cli.imaging.pyramid import local_means

_REACH = 2
_SIDE = 2 * _REACH + 1
_TAPS = _SIDE**2 // 2  # The neighbours that come before a pixel.
_MOST_SAMPLES = 6000
_ITERATIONS = 60


class Scenery:
    """What a scene's plane (H, W) is like. `roughness` is the variance of a prediction, at each pixel."""

    def __init__(self, guess: np.ndarray, sure: np.ndarray) -> None:
        """guess: the plane, with a stand-in for what is not `sure`."""
        self._filter = _learnt_filter(guess, erode(sure, 1))
        errors = self._errors(guess) ** 2
        usual = float(np.median(errors[sure])) if sure.any() else 1
        weights = erode(sure, 1).astype(np.float32) + 0.1 * sure
        near = local_means(np.minimum(errors, 100 * usual + 4) * weights, weights, 2)
        self.roughness = (0.7 * near + 0.3 * cv2.blur(errors, (3, 3)) + 0.02).astype(np.float32)

    def amounts(self, plane: np.ndarray, faults: sparse.csr_array, start: np.ndarray) -> np.ndarray:
        """How much of each fault (pixels, faults) to add to the plane. Beforehand each is 0 ± 1.

        By conjugate gradients, from these amounts.
        """
        firmness, turned = 1 / self.roughness, np.ascontiguousarray(self._filter[::-1, ::-1])
        firmness[:_REACH] = firmness[:, :_REACH] = firmness[:, -_REACH:] = 0  # These lack neighbours.
        across = faults.T.tocsr()

        def pull(field: np.ndarray) -> np.ndarray:
            errors = self._errors(field.reshape(plane.shape)) * firmness
            return across @ cv2.filter2D(errors, -1, turned, borderType=cv2.BORDER_CONSTANT).ravel()

        stiffness = cv2.filter2D(firmness, -1, turned**2, borderType=cv2.BORDER_CONSTANT).ravel()
        scale = 1 / (across.power(2) @ stiffness + 1)
        amounts = start.copy()
        left = -pull(plane.ravel() + faults @ amounts) - amounts
        direction, energy = np.zeros_like(amounts), np.inf
        for _ in range(_ITERATIONS):
            step = scale * left
            before, energy = energy, float(step @ left)
            if energy < 1e-3:
                break
            direction = step + np.float32(energy / before) * direction
            image = pull(faults @ direction) + direction
            length = np.float32(energy / (direction @ image))
            amounts += length * direction
            left -= length * image
        return amounts

    def _errors(self, plane: np.ndarray) -> np.ndarray:
        return cv2.filter2D(plane, -1, self._filter)


def _learnt_filter(plane: np.ndarray, sure: np.ndarray) -> np.ndarray:
    """A pixel less its prediction. The taps add up to nothing, so that the level is free."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(plane, _REACH, "reflect"), (_SIDE, _SIDE))
    rows, columns = (one[:: len(one) // _MOST_SAMPLES + 1] for one in np.nonzero(sure))
    samples = windows[rows, columns].reshape(-1, _SIDE**2).astype(float)
    steps = samples[:, :_TAPS] - samples[:, _TAPS, None]
    steps /= np.sqrt(np.mean(steps**2, axis=1, keepdims=True) + 1)  # Edges have no more say than the rest.
    moments = steps.T @ steps
    # With little to learn from, the pixels above and to the left predict alike.
    slack = np.ones(_TAPS)
    slack[[_TAPS - 1, _TAPS - _SIDE]] = 0.1
    taps = np.linalg.solve(moments + np.diag(slack) * (0.01 * np.trace(moments) / _TAPS + 1), np.ones(_TAPS))
    kernel = np.zeros(_SIDE**2, np.float32)
    kernel[:_TAPS], kernel[_TAPS] = -taps / taps.sum(), 1
    return kernel.reshape(_SIDE, _SIDE)
