"""The distance between two pictures in the features of DINOv2 (Oquab et al., 2023). No solver may use it."""

from functools import cache
from typing import Any

import numpy as np

from rbtr_cli.imaging.boxes import Box, bounding_box, shape_of

NETWORK = "DINOv2"
WEIGHTS = "facebook/dinov2-small"
_SIDE, _TOKENS = 224, 16  # The network's input, in pixels and in its patches.
_CONTEXT = 63  # Pixels that the square is wider than the hole.
_MEAN, _DEVIATION = np.array([[0.485, 0.456, 0.406], [0.229, 0.224, 0.225]], np.float32)  # ImageNet's.


@cache
def network() -> Any:
    """None without torch and transformers, or if the weights are neither cached nor to be fetched."""
    try:
        import torch  # noqa: F401
        from transformers import Dinov2Model, logging

        logging.disable_progress_bar()
        return Dinov2Model.from_pretrained(WEIGHTS).eval()
    except (ImportError, OSError):
        return None


def feature_distance(truth: np.ndarray, result: np.ndarray, hole: np.ndarray) -> float:
    """One less the cosine between the features of each patch, which counts by its share of the hole."""
    import torch
    from torch.nn.functional import adaptive_avg_pool2d, cosine_similarity, interpolate

    square = square_around(hole)
    pair = (np.stack([truth[square], result[square]]) / np.float32(255) - _MEAN) / _DEVIATION
    with torch.inference_mode():
        planes = torch.from_numpy(np.moveaxis(pair, 3, 1))
        tokens = network()(interpolate(planes, _SIDE, mode="bilinear", antialias=True)).last_hidden_state
        cosines = cosine_similarity(*tokens[:, 1:])  # The first token stands for the whole picture.
        shares = adaptive_avg_pool2d(torch.from_numpy(hole[None, *square].astype(np.float32)), _TOKENS)
    return float(np.average(1 - cosines.numpy(), weights=shares.numpy().ravel()))


def square_around(hole: np.ndarray) -> Box:
    """Centred on the hole, but moved into the picture, and cut where that is smaller."""
    box = bounding_box(hole)
    assert box
    side = max(_SIDE, max(shape_of(box)) + _CONTEXT)
    top, left = (
        max(min((span.start + span.stop - 1 - side) // 2, length - side), 0)
        for span, length in zip(box, hole.shape, strict=True)
    )
    return slice(top, top + side), slice(left, left + side)
