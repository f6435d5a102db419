"""PSNR, RSE and SSIM, taken in strips so that a large picture needs no large temporaries.

Arrays are (H, W), (H, W, C) or (T, H, W, C). `peak` is full scale: by default the largest value of the
reference's integer type, and for floats 1, or the largest magnitude if that is greater.

A result is exact, and has an infinite PSNR, if it rounds to a reference of integers, or is within a
millionth of the range of one of floats. What is left then is the noise of arithmetic, at up to 300 dB.
"""

import math
import sys
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from rbtr_cli.media.depth import holds_numbers

_STRIP_SAMPLES = 1 << 16
_WINDOW = 7
_NOISE = 1e-6  # The solvers work in float32, whose steps are an eighth of this.


class _Errors(NamedTuple):
    """Root mean squares, as the squares of large doubles would overflow."""

    error: float
    signal: float
    samples: int
    worst: float
    slack: float  # A result whose worst error is less is exact.


def psnr(reference: np.ndarray, result: np.ndarray, peak: float | None = None) -> float:
    """Peak signal-to-noise ratio in dB, over all samples; infinite for an exact result.

    >>> round(psnr(np.zeros((4, 4), np.uint8), np.ones((4, 4), np.uint8)), 2)
    48.13
    """
    found = _errors(reference, result)
    return math.inf if found.worst < found.slack else _decibels(found.error, peak or _peak(reference))


def rse(reference: np.ndarray, result: np.ndarray) -> float:
    """The norm of the error over the norm of the reference."""
    return _relative([_errors(reference, result)])


def ssim(reference: np.ndarray, result: np.ndarray, peak: float | None = None) -> float:
    """Structural similarity, as scikit-image takes it by default: 7×7 windows, the mean over channels."""
    _check_shapes(reference, result)
    peak = peak or _peak(reference)
    if reference.ndim == 4:
        return fmean(ssim(*pair, peak) for pair in zip(reference, result, strict=True))
    return _mean_similarity(reference, result, peak, None)


def _mean_similarity(
    reference: np.ndarray, result: np.ndarray, peak: float, void: np.ndarray | None
) -> float:
    """A window counts by the share of it that is not void."""
    height, width = reference.shape[:2]
    window = min(_WINDOW, height), min(_WINDOW, width)
    rows, columns = height - window[0] + 1, width - window[1] + 1
    total = weight = 0.0
    for top in range(0, rows, 64):
        for left in range(0, columns, 256):
            tile = np.s_[top : top + 63 + window[0], left : left + 255 + window[1]]
            similarities = _similarities(reference[tile], result[tile], peak, window)
            if void is None:
                total, weight = total + float(similarities.sum()), weight + similarities.size
            else:
                shares = _window_mean((~void[tile]).astype(np.float32), window)
                total, weight = total + float((shares * similarities).sum()), weight + float(shares.sum())
    return total / weight


def full_scale(reference: np.ndarray) -> float:
    reference = abs(reference) if reference.dtype.kind == "c" else reference
    return (_magnitude if holds_numbers(reference.dtype) else _peak)(reference)


def entry_scores(reference: np.ndarray, result: np.ndarray, peak: float) -> dict[str, float]:
    """Of two flat arrays, which may be complex."""
    parts = 2 if np.iscomplexobj(reference) or np.iscomplexobj(result) else 1
    found = _errors(*(one.astype(complex).view(float) if parts == 2 else one for one in (reference, result)))
    rmse = found.error * parts**0.5
    decibels = math.inf if found.worst < found.slack else _decibels(rmse, peak)
    return {"psnr": decibels, "rse": _relative([found]), "rmse": rmse}


def inexact_mean(decibels: list[float]) -> float:
    """The mean of PSNRs. It leaves out the exact ones, and is exact only if all are."""
    return fmean([value for value in decibels if value != math.inf] or [math.inf])


