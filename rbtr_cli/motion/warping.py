"""Move a frame along a flow."""

from functools import lru_cache

import cv2
import numpy as np

from rbtr_cli.imaging.resampling import grid, upscale


def sources(flow: np.ndarray, cell: int, shape: tuple[int, ...]) -> np.ndarray:
    """Where each pixel of the first frame lies in the second: (height, width, 2), as `remap` takes it."""
    return _own_places(*shape[:2]) + (flow if cell == 1 else upscale(flow[None], cell, shape[:2])[0])


@lru_cache(1)
def _own_places(height: int, width: int) -> np.ndarray:
    return grid((height, width))


def warp(frame: np.ndarray, places: np.ndarray, interpolation: int = cv2.INTER_CUBIC) -> np.ndarray:
    """The second frame (height, width, up to four channels), laid over the first by its `sources`."""
    return cv2.remap(frame, places, None, interpolation, None, cv2.BORDER_REPLICATE)


def quick_warp(frame: np.ndarray, places: np.ndarray) -> np.ndarray:
    """As `warp`, but linear and to a 32nd of a pixel, which is much quicker."""
    whole, parts = cv2.convertMaps(places, None, cv2.CV_16SC2)  # type: ignore[call-overload]
    return cv2.remap(frame, whole, parts, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)


def is_inside(places: np.ndarray, shape: tuple[int, ...], margin: float = 0.5) -> np.ndarray:
    """Which places are less than `margin` beyond the outer pixels of a frame."""
    reach = margin - 1e-3
    ends = np.array([[-reach, -reach], [shape[1] - 1 + reach, shape[0] - 1 + reach]])
    return cv2.inRange(np.ascontiguousarray(places, np.float32), ends[0], ends[1]) > 0


def reversed_flow(flow: np.ndarray, cell: int) -> np.ndarray:
    """A flow's values at the cells where they arrive. Negated, its first two are the flow back."""
    places, arrived = grid(flow.shape), flow
    for _ in range(3):
        arrived = warp(flow, places - arrived[..., :2] / cell, cv2.INTER_LINEAR)
    return arrived
