"""Jointed figures of textured parts, which swing, turn and change their size."""

import cv2
import numpy as np
from dust_examples.chance import spread
from numpy.random import Generator


def pose(at: np.ndarray, angle: float = 0, across: float = 1, down: float = 1) -> np.ndarray:
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([[cos * across, -sin * down, at[0]], [sin * across, cos * down, at[1]], [0, 0, 1]])


class Wave:
    """A smooth, irregular swing of about this amplitude, at about this pace in radians a frame."""

    def __init__(self, rng: Generator, amplitude: float, pace: float) -> None:
        self._amplitude = amplitude
        self._paces, self._phases = pace * rng.uniform(0.4, 1.4, 2), rng.uniform(0, 7, 2)

    def __call__(self, time: float) -> float:
        return 0.6 * self._amplitude * float(np.sin(self._paces * time + self._phases).sum())


def repainted(rng: Generator, texture: np.ndarray, contrast: float, colour: np.ndarray) -> np.ndarray:
    """A texture with another contrast, around another colour."""
    mixing = contrast * (np.eye(3)[rng.permutation(3)] * (share := rng.uniform(0.1, 1)) + (1 - share) / 3)
    return cv2.transform(texture, np.column_stack([mixing, colour - mixing @ cv2.mean(texture)[:3]]))


def any_colour(rng: Generator) -> np.ndarray:
    grey = 15 + 225 * rng.beta(1, 1.2)
    return np.clip(grey * (1 + rng.normal(0, spread(rng, 0.03, 0.6), 3)), 5, 250)


class Part:
    """A polygon on a joint of its parent. Its texture may slide, as that of a turning body does."""

    def __init__(self, rng: Generator, outline: np.ndarray, cloth: np.ndarray, size: float) -> None:
        self.outline, self.cloth = outline, cloth
        self.parent: int | None = None
        self.joint, self.angle, self.swing = np.zeros(2), 0.0, Wave(rng, 0, 0)
        self.stretch = Wave(rng, 0, 0)
        zoom = size * spread(rng, 0.9, 4.5)
        self.to_cloth = pose(rng.uniform(0, len(cloth), 2), rng.uniform(0, 7), zoom, zoom)
        self.slide = rng.normal(0, spread(rng, 0.003, 0.04), 2) * (rng.random() < 0.6)


def _blob(rng: Generator, length: float, width: float) -> np.ndarray:
    turn = np.linspace(0, 2 * np.pi, 28, endpoint=False)
    power = rng.choice([2, 2, 3, 6])
    radius = (np.abs(np.cos(turn)) ** power + np.abs(np.sin(turn)) ** power) ** (-1 / power)
    for order in range(2, 6):
        radius *= 1 + rng.normal(0, 0.16 / order) * np.cos(order * turn + rng.uniform(0, 7))
    return np.column_stack([length * radius * np.cos(turn), width * radius * np.sin(turn)])


class Figure:
    """`size` is about the body's radius, in pixels."""

    def __init__(self, rng: Generator, cloths: list[np.ndarray], size: float, liveliness: float) -> None:
        def cloth() -> np.ndarray:
            return cloths[rng.integers(len(cloths))]

        self.size, slim, pace = size, rng.uniform(0.35, 1), spread(rng, 0.12, 0.7)
        self.parts = [Part(rng, _blob(rng, 1, slim), cloths[0], size)]
        for _ in range(rng.integers(0, 5)):  # Windows, wheels, a shirt.
            patch = Part(rng, _blob(rng, *rng.uniform(0.15, 0.6, 2)), cloth(), size)
            patch.parent, patch.joint = 0, rng.uniform(-0.8, 0.8, 2) * [1, slim]
            self.parts.append(patch)
        for _ in range(rng.choice([0, 0, 1, 2, 4, 5, 5, 6])):
            angle, width, parent, dress = rng.uniform(0, 7), spread(rng, 0.07, 0.35), 0, cloth()
            joint = 0.75 * np.array([np.cos(angle), slim * np.sin(angle)])
            for _ in range(rng.integers(1, 4)):
                length = rng.uniform(0.2, 0.5)
                limb = Part(rng, _blob(rng, 1.3 * length, width) + np.array([length, 0]), dress, size)
                limb.parent, limb.joint, limb.angle = parent, joint, angle
                limb.swing, limb.stretch = Wave(rng, liveliness, pace), Wave(rng, 0.4 * liveliness, pace)
                self.parts.append(limb)
                parent, joint, angle = len(self.parts) - 1, np.array([1.8 * length, 0]), rng.normal(0, 0.5)
                width, dress = width * rng.uniform(0.6, 1.1), dress if rng.random() < 0.6 else cloth()
        self._angle, self._tilt = rng.uniform(0, 7), Wave(rng, 0.8 * liveliness**2, pace / 2)
        self._spin = rng.normal(0, 0.12) * liveliness * (rng.random() < 0.2)
        self._turn = Wave(rng, rng.uniform(0, 0.5) * (liveliness > 0), spread(rng, 0.03, 0.15))

    def draw(self, canvas: np.ndarray, cover: np.ndarray, placed: np.ndarray, time: float) -> None:
        """Paint it on a canvas, and add it to `cover`. `placed` is the pose of its middle."""
        body = placed @ pose(np.zeros(2), 0, self.size * np.exp(self._turn(time)), self.size)
        poses: list[np.ndarray] = []
        for part in self.parts:
            if part.parent is None:
                poses.append(body @ pose(np.zeros(2), self._angle + self._tilt(time) + self._spin * time))
            else:
                poses.append(poses[part.parent] @ pose(part.joint, part.angle + part.swing(time)))
            here = poses[-1] @ pose(np.zeros(2), 0, 1, np.exp(part.stretch(time)))
            corners = part.outline @ here[:2, :2].T + here[:2, 2]
            low = np.maximum(corners.min(axis=0).astype(int) - 1, 0)
            high = np.minimum(corners.max(axis=0).astype(int) + 2, canvas.shape[1::-1])
            if (high <= low).any():
                continue
            box, size = np.s_[low[1] : high[1], low[0] : high[0]], tuple(map(int, high - low))
            alpha = np.zeros(size[::-1], np.uint8)
            cv2.fillPoly(alpha, [np.rint(16 * (corners - low)).astype(np.int32)], 255, cv2.LINE_AA, 4)
            matrix = part.to_cloth @ pose(part.slide * time) @ np.linalg.inv(here) @ pose(low)
            lay(canvas[box], sampled(part.cloth, matrix, size), alpha.astype(np.float32) / 255)
            np.maximum(cover[box], alpha, out=cover[box])


def sampled(texture: np.ndarray, matrix: np.ndarray, size: tuple[int, ...]) -> np.ndarray:
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(texture, matrix[:2], size, flags=flags, borderMode=cv2.BORDER_REFLECT)


def lay(canvas: np.ndarray, paint: np.ndarray, alpha: np.ndarray) -> None:
    canvas[:] = cv2.blendLinear(paint, canvas, alpha, 1 - alpha)
