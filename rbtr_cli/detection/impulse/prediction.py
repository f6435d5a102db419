"""Predict each pixel from its trusted neighbours, without showing it to the model.

Similar patches share a Gaussian. Sweeping the hidden entries out of its precision matrix leaves, for
every pixel of a patch at once, its distribution given the other trusted entries.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rbtr_cli.jit import inner_kernel, kernel

SIDE = 5
_GROUP = 400  # Patches that share a Gaussian, on average.
_STRIDE = 3
_FLOOR = 0.4  # The variance of rounding and noise, on a 0–255 scale.
_SHRINK = 30.0  # Each group is lent this many patches of the whole tile's shape.
_POSITION = 3.0  # In grouping, a pixel of distance counts as this many levels.
_CONFIDENCE = 6.0  # A group's own spread counts as this many of a patch's entries.


class Prediction(NamedTuple):
    mean: np.ndarray  # (H, W, C)
    covariance: np.ndarray  # (H, W, C, C)


def predict(values: np.ndarray, hidden: np.ndarray, estimate: Prediction, turn: int) -> Prediction:
    """Predict every pixel of `values` (H, W, C), on a 0–255 scale, from those that are not `hidden`.

    The Gaussians are fitted to `estimate`, the best guess of the clean picture. `turn` varies the groups.
    """
    height, width, channels = values.shape
    patches = _patches(estimate.mean)
    groups = _group(patches, width - SIDE + 1, np.random.default_rng(turn))
    rows, columns = (
        np.unique([0, *range(shift % _STRIDE, side - SIDE, _STRIDE), side - SIDE])
        for side, shift in ((height, turn), (width, turn + turn // _STRIDE))
    )
    asked = np.zeros((height - SIDE + 1, width - SIDE + 1), bool)
    asked[np.ix_(rows, columns)] = True
    doubt = estimate.covariance[SIDE // 2 : -(SIDE // 2), SIDE // 2 : -(SIDE // 2)].reshape(
        -1, channels, channels
    )
    # The patches that are asked about stay out of the fit, or an impulse would explain itself.
    means, precisions = _fit(patches, doubt, np.where(asked.ravel(), -1, groups), groups.max() + 1)
    places = np.argwhere(asked)
    mean, covariance = np.zeros(values.shape, np.float32), np.zeros((*values.shape, channels), np.float32)
    weight = np.zeros((height, width), np.float32)
    leave_out(values, hidden, places, groups[asked.ravel()], means, precisions, mean, covariance, weight)
    return Prediction(mean / weight[..., None], covariance / weight[..., None, None])


def _patches(picture: np.ndarray) -> np.ndarray:
    windows = sliding_window_view(picture, (SIDE, SIDE, picture.shape[2]))
    return windows.reshape(-1, SIDE * SIDE * picture.shape[2])


def _group(patches: np.ndarray, columns: int, random: np.random.Generator) -> np.ndarray:
    """A few rounds of k-means on the patches and their places."""
    places = np.column_stack(np.divmod(np.arange(len(patches)), columns)).astype(np.float32)
    points = np.hstack([patches, _POSITION * places])
    count = max(len(points) // _GROUP, 1)
    sample = points[random.permutation(len(points))[: 40 * count]]
    centres = sample[:count]

    def nearest(among: np.ndarray) -> np.ndarray:
        return (among @ centres.T - (centres**2).sum(axis=1) / 2).argmax(axis=1)

    for _ in range(2):
        members = (nearest(sample) == np.arange(count)[:, None]).astype(np.float32)
        centres = (members @ sample + centres) / (members.sum(axis=1, keepdims=True) + 1)
    return nearest(points)


def _fit(
    patches: np.ndarray, doubt: np.ndarray, groups: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each group's mean and precision. Patches of group −1 take no part."""
    length = patches.shape[1]
    order = np.argsort(groups.astype(np.int16), kind="stable")
    ends = np.searchsorted(groups[order], np.arange(count + 1))
    means = np.tile(patches[::7].mean(axis=0), (count, 1))
    scatter = np.zeros((count, length, length))
    pixels = np.arange(SIDE * SIDE)
    blocks = scatter.reshape(count, len(pixels), doubt.shape[1], len(pixels), doubt.shape[1])
    for group in np.flatnonzero(np.diff(ends)):
        members = order[ends[group] : ends[group + 1]]
        own = patches[members]
        means[group] = own.mean(axis=0)
        own -= means[group]
        # Filled values are smoother than true ones, by what is in doubt about them.
        scatter[group] = own.T @ own
        blocks[group, pixels, :, pixels] += doubt[members].sum(axis=0)
    sizes = np.diff(ends)[:, None, None]
    common = scatter.sum(axis=0) / max(sizes.sum(), 1) + _FLOOR * np.eye(length)
    energy = (np.trace(scatter, axis1=1, axis2=2)[:, None, None] / np.trace(common) + 1) / (sizes + 1)
    covariances = (scatter + _SHRINK * energy * common) / (sizes + _SHRINK) + _FLOOR * np.eye(length)
    return means, np.linalg.inv(covariances).astype(np.float32)


