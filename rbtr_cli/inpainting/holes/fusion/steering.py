"""Make a membrane stiff along the edges that lead into a hole, and slack across them."""

import cv2
import numpy as np

from rbtr_cli.imaging.membrane import spread
from rbtr_cli.imaging.resampling import blur, downscale, slopes, upscale

# Squared slopes below these give no direction: across, down and on the two slants. They differ, since the
# ground, water and sky lie in level bands.
_FLAT = np.array([0.4, 2, 1.2, 1.2], np.float32)[:, None, None]


def known_roughness(planes: np.ndarray, belief: np.ndarray, shrink: int) -> np.ndarray:
    """The mean squared slope in each direction of the links, spread from where the planes are believed."""
    belief = cv2.erode(downscale(belief, shrink), np.ones((3, 3), np.uint8))
    tensor = blur(_products(planes, shrink) * belief, 2) / (blur(belief, 2) + np.float32(1e-6))
    tensor = spread(downscale(tensor, 2), 4 * downscale(belief**2, 2) + np.float32(1e-6))
    return _directional(upscale(tensor, 2, belief.shape))


def own_roughness(planes: np.ndarray, shrink: int) -> np.ndarray:
    """As `known_roughness`, for planes that are believed everywhere."""
    return _directional(blur(_products(planes, shrink), 4))


def steered_links(roughness: np.ndarray, shrink: int, shape: tuple[int, ...]) -> np.ndarray:
    mean = roughness.mean(axis=0)
    links = np.square(np.square(1 / (roughness / mean + np.float32(0.05))))
    # Smooth parts, such as sky, are stiffer than rough ones, and so are kept clear of their colours.
    links *= (np.exp(np.log(mean).mean()) / mean) ** np.float32(0.4) * 2 / links.sum(axis=0)
    links[2:] /= 2
    links = upscale(links, shrink, shape)
    links[0, :, :-1] = (links[0, :, :-1] + links[0, :, 1:]) / 2
    links[1, :-1] = (links[1, :-1] + links[1, 1:]) / 2
    links[2, :-1, :-1] = (links[2, :-1, :-1] + links[2, 1:, 1:]) / 2
    links[3, :-1, 1:] = (links[3, :-1, 1:] + links[3, 1:, :-1]) / 2
    return links


def _products(planes: np.ndarray, shrink: int) -> np.ndarray:
    across, down = slopes(blur(downscale(planes, shrink), 1))
    return np.array(
        [np.einsum("cyx,cyx->yx", *pair) for pair in ((across, across), (down, down), (across, down))]
    ) / np.float32(len(planes))


def _directional(tensor: np.ndarray) -> np.ndarray:
    across, down, both = tensor
    slanted = (across + down) / 2
    return np.maximum([across, down, slanted + both, slanted - both], 0) + _FLAT
