"""Steps between pixels a little apart, and how unlike a scene's own they are."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

_OPPONENTS = np.array([[0.299, 0.587, 0.114], [-0.169, -0.331, 0.5], [0.5, -0.419, -0.081]], np.float32)


def opponents(channels: int) -> np.ndarray:
    """The matrix that takes pixels, as rows, to luma and chroma. Other bands stay as they are."""
    return _OPPONENTS.T if channels == 3 else np.eye(channels, dtype=np.float32)


def luma(pixels: np.ndarray) -> np.ndarray:
    """Of pixels (..., channels). Of bands, the first."""
    return pixels @ opponents(pixels.shape[-1])[:, 0]


def pairs(area: np.ndarray, offsets: Iterable[tuple[int, int]]) -> tuple[np.ndarray, np.ndarray]:
    """The flat indices of pixels that lie these rows and columns apart, one at least in an area (H, W)."""
    height, width = area.shape
    firsts, seconds = [], []
    for down, across in offsets:
        left, right, touches = max(-across, 0), max(across, 0), np.zeros_like(area)
        first = np.s_[: max(height - down, 0), left : max(width - right, 0)]
        touches[first] = area[first] | area[down:, right : max(width - left, 0)]
        firsts.append(np.flatnonzero(touches))
        seconds.append(firsts[-1] + down * width + across)
    return np.concatenate(firsts), np.concatenate(seconds)


def both_ways(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.concatenate([first, second]), np.concatenate([second, first])


class Surprise(NamedTuple):
    """The cost of a step under a heavy-tailed law: most of a scene's are small, and a few are edges."""

    whitening: np.ndarray

    @classmethod
    def of(cls, steps: np.ndarray, least: float = 1) -> Self:
        """From a scene's own steps (..., channels). Steps up to `least` are no surprise in any scene."""
        turn = opponents(steps.shape[-1])
        usual = np.median(np.abs(steps.reshape(-1, len(turn)) @ turn), axis=0) if steps.size else 0
        return cls((turn / (usual + least)).astype(np.float32))

    def energy(self, steps: np.ndarray) -> np.ndarray:
        white = steps.reshape(-1, steps.shape[-1]) @ self.whitening
        return np.einsum("nc,nc->n", white, white).reshape(steps.shape[:-1])

    def __call__(self, steps: np.ndarray) -> np.ndarray:
        return np.log1p(self.energy(steps))
