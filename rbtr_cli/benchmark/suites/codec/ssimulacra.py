"""SSIMULACRA 2, Jon Sneyers's measure of how alike two pictures look: 100 is the same, 50 is fair.

It gives the scores of the `ssimulacra2` package, many times faster. The constants are the measure's own.
"""

from collections.abc import Iterator

import cv2
import numpy as np

# A line for each scale of X, then of Y, then of B. In each: structure, ringing and blur by the 1-norm,
# and the same by the 4-norm.
_WEIGHTS = np.array(
    [
        0, 0.0007376607, 0, 0, 0.0007793482, 0,
        0, 0.0004371156, 0, 1.104173, 0.0006628483, 0.0001523163,
        0, 0.001640644, 0, 1.842246, 11.44117, 0,
        0.0007989109, 0.0001768164, 0, 1.878759, 10.94907, 0,
        0.0007289347, 0.9677937, 0, 0.0001400342, 0.9981767, 0.0003194976,
        0.0004550992, 0, 0, 0.001364877, 0, 0,
        0, 0, 0, 7.46689, 0, 17.44583,
        0.0006235602, 0, 0, 6.683678, 0.0003772441, 1.02789,
        225.2052, 0, 0, 19.21324, 0.001140152, 0.001237756,
        176.3932, 0, 0, 24.43301, 0.285208, 0.0004485437,
        0, 0, 0, 34.77906, 44.83563, 0,
        0, 0, 0, 0, 0, 0,
        0, 0.0008680557, 0, 0, 0, 0,
        0, 0.0005313192, 0, 0.0001653381, 0, 0,
        0, 0, 0, 0.0004179172, 0.001729083, 0,
        0.002082701, 0, 0, 8.826983, 23.19243, 0,
        95.10805, 0.9863978, 0.9834383, 0.001228641, 171.2667, 0.9807859,
        0, 0, 0, 0.0005130065, 0, 0.0001085406,
    ]
)  # fmt: skip
_SCALES, _LEAST_SIDE, _CALM = 6, 8, 0.0009
_CODES = np.arange(256) / 255
_LINEAR = np.where(_CODES <= 0.04045, _CODES / 12.92, ((_CODES + 0.055) / 1.055) ** 2.4).astype(np.float32)
_BIAS = 0.003793073
_TO_CONES = np.array(
    [(0.3, 0.622, 0.078, _BIAS), (0.23, 0.692, 0.078, _BIAS), (0.2434227, 0.2047674, 0.5518099, _BIAS)]
)
_TO_XYB = np.array([(7, -7, 0, 0.42), (0.5, 0.5, 0, 0.01 - np.cbrt(_BIAS)), (-0.5, -0.5, 1, 0.55)])
_RADIUS = 5
_GAUSSIAN = cv2.getGaussianKernel(2 * _RADIUS + 1, 1.5)


def ssimulacra2(original: np.ndarray, other: np.ndarray) -> float:
    """Of two 8-bit sRGB pictures (H, W, 3)."""
    norms = [
        [_norms(*pair) for pair in zip(first, second, strict=True)]
        for first, second in zip(_scales(original), _scales(other), strict=True)
    ]
    # With fewer than six scales the weights move up, as in the measure's own code.
    errors = np.swapaxes(norms, 0, 1).ravel()
    total = 0.9562383 * errors @ _WEIGHTS[: len(errors)]
    return float(100 - 10 * np.polyval([6.248497e-5, -0.02088452, 2.326766, 0], total) ** 0.6276336)


def _scales(picture: np.ndarray) -> Iterator[list[np.ndarray]]:
    linear = _LINEAR[picture]
    for _ in range(_SCALES):
        height, width = linear.shape[:2]
        if min(height, width) < _LEAST_SIDE:
            return
        yield list(cv2.split(cv2.transform(np.cbrt(cv2.transform(linear, _TO_CONES)), _TO_XYB)))
        even = cv2.copyMakeBorder(linear, 0, height % 2, 0, width % 2, cv2.BORDER_REPLICATE)
        linear = cv2.resize(even, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)


def _blur(plane: np.ndarray) -> np.ndarray:
    """The package takes zeros to the left and right, and a mirror image above and below."""
    tall = cv2.copyMakeBorder(plane, _RADIUS, _RADIUS, 0, 0, cv2.BORDER_REFLECT)
    return cv2.sepFilter2D(tall, -1, _GAUSSIAN, _GAUSSIAN, borderType=cv2.BORDER_CONSTANT)[_RADIUS:-_RADIUS]


def _norms(first: np.ndarray, second: np.ndarray) -> list[float]:
    first_mean, second_mean = _blur(first), _blur(second)
    spread = _blur(first**2 + second**2) - first_mean**2 - second_mean**2 + _CALM
    # One minus SSIM, from the difference of the planes: so written, single precision is enough.
    shift = (first_mean - second_mean) ** 2
    structure = shift + (1 - shift) * (_blur((first - second) ** 2) - shift) / spread
    first_edges = np.abs(first - first_mean)
    edges = (np.abs(second - second_mean) - first_edges) / (1 + first_edges)
    maps = [np.maximum(errors, 0) for errors in (structure, edges, -edges)]
    means = [cv2.mean(errors)[0] for errors in maps]
    return means + [(cv2.norm(errors**2, cv2.NORM_L2SQR) / errors.size) ** 0.25 for errors in maps]
