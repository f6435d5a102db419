"""RBTR-TV+: Σ (n/2)·log det(M·Mᴴ/n + ε²·I) + λ·Σ √(|∇x|² + 50), over the missing entries.

The M are the regions of two unfoldings of the ket tensor, for both complex parts of its RB entries.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from rbtr_cli.imaging.pyramid import rough_fill
from rbtr_cli.lowrank.algebra.colour import LUMA_CHROMA, embed_colour
from rbtr_cli.lowrank.iteration import iterate
from rbtr_cli.lowrank.plus.drift import region_paths
from rbtr_cli.lowrank.plus.pixels import BLOCK, measure_slopes, set_variation, solve_pixels
from rbtr_cli.lowrank.plus.unfoldings import RegionTerm, Split
from rbtr_cli.lowrank.plus.weights import blended, invert
from rbtr_cli.lowrank.reweighting import rounds
from rbtr_cli.parallel import parallel_map, single_threaded_blas
from rbtr_cli.solving import Context, Solution

FOR_PICTURES = (
    Split(side=8, frames=1, region=32, shifts=4, blend=0.25, weight=0.8),
    Split(side=4, frames=1, region=8, shifts=8, blend=0.2),
)
FOR_CLIPS = (
    Split(side=2, frames=32, region=16, shifts=2, blend=0.15, weight=0.5),  # That is all frames of a window.
    Split(side=4, frames=5, region=16, shifts=4, blend=0.2, follows=True),
)
_TV_SMOOTHING = 50
_OPENING_ROUNDS, _OPENING_STEPS, _OPENING_CHROMA = 3, 6, 2.5  # Of TV alone, which makes the start.
_SETTLING_ROUNDS = 4  # The first estimates' colours are trusted less.
_ROUNDS_PER_MOTION = 3
_NOISE_FLOOR, _NOISE_TRUST = 0.25, 4.5  # ε over σ, and the known values' weight times σ².
_NUCLEAR_SCALE = 10  # The singular value that both norms weigh alike.
_RB_PARTS = np.stack(embed_colour(np.eye(3)).parts) / np.sqrt(2)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The table of methods says what each means."""

    max_iterations: int
    steps: int
    smoothing: tuple[float, float]
    tv_weight: float
    chroma: float
    adaptation: float
    shifts: int
    motion: int
    regions: str
    norm: str
    algebra: str


