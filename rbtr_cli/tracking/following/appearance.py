"""A memory of how a thing and its surroundings look, by which it is told apart and found again."""

import cv2
import numpy as np

from rbtr_cli.imaging.resampling import downscale_picture
from rbtr_cli.tracking.following.window import SIDE

_BINS = 20  # For each axis of the colours.
_SAMPLES = (192, 256)  # Of the thing, and of its surroundings.
_RENEWED = 6  # Each frame replaces one in so many of the recent samples.
_FADING = (0.02, 0.3)  # A frame's share in the lasting and in the recent counts of colours.
_SURE = 0.8
_HALF = SIDE // 2


class Look:
    """The cells of one window, described for matching. `offsets` are from the thing's middle, in its size."""

    def __init__(self, pixels: np.ndarray, gain: float, offsets: np.ndarray) -> None:
        # Brightness and two opponent colours, of which shade changes only the first by much.
        opponents = np.array([[1, 1, 1], [3.5, -3.5, 0], [1.5, 1.5, -3]]) * gain / (3 * 32)
        self.colours = cv2.transform(pixels.astype(np.float32), opponents)
        light = np.ascontiguousarray(self.colours[..., 0])
        self.edges = np.sqrt(cv2.Sobel(light, -1, 1, 0) ** 2 + cv2.Sobel(light, -1, 0, 1) ** 2) / 4
        bins = [np.sqrt(light / (8 * gain)) * _BINS]
        bins += [(np.tanh(self.colours[..., axis] / 2) + 1) * (_BINS / 2) for axis in (1, 2)]
        first, second, third = (np.minimum(axis.astype(np.int32), _BINS - 1) for axis in bins)
        self.bins = (first * _BINS + second) * _BINS + third
        near, rough = downscale_picture(self.colours, 2), downscale_picture(np.sqrt(self.edges), 2)
        parts = [near, 0.7 * cv2.GaussianBlur(near, (5, 5), 1.2), 1.5 * rough, 2 * cv2.blur(rough, (3, 3))]
        self.features = np.dstack([*parts, 0.8 * downscale_picture(offsets, 2)]).reshape(_HALF**2, -1)


class Appearance:
    """Counts of colours, and samples of cells: those of the seed's frame for good, and recent ones."""

    def __init__(self, look: Look, thing: np.ndarray, within: np.ndarray) -> None:
        self._rng = np.random.default_rng(0)
        self._counts = np.stack([_counted(look, thing, within)] * len(_FADING))
        self._first = [
            self._drawn(look, weights, count)
            for weights, count in zip(_sides(thing, within), _SAMPLES, strict=True)
        ]
        self._recent = [samples.copy() for samples in self._first]

    def learn(self, look: Look, thing: np.ndarray, within: np.ndarray, *, is_in_view: bool) -> None:
        """The surroundings are always learnt, and the thing only while enough of it shows."""
        counts = _counted(look, thing, within)
        for side, weights in enumerate(_sides(thing, within)):
            if (side or is_in_view) and weights.max() > _SURE:
                for kept, share in zip(self._counts, _FADING, strict=True):
                    kept[side] += share * (counts[side] - kept[side])
                places = self._rng.permutation(_SAMPLES[side])[: _SAMPLES[side] // _RENEWED]
                self._recent[side][places] = self._drawn(look, weights, len(places))

    def cues(self, look: Look) -> list[np.ndarray]:
        """Six planes: the log odds of each cell's colour, and its distances to the four sets of samples."""
        odds = np.log((self._counts[:, 0] + 1e-4) / (self._counts[:, 1] + 1e-4)) / 3
        planes = [table.take(look.bins) for table in odds]
        lengths = np.einsum("ij,ij->i", look.features, look.features)
        extended = np.vstack([look.features.T, np.ones(_HALF**2, np.float32)])
        for samples in (*self._first, *self._recent):
            terms = np.column_stack([-2 * samples, np.einsum("ij,ij->i", samples, samples)])
            nearest = np.maximum((terms @ extended).min(axis=0) + lengths, 0).reshape(_HALF, _HALF)
            planes.append(cv2.resize(np.log(nearest + 0.03) / 2, (SIDE, SIDE)))
        return planes

    def _drawn(self, look: Look, weights: np.ndarray, count: int) -> np.ndarray:
        running = np.cumsum(downscale_picture(weights, 2).astype(np.float64) ** 4 + 1e-12)
        marks = (np.arange(count) + self._rng.random()) / count * running[-1]
        return look.features[np.searchsorted(running, marks)]


def contrast_gain(pixels: np.ndarray) -> float:
    """What makes up for haze or dusk."""
    return float(np.clip(50 / (cv2.meanStdDev(pixels)[1].mean() + 1), 1, 3))


def _sides(thing: np.ndarray, within: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How surely each cell is of the thing, and of its surroundings."""
    return thing * thing * within, (1 - thing) ** 6 * within


def _counted(look: Look, thing: np.ndarray, within: np.ndarray) -> np.ndarray:
    """(2, bins): the shares of the colours on each side, a little spread."""
    shares = []
    for weights in _sides(thing, within):
        counts = np.bincount(look.bins.ravel(), weights.ravel(), _BINS**3).astype(np.float32)
        spread = cv2.GaussianBlur(counts.reshape(_BINS, _BINS, _BINS), (3, 3), 0.6).ravel()
        shares.append(spread / (spread.sum() + 1e-6))
    return np.stack(shares)
