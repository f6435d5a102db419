"""OpenCV's dense inverse search, which takes no mask. Dirt in one frame does not drag it along."""

import cv2
import numpy as np

CELL = 1
SMALLEST = 16  # The least side for which OpenCV finds a flow.
_FLOW_PIXELS = 140_000  # Larger frames get their flow at a lower resolution.


def estimate_flow(first: np.ndarray, second: np.ndarray, *, fine: bool = False) -> np.ndarray:
    """Between two planes of bytes. `fine` is for small, clean planes, in which thin things count."""
    height, width = first.shape
    shrink = min(max((height * width / _FLOW_PIXELS) ** 0.5, 1), min(height, width) / SMALLEST)
    size = (round(width / shrink), round(height / shrink))
    pair = [cv2.resize(one, size, interpolation=cv2.INTER_AREA) for one in (first, second)]
    if not fine:  # The median keeps thin dirt from dragging the flow along.
        pair = [cv2.medianBlur(one, 3) for one in pair]
    search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    search.setPatchStride(4)
    search.setGradientDescentIterations(8 if fine else 16)
    if fine:
        search.setVariationalRefinementIterations(2)
    if fine or min(size) < 4 * SMALLEST:
        search.setFinestScale(0)
    flow = search.calc(pair[0], pair[1], None)  # type: ignore[call-overload]
    return cv2.resize(flow * np.float32(shrink), (width, height))