class Score:
    """The metrics of a picture or clip, gathered a frame at a time."""

    def __init__(self) -> None:
        self._frames: list[_Errors] = []
        self._similarities: list[float] = []
        self.peak = 0.0

    def add(self, reference: np.ndarray, result: np.ndarray, void: np.ndarray | None = None) -> None:
        """`void` marks the pixels (H, W) or samples (H, W, C) that are not scored."""
        if void is None:
            self._frames.append(_errors(reference, result))
        elif (void := np.broadcast_to(np.atleast_3d(void), reference.shape)).all():
            return
        else:
            self._frames.append(_errors(scored := reference[~void], result[~void]))
            level = np.mean(scored, dtype=np.float64).astype(reference.dtype)
            reference, result = np.where(void, level, reference), np.where(void, level, result)
        self.peak = max(self.peak, full_scale(reference))
        self._similarities.append(_mean_similarity(reference, result, self.peak, void))

    def result(self) -> dict[str, Any]:
        """For a clip, `psnr` is the paper's mean over frames, without the frames that are exact."""
        if not self._frames:
            return {}
        slack = max(one.slack for one in self._frames)  # A black frame has no range of its own.
        errors = [0 if one.worst < slack else one.error for one in self._frames]
        per_frame = [_decibels(error, self.peak) for error in errors]
        scores: dict[str, Any] = {
            "psnr": inexact_mean(per_frame),
            "rse": _relative(self._frames),
            "ssim": fmean(self._similarities),
        }
        if len(per_frame) > 1:
            scores |= {"psnr_pooled": _decibels(math.hypot(*errors) / len(errors) ** 0.5, self.peak)}
            scores |= {"psnr_per_frame": per_frame}
        return scores


def _check_shapes(reference: np.ndarray, result: np.ndarray) -> None:
    if reference.shape != result.shape:
        raise ValueError(f"cannot compare shapes {reference.shape} and {result.shape}")


def _peak(reference: np.ndarray) -> float:
    if reference.dtype.kind in "iu":
        return float(np.iinfo(reference.dtype).max)
    return _magnitude(reference)


def _magnitude(reference: np.ndarray, least: float = 1.0) -> float:
    return max(least, float(reference.max()), -float(reference.min()))


def _decibels(error: float, peak: float) -> float:
    return 20 * (math.log10(peak) - math.log10(error)) if error else math.inf


def _relative(frames: list[_Errors]) -> float:
    most = max(one.samples for one in frames)
    error = math.hypot(*(one.error * (one.samples / most) ** 0.5 for one in frames))
    signal = math.hypot(*(one.signal * (one.samples / most) ** 0.5 for one in frames))
    return error / signal if signal else math.inf if error else 0.0


def _errors(reference: np.ndarray, result: np.ndarray) -> _Errors:
    _check_shapes(reference, result)
    is_float = reference.dtype.kind == "f"
    largest = _magnitude(reference, sys.float_info.min) if is_float else 1.0
    unit = 2.0 ** (math.frexp(_magnitude(result, largest) if is_float else 1)[1] - 1)  # It divides exactly.
    error = signal = worst = 0.0
    step = max(1, _STRIP_SAMPLES // reference[0].size)
    for top in range(0, len(reference), step):
        truth, found = (np.divide(one[top : top + step], unit, dtype=float) for one in (reference, result))
        signal += float(np.square(truth).sum())
        squares = np.square(np.subtract(truth, found, out=found), out=found)
        error, worst = error + float(squares.sum()), float(np.maximum(worst, squares.max()))
    error, signal = (unit * math.sqrt(total / reference.size) for total in (error, signal))
    return _Errors(error, signal, reference.size, unit * worst**0.5, _NOISE * largest if is_float else 0.5)


def _similarities(
    reference: np.ndarray, result: np.ndarray, peak: float, window: tuple[int, int]
) -> np.ndarray:
    if np.array_equal(reference, result):
        return np.ones(reference[window[0] - 1 :, window[1] - 1 :].shape, np.float32)
    x, y = (np.divide(one, peak, dtype=np.result_type(one, np.float32)) for one in (reference, result))
    x, y = (one.clip(-1e8, 1e8).astype(np.float32, copy=False) for one in (x, y))  # Fourth powers follow.
    count = math.prod(window)
    unbiased = count / max(count - 1, 1)
    mean_x, mean_y = _window_mean(x, window), _window_mean(y, window)
    product, squares = mean_x * mean_y, mean_x * mean_x + mean_y * mean_y
    covariance = unbiased * (_window_mean(x * y, window) - product)
    variances = unbiased * (_window_mean(x * x + y * y, window) - squares)
    c1, c2 = 0.01**2, 0.03**2
    return (2 * product + c1) * (2 * covariance + c2) / ((squares + c1) * (variances + c2))


def _window_mean(values: np.ndarray, window: tuple[int, int]) -> np.ndarray:
    for length in window:
        kept = len(values) - length + 1
        total = values[:kept].copy(order="K")
        for shift in range(1, length):
            total += values[shift : shift + kept]
        values = total.swapaxes(0, 1)
    return values / math.prod(window)
