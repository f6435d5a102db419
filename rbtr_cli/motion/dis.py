"""OpenCV's dense inverse search, which takes no mask. Dirt in one frame does not drag it along."""

import cv2
import numpy as np

CELL = 1
SMALLEST = 16  # The least side for which OpenCV finds a flow.
_FLOW_PIXELS = 140_000  # Larger frames get their flow at a lower resolution.


def estimate_flow(first: np.ndarray, second: np.ndarray, *, fine: bool = False) -> np.ndarray:
    """Between two planes of bytes. `fine` is for small, clean planes, in which thin things count."""
    return flow_between(prepared(first, fine=fine), prepared(second, fine=fine), first.shape, fine=fine)


def prepared(plane: np.ndarray, *, fine: bool = False) -> np.ndarray:
    """What the search sees of a frame. It can serve several pairs."""
    size = [round(side / _shrink(plane.shape)) for side in plane.shape[::-1]]
    small = cv2.resize(plane, size, interpolation=cv2.INTER_AREA)
    return small if fine else cv2.medianBlur(small, 3)  # Or thin dirt would drag the flow along.


def flow_between(
    first: np.ndarray, second: np.ndarray, shape: tuple[int, ...], *, fine: bool = False
) -> np.ndarray:
    """As `estimate_flow`, for what is `prepared` of two planes of this shape."""
    search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    search.setPatchStride(4)
    search.setGradientDescentIterations(8 if fine else 16)
    if fine:
        search.setVariationalRefinementIterations(2)
    if fine or min(first.shape) < 4 * SMALLEST:
        search.setFinestScale(0)
    flow = search.calc(first, second, None)  # type: ignore[call-overload]
    return cv2.resize(flow * np.float32(_shrink(shape)), shape[::-1])


def _shrink(shape: tuple[int, ...]) -> float:
    return min(max((shape[0] * shape[1] / _FLOW_PIXELS) ** 0.5, 1), min(shape) / SMALLEST)