def solve_plus(planes: np.ndarray, missing: np.ndarray, context: Context, **parameters: Any) -> Solution:
    settings, channels = Settings(**parameters), len(planes)
    planes, missing = (np.repeat(array, 3 // channels, axis=0) for array in (planes, missing))
    x = rough_fill(planes, missing)
    # Without the mean, single precision is enough, and nothing is drawn towards black.
    mean = x.mean(axis=(1, 2, 3), keepdims=True)
    limits = min(x.min(), 0) - mean, max(x.max(), 255) - mean
    x -= mean
    splits = FOR_CLIPS if planes.shape[1] > 1 else FOR_PICTURES
    with single_threaded_blas():
        opening = PlusModel(missing, (), replace(settings, tv_weight=1, chroma=_OPENING_CHROMA))
        for step in rounds(opening, x, [0] * _OPENING_ROUNDS, _OPENING_STEPS, limits):
            x = step.x
        del opening
        model, noise = PlusModel(missing, splits, settings), context.noise * math.sqrt(3 / channels)
        if noise:
            model.trust(x, noise)
        schedule = np.maximum(
            np.geomspace(*settings.smoothing, settings.max_iterations), _NOISE_FLOOR * noise
        )
        steps = rounds(model, x, schedule.tolist(), settings.steps, limits)
        return iterate(steps, x, context, settings.max_iterations, None, lambda x: (x + mean)[:channels])


class PlusModel:
    """Threads take strips of rows. Regions reach into the next strip, so even and odd ones take turns."""

    def __init__(self, missing: np.ndarray, splits: tuple[Split, ...], settings: Settings) -> None:
        self._free, self._settings, self._turn = missing.astype(np.float32), settings, 0
        frames, height, width = missing.shape[1:]
        reaches = [one.side // 2 + settings.motion * (one.frames // 2) * one.follows for one in splits]
        tall = max((one.region for one in splits), default=4 * BLOCK)
        tall *= -(-2 * max(reaches, default=1) // tall)
        self._strips = list(pairwise([*range(0, max(height - tall, 0) + 1, tall), height]))
        self._terms = [
            RegionTerm(replace(one, shifts=min(one.shifts, settings.shifts)), missing.shape[1:], self._strips)
            for one in splits
        ]
        self._colour = (np.diag([1, settings.chroma, settings.chroma]) @ LUMA_CHROMA).astype(np.float32)
        self._block_grid = frames, -(-height // BLOCK), -(-width // BLOCK)
        self._paths: np.ndarray | None = None
        self.pull: np.ndarray | None = None

    def trust(self, data: np.ndarray, noise: float) -> None:
        """Let the known entries change too, and only draw them towards the data."""
        self._trust = (1 - self._free) * (_NOISE_TRUST / noise**2)
        self.pull, self._free, self._data = self._trust * data, np.ones_like(data), data

    def reweigh(self, x: np.ndarray, smoothing: float) -> None:
        lengths, spread = self._slopes(x)
        self._tv_weights = self._settings.tv_weight / lengths
        starts = [np.arange(0, size, BLOCK) for size in lengths.shape[1:]]
        sums = np.add.reduceat(np.add.reduceat(self._tv_weights, starts[1], 2), starts[0], 1)
        self._blocks = sums[..., None, None] * (4 / BLOCK**2) * (self._colour.T @ self._colour)
        if self.pull is not None:
            self._blocks += np.eye(3, dtype=np.float32) * self._trust.mean()
        for term in self._terms:
            if term.split.follows and self._settings.motion and self._turn % _ROUNDS_PER_MOTION == 0:
                self._paths = region_paths(x.mean(axis=0), term.split.region, self._settings.motion)
            term.place(self._turn, self._paths, self._mixing, spread)
            grams = term.grams(x, smoothing, self._pooled)
            self._invert(grams)
            term.set_weights(grams, self._blocks)
        self._turn += 1

    def product(self, x: np.ndarray) -> np.ndarray:
        sums, metric = np.empty_like(x), self._colour.T @ self._colour
        parallel_map(lambda strip: set_variation(x, self._tv_weights, metric, *strip, sums), self._strips)

        def add_terms(strip: tuple[int, int]) -> None:
            for term in self._terms:
                term.add_product(x, strip, sums)

        for strips in (self._strips[::2], self._strips[1::2]) if self._terms else ():
            parallel_map(add_terms, strips)
        return sums if self.pull is None else sums + self._trust * x

    def precondition(self, residual: np.ndarray) -> np.ndarray:
        result = np.empty_like(residual)
        parallel_map(
            lambda strip: solve_pixels(residual, self._free, self._blocks, *strip, result), self._strips
        )
        return result

    def objective(self, x: np.ndarray, smoothing: float) -> float:
        total = self._settings.tv_weight * self._slopes(x)[0].sum(dtype=np.float64)
        if self.pull is not None:
            total += np.sum(self._trust * (x - self._data) ** 2, dtype=np.float64) / 2
        for term in self._terms:
            squares = np.linalg.eigvalsh(term.grams(x, smoothing, self._pooled)).astype(np.float64)
            is_nuclear = self._settings.norm == "nuclear"
            total += (
                term.columns
                * (np.sqrt(squares) / _NUCLEAR_SCALE if is_nuclear else np.log(squares) / 2).sum()
            )
        return float(total)

    def _slopes(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """In luma and stretched chroma: each pixel's smoothed |∇x|, and each block's spread of slopes."""
        squares, spread = np.empty(x.shape[1:], np.float32), np.zeros((*self._block_grid, 3, 3), np.float32)
        turned = np.tensordot(self._colour, x, 1)
        parallel_map(lambda strip: measure_slopes(turned, *strip, squares, spread), self._strips)
        return np.sqrt(squares + _TV_SMOOTHING), spread

    def _mixing(self, covariances: np.ndarray) -> np.ndarray:
        """Each region shrinks the colours along which it varies, and stretches the others to equal volume."""
        spreads, axes = np.linalg.eigh(blended(covariances, 0.15))
        spreads += 0.05 * spreads.mean(axis=-1, keepdims=True) + 1  # No colour is ruled out.
        adaptation = self._settings.adaptation * min(1, (self._turn + 1) / _SETTLING_ROUNDS)
        gains = (spreads / np.cbrt(spreads.prod(axis=-1, keepdims=True))) ** (-adaptation / 2)
        parts = np.eye(3) if self._settings.algebra == "channels" else _RB_PARTS
        return parts @ (axes * gains[..., None, :]) @ axes.swapaxes(-1, -2) @ self._colour

    def _pooled(self, grams: np.ndarray) -> np.ndarray:
        if self._settings.regions == "off":
            grams[:] = grams.mean(axis=(0, 1))
        if self._settings.algebra == "real":  # This is the Gram matrix of the three channels side by side.
            grams[:] = grams.real.mean(axis=3, keepdims=True)
        return grams

    def _invert(self, grams: np.ndarray) -> None:
        if self._settings.norm == "nuclear":
            squares, vectors = np.linalg.eigh(grams)
            grams[:] = (
                vectors / (np.sqrt(squares[..., None, :]) * _NUCLEAR_SCALE) @ vectors.conj().swapaxes(-1, -2)
            )
        else:
            invert(grams)
