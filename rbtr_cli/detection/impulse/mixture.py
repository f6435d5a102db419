"""Weigh each pixel's values between its prediction and the noise.

A pattern is the set of a pixel's channels that are hit, as the bits of a number.
"""

import math
from typing import NamedTuple

import numpy as np

from rbtr_cli.detection.impulse.prediction import Prediction
from rbtr_cli.jit import inner_kernel, kernel

_TAILS = 5  # The degrees of freedom of a prediction's Student distribution.
_NARROWING = 0.85  # Its scale, as a share of the predicted variance.


class Noise(NamedTuple):
    """What a picture's impulses are like."""

    patterns: np.ndarray  # The share of pixels with each pattern.
    kinds: np.ndarray  # The shares of hits that are black, white, and anything else.
    grey: float  # Of pixels hit in all channels, the share that got one value for all.

    @classmethod
    def of(cls, values: np.ndarray, odds: np.ndarray) -> "Noise":
        """Count the hits in `values` (H, W, C), given each pattern's chance (H, W, 2^C)."""
        chance = chances(odds)
        hits = [
            chance[values <= 0].sum(),
            chance[values >= 255].sum(),
            chance[(values > 0) & (values < 255)].sum(),
        ]
        kinds = np.array(hits, np.float64) + 0.1
        if kinds[2] < 0.02 * kinds.sum():  # Salt and pepper alone: these few are the picture's own detail.
            kinds[2] = 0
        patterns = odds.sum(axis=(0, 1), dtype=np.float64) + 0.01
        grey = odds[..., -1][(values == values[..., :1]).all(axis=-1)].sum() + 0.005
        return cls(patterns / patterns.sum(), kinds / kinds.sum(), float(grey / patterns[-1]))


def chances(odds: np.ndarray) -> np.ndarray:
    """The chance that each value is hit, from that of each pattern."""
    count = odds.shape[-1]
    return odds @ (np.arange(count)[:, None] >> np.arange(count.bit_length() - 1) & 1).astype(np.float32)


def certain(hit: np.ndarray) -> np.ndarray:
    """Each pattern's chance, if exactly the values `hit` are impulses."""
    channels = hit.shape[-1]
    return np.eye(1 << channels, dtype=np.float32)[hit @ (1 << np.arange(channels))]


def weigh(values: np.ndarray, prediction: Prediction, noise: Noise) -> tuple[np.ndarray, Prediction]:
    """Each pattern's chance (H, W, 2^C), and what the clean picture is then expected to be."""
    odds = np.zeros((*values.shape[:2], len(noise.patterns)), np.float32)
    clean = Prediction(np.zeros_like(prediction.mean), np.zeros_like(prediction.covariance))
    _weigh(values, prediction, noise, odds, clean)
    return odds, clean


@kernel
def _weigh(
    values: np.ndarray, prediction: Prediction, noise: Noise, odds: np.ndarray, clean: Prediction
) -> None:
    height, width, channels = values.shape
    count = 1 << channels
    means, covariances = np.zeros((count, channels)), np.zeros((count, channels, channels))
    fits, energies, weights = np.ones(count), np.full(count, float(_TAILS)), np.zeros(count)
    seen = np.zeros(count, np.int64)
    norms = np.array(
        [math.gamma((_TAILS + k + 1) / 2) / math.gamma((_TAILS + k) / 2) for k in range(channels)]
    )
    for row in range(height):
        for column in range(width):
            value = values[row, column]
            for one in range(channels):
                means[-1, one] = prediction.mean[row, column, one]
                for other in range(channels):
                    covariances[-1, one, other] = _NARROWING * prediction.covariance[row, column, one, other]
                covariances[-1, one, one] += 0.1
            # Each pattern trusts one channel more than a pattern that is already worked out.
            for pattern in range(count - 2, -1, -1):
                channel = 0
                while pattern >> channel & 1:
                    channel += 1
                parent = pattern | 1 << channel
                variance = max(covariances[parent, channel, channel], 0.05)
                gap = value[channel] - means[parent, channel]
                seen[pattern], energies[pattern] = seen[parent] + 1, energies[parent] + gap * gap / variance
                ratio, spread = energies[parent] / energies[pattern], energies[parent] * variance
                fit = norms[seen[parent]] * math.sqrt(ratio ** (_TAILS + seen[pattern]) / (math.pi * spread))
                if not 0 < value[channel] < 255:  # All that lies beyond the end of the range lands on it.
                    beyond = (-gap if value[channel] > 0 else gap) + 0.5
                    fit = max(fit, math.erfc(-beyond / math.sqrt(2 * spread / (_TAILS + seen[parent]))) / 2)
                fits[pattern] = fits[parent] * fit
                for one in range(channels):
                    gain = covariances[parent, one, channel] / variance
                    means[pattern, one] = means[parent, one] + gain * gap
                    for other in range(channels):
                        lost = gain * covariances[parent, channel, other]
                        covariances[pattern, one, other] = covariances[parent, one, other] - lost
            for pattern in range(count):
                weights[pattern] = fits[pattern] * _noise_density(value, pattern, noise.kinds, noise.grey)
                weights[pattern] *= noise.patterns[pattern]
            total = weights.sum()
            for pattern in range(count):
                share = odds[row, column, pattern] = weights[pattern] / total
                for one in range(channels):
                    clean.mean[row, column, one] += share * means[pattern, one]
                    for other in range(channels):
                        clean.covariance[row, column, one, other] += share * covariances[pattern, one, other]


@inner_kernel
def _noise_density(value: np.ndarray, pattern: int, kinds: np.ndarray, grey: float) -> float:
    """How likely the noise is to give the pattern's channels these values."""
    apart, one, same = 1.0, 1.0, True
    for channel in range(len(value)):
        if pattern >> channel & 1:
            one = kinds[0] * (value[channel] <= 0) + kinds[1] * (value[channel] >= 255) + kinds[2] / 256
            apart *= one
            same &= value[channel] == value[0]
    return (1 - grey) * apart + grey * same * one if pattern == (1 << len(value)) - 1 else apart