@kernel
def leave_out(
    values: np.ndarray,
    hidden: np.ndarray,
    places: np.ndarray,
    groups: np.ndarray,
    means: np.ndarray,
    precisions: np.ndarray,
    mean: np.ndarray,
    covariance: np.ndarray,
    weight: np.ndarray,
) -> None:
    """Add each patch's weighted predictions of its pixels to `mean`, `covariance` and `weight`."""
    channels, length = values.shape[2], means.shape[1]
    # The last row and column hold the gradient and the energy at the given values.
    table = np.zeros((length + 1, (length + 16) // 16 * 16), np.float32)
    block = np.zeros((channels + 1, channels + 1), np.float32)
    spare, given = np.zeros(table.shape[1], np.float32), np.zeros(length, np.float32)
    lost = np.zeros(length, np.bool_)
    for number in range(len(places)):
        top, left, group = places[number, 0], places[number, 1], groups[number]
        for pixel in range(SIDE * SIDE):
            row, column = top + pixel // SIDE, left + pixel % SIDE
            for channel in range(channels):
                entry = pixel * channels + channel
                lost[entry] = hidden[row, column, channel]
                given[entry] = 0 if lost[entry] else values[row, column, channel] - means[group, entry]
        table[length] = 0
        for entry in range(length):
            for other in range(length):
                table[entry, other] = precisions[group, entry, other]
            for other in range(length):
                table[length, other] += given[entry] * precisions[group, entry, other]
        for entry in range(length):
            table[entry, length] = table[length, entry]
            table[length, length] += table[length, entry] * given[entry]
        trusted = length
        for entry in range(length):
            if lost[entry]:
                _sweep(table, entry, spare)
                trusted -= 1
        for pixel in range(SIDE * SIDE):
            first, others = pixel * channels, trusted
            for one in range(channels + 1):
                for other in range(channels + 1):
                    block[one, other] = table[
                        first + one if one < channels else length,
                        first + other if other < channels else length,
                    ]
            for channel in range(channels):
                if not lost[first + channel]:
                    _sweep(block, channel, spare)
                    others -= 1
            # A patch that fits its group badly is as much less sure of itself.
            scale = (max(float(block[channels, channels]), 0.0) + _CONFIDENCE) / (others + _CONFIDENCE)
            spread = 1e-3
            for channel in range(channels):
                spread -= scale * block[channel, channel]
            share = spread**-2
            row, column = top + pixel // SIDE, left + pixel % SIDE
            weight[row, column] += share
            for one in range(channels):
                guess = means[group, first + one] + given[first + one] - block[one, channels]
                mean[row, column, one] += share * guess
                for other in range(channels):
                    covariance[row, column, one, other] -= share * scale * block[one, other]


@inner_kernel
def _sweep(table: np.ndarray, pivot: int, spare: np.ndarray) -> None:
    """The symmetric sweep operator: minimise the quadratic form over one entry."""
    inverse = np.float32(1) / table[pivot, pivot]
    for column in range(table.shape[1]):
        spare[column] = table[pivot, column] * inverse
    for row in range(len(table)):
        line = table[row]
        factor = line[pivot]
        for column in range(len(line)):
            line[column] -= factor * spare[column]
        line[pivot] = factor * inverse
    for column in range(table.shape[1]):
        table[pivot, column] = spare[column]
    table[pivot, pivot] = -inverse
