"""A picture as the search for patches sees it, at every scale."""

from functools import cached_property

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import Box, bounding_box, whole, widened
from rbtr_cli.imaging.resampling import blur, downscale, downscale_picture, upscale
from rbtr_cli.inpainting.synthesis.patch_search import FEATURES
from rbtr_cli.parallel import parallel_map

_CHROMA = 2.2  # Its weight against luma's.
_ROUGHNESS, _ROUGHNESS_BLUR = 2.0, 2.5
_DIRECTIONS = ((0, 1, 1.0), (1, 0, 1.0), (1, 1, 0.7), (1, -1, 0.7))  # Down, across and weight.
_SMALLEST = 20  # No level has a shorter side.
_NOVELTY = 0.3
_RIM_SAMPLES = 400


def colour_matrix(channels: int) -> np.ndarray:
    """From channels to luma, two chromas, and what a fourth channel adds: (4, channels)."""
    matrix = np.zeros((4, channels), np.float32)
    matrix[0] = 1 / channels
    if channels >= 3:
        matrix[1:3, :3] = _CHROMA * np.array([[1, 0, -1], [1, -2, 1]]) / np.sqrt([[6], [18]])
    if channels == 4:
        matrix[3] = 0, 0, 0, 1
    return matrix


class Level:
    """`scale` counts the picture's pixels across one of this level. `hidden` includes the hole."""

    def __init__(self, features: np.ndarray, hole: np.ndarray, hidden: np.ndarray, scale: int = 1) -> None:
        self.features, self.hole, self.hidden, self.scale = features, hole, hidden, scale
        self.box: Box = bounding_box(hole) or whole(hole.shape)
        self.novelty = np.zeros((1, 1), np.float32)  # Over the whole level, at any resolution.
        self._tolls: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    @cached_property
    def depth(self) -> np.ndarray:
        """The distance from each hidden pixel to a known one."""
        return cv2.distanceTransform(self.hidden.view(np.uint8), cv2.DIST_L2, 3)

    @cached_property
    def deepest(self) -> float:
        return float(self.depth[self.box].max(where=self.hole[self.box], initial=0))

    def tolls(self, side: int) -> tuple[np.ndarray, np.ndarray]:
        """What it costs to copy the patch that starts at each pixel, and a sample of those that are whole."""
        if side not in self._tolls:
            spoilt = touched(self.hidden, side)
            spoilt[1 - side :] = spoilt[:, 1 - side :] = True
            tolls = cv2.blur(cv2.resize(self.novelty, spoilt.shape[::-1]), (side, side), anchor=(0, 0))
            tolls[spoilt] = np.inf
            step = spoilt.size >> 18 | 1
            self._tolls[side] = tolls, step * np.flatnonzero(~spoilt.ravel()[::step])
        return self._tolls[side]

    def has_sources(self, side: int) -> bool:
        return len(self.tolls(side)[1]) >= side * side

    def halved(self) -> "Level":
        hole, hidden = (downscale_picture(mask * np.uint8(255), 2) > 0 for mask in (self.hole, self.hidden))
        return Level(downscale_picture(self.features, 2), hole, hidden, 2 * self.scale)


def touched(mask: np.ndarray, side: int) -> np.ndarray:
    """Whether the square that starts at each pixel holds some of the mask."""
    square = np.ones((side, side), np.uint8)
    return cv2.dilate(np.ascontiguousarray(mask).view(np.uint8), square, anchor=(0, 0)).view(bool)


def pyramid(colours: np.ndarray, hole: np.ndarray, hidden: np.ndarray, depth: float) -> list[Level]:
    """Levels of half the size each, until the hole is no deeper than `depth`. The finest is first."""
    levels = [Level(_features(colours, hidden), hole, hidden)]
    while levels[-1].deepest > depth and min(levels[-1].hole.shape) >= 2 * _SMALLEST:
        levels.append(levels[-1].halved())
    novelty = _novelty(levels[max(len(levels) - 2, min(len(levels) - 1, 2))])
    for level in levels:
        level.novelty = novelty
    return levels


def _features(colours: np.ndarray, hidden: np.ndarray) -> np.ndarray:
    """Three colours, and the mean slope in four directions (after Newson et al., 2017).

    Slopes are taken at full size, so that rough matches rough even where a level is too coarse to show it.
    """
    luma, (height, width) = colours[0], hidden.shape
    clear = np.zeros(hidden.shape, np.float32)
    clear[:-1, 1:-1] = ~touched(hidden, 3)[:-1, :-2]
    mass = blur(downscale(clear, 2), _ROUGHNESS_BLUR / 2) + np.float32(1e-6)

    def roughness(direction: tuple[int, int, float]) -> np.ndarray:
        down, across, weight = direction
        slope = np.zeros_like(luma)
        slope[:-1, 1:-1] = cv2.absdiff(
            luma[:-1, 1:-1], luma[down : height - 1 + down, 1 + across : width - 1 + across]
        )
        slope *= clear
        return upscale(
            blur(downscale(slope, 2), _ROUGHNESS_BLUR / 2) * (_ROUGHNESS * weight) / mass, 2, hidden.shape
        )

    features = cv2.merge([*colours[:3], *parallel_map(roughness, _DIRECTIONS), np.ones_like(luma)])
    assert features.shape[2] == FEATURES
    return features


def _novelty(level: Level) -> np.ndarray:
    """How unlike each place is to all that lies along the hole's rim. That keeps faces and words out."""
    known = (~level.hidden).astype(np.float32)[..., None]
    looks = cv2.GaussianBlur(level.features * known, (0, 0), 1)
    looks = looks[..., :-1] / (looks[..., -1:] + np.float32(1e-6))
    near = widened(level.box, 6, known.shape)
    rim = looks[near][
        (cv2.dilate(level.hole[near].view(np.uint8), np.ones((11, 11), np.uint8)) > 0) & ~level.hidden[near]
    ]
    if not len(rim):
        return np.zeros((1, 1), np.float32)
    step = max(round((known.size / 20_000) ** 0.5), 1)
    rim, looks = rim[:: len(rim) // _RIM_SAMPLES + 1], looks[::step, ::step]
    gaps = (np.square(rim).sum(axis=1) - 2 * looks @ rim.T).min(axis=-1) + np.square(looks).sum(axis=-1)
    return _NOVELTY * np.maximum(gaps, 0)
