"""The RB covariance of a group of patches.

A group is an array (channels, patches, length): each patch's pixels in one row, padded to whole
vectors.
"""

import math

import numpy as np

from rbtr_cli.jit import kernel_part
from rbtr_cli.jit.simd import LANES, load, peek, splat, store, total, transpose_block


@kernel_part
def gather_patches(planes: np.ndarray, places: np.ndarray, size: int, group: np.ndarray) -> None:
    """Copy the patches at the flat offsets `places` into `group`."""
    channels, frames, height, pitch = planes.shape
    _, capacity, length = group.shape
    for channel in range(channels):
        for member in range(len(places)):
            source = channel * frames * height * pitch + places[member]
            target = (channel * capacity + member) * length
            # Each row spills into the next one's place, and is overwritten by it.
            for row in range(size):
                store(group, target + row * size, load(planes, source + row * pitch))


@kernel_part
def centre(group: np.ndarray, weights: np.ndarray, inside: np.ndarray, mean: np.ndarray) -> None:
    """Subtract the weighted mean, and scale by the weights' roots. `inside` is 0 in the padding."""
    channels, capacity, length = group.shape
    for channel in range(channels):
        first = channel * capacity * length
        for at in range(0, length, LANES):
            average = splat(0)
            for member in range(len(weights)):
                average += splat(weights[member]) * load(group, first + member * length + at)
            store(mean, channel * length + at, average)
        for member in range(len(weights)):
            patch, scale = first + member * length, splat(math.sqrt(weights[member]))
            for at in range(0, length, LANES):
                deviation = load(group, patch + at) - load(mean, channel * length + at)
                store(group, patch + at, deviation * scale * load(inside, at))


@kernel_part
def channel_products(group: np.ndarray, count: int, products: np.ndarray) -> None:
    """The inner products of the channels, over the first `count` patches."""
    channels, capacity, length = group.shape
    for one in range(channels):
        for other in range(one + 1):
            sums = splat(0)
            for at in range(0, count * length, LANES):
                sums += load(group, one * capacity * length + at) * load(
                    group, other * capacity * length + at
                )
            products[one, other] = products[other, one] = total(sums)


@kernel_part
def principal_axes(matrix: np.ndarray, axes: np.ndarray) -> None:
    """Diagonalise a symmetric matrix in place, largest first. The rows of `axes` become its eigenvectors."""
    order = len(matrix)
    for row in range(order):
        for column in range(order):
            axes[row, column] = row == column
    for _ in range(3):
        for p in range(order):
            for q in range(p + 1, order):
                # Of the Jacobi rotations that clear (p, q), this one puts the larger value first.
                half, off = np.float64(matrix[p, p] - matrix[q, q]) / 2, np.float64(matrix[p, q])
                radius = math.sqrt(half * half + off * off)
                cos, sin = (half + radius, off) if half >= 0 else (off, radius - half)
                norm = math.sqrt(cos * cos + sin * sin)
                if norm < 1e-12:
                    continue
                cos, sin = cos / norm, sin / norm
                for k in range(order):
                    one, other = matrix[k, p], matrix[k, q]
                    matrix[k, p], matrix[k, q] = cos * one + sin * other, cos * other - sin * one
                for k in range(order):
                    one, other = matrix[p, k], matrix[q, k]
                    matrix[p, k], matrix[q, k] = cos * one + sin * other, cos * other - sin * one
                    one, other = axes[p, k], axes[q, k]
                    axes[p, k], axes[q, k] = cos * one + sin * other, cos * other - sin * one


@kernel_part
def project_channels(group: np.ndarray, count: int, axes: np.ndarray) -> None:
    """Replace the first two of three channels by the projections on the first two rows of `axes`."""
    step = group.shape[1] * group.shape[2]
    for at in range(0, count * group.shape[2], LANES):
        first, second, third = load(group, at), load(group, at + step), load(group, at + 2 * step)
        for row in range(2):
            mixed = splat(peek(axes, 3 * row)) * first + splat(peek(axes, 3 * row + 1)) * second
            store(group, at + row * step, mixed + splat(peek(axes, 3 * row + 2)) * third)


@kernel_part
def tapered_gram(
    rows: np.ndarray, count: int, taper: np.ndarray, prior: np.ndarray, prior_scale: float, result: np.ndarray
) -> None:
    """result = taper∘Σ xxᵀ + prior_scale·prior, over the first `count` rows x."""
    length = rows.shape[1]
    for top in range(0, length, 8):
        for left in range(0, top + 1, LANES):
            s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = splat(0)
            for member in range(count):
                across, down = load(rows, member * length + left), member * length + top
                s0 += across * splat(peek(rows, down))
                s1 += across * splat(peek(rows, down + 1))
                s2 += across * splat(peek(rows, down + 2))
                s3 += across * splat(peek(rows, down + 3))
                s4 += across * splat(peek(rows, down + 4))
                s5 += across * splat(peek(rows, down + 5))
                s6 += across * splat(peek(rows, down + 6))
                s7 += across * splat(peek(rows, down + 7))
            at = top * length + left
            for sums in (s0, s1, s2, s3, s4, s5, s6, s7):
                store(result, at, load(taper, at) * sums + splat(prior_scale) * load(prior, at))
                at += length
    for top in range(LANES, length, LANES):
        for left in range(0, top, LANES):
            transpose_block(result, top * length + left, left * length + top, length)
