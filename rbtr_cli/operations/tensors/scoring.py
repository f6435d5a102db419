"""A tensor beside its reference: the figures, and slices to look at."""

import math

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Frame
from rbtr_cli.media.tensors import read_tensor
from rbtr_cli.media.tensors.tensor import spelt
from rbtr_cli.operations.job import Job
from rbtr_cli.reports.metrics import entry_scores, full_scale, ssim
from rbtr_cli.reports.rows import Row


def read_reference(job: Job, shape: tuple[int, ...]) -> np.ndarray:
    if (path := job.partners["reference"]).is_dir():
        raise RbtrError(f"{path} holds no reference for it; add one of its name, or name a file")
    truth = read_tensor(path, job.media.variable, role="reference")
    if truth.shape != shape:
        raise RbtrError(
            f"it is {spelt(shape)} but the reference {path} is {spelt(truth.shape)}; give one of that shape"
        )
    return truth.values


def scores(truth: np.ndarray, result: np.ndarray, axes: str = "", missing: np.ndarray | None = None) -> Row:
    """Entries that are not finite are not scored. `ssim` is the mean over the planes of y and x."""
    scored = np.isfinite(truth) & np.isfinite(result)
    if not scored.any():
        return {}
    peak = full_scale(truth[scored])
    row = entry_scores(truth[scored], result[scored], peak)
    if {"y", "x"} <= set(axes) and scored.all() and not (np.iscomplexobj(truth) or np.iscomplexobj(result)):
        row["ssim"] = ssim(_planes(truth, axes), _planes(result, axes), peak)
    if missing is not None and (lost := missing & scored).any():
        row |= {
            f"{key}_missing": value for key, value in entry_scores(truth[lost], result[lost], peak).items()
        }
    return row


def show_slices(job: Job, axes: str, views: dict[str, np.ndarray], missing: np.ndarray | None = None) -> None:
    """A row for each of up to three slices, on the scale of the last view. NaN is black."""
    from rbtr_cli.reports.sheet import panels

    stacks = {
        name: _planes(abs(view) if np.iscomplexobj(view) else view, axes) for name, view in views.items()
    }
    last = [*stacks.values()][-1]
    low, high = float(last[np.isfinite(last)].min()), float(last[np.isfinite(last)].max())
    count = last.shape[2]
    worst = 3 * count // 4 if missing is None else int(_planes(missing, axes).sum((0, 1)).argmax())
    chosen, frames = sorted({count // 4, count // 2, worst}), {}
    for number in chosen:
        for name, stack in stacks.items():
            shades = np.nan_to_num((stack[..., [number]].astype(float) - low) / (high - low or 1), posinf=0)
            frames[f"{name}, slice {number}"] = Frame(shades.clip(0, 1))
    job.show_panels(panels(frames), len(chosen))


def _planes(array: np.ndarray, axes: str) -> np.ndarray:
    """(rows, columns, slices): of y and x, or else of the first two axes."""
    if {"y", "x"} <= set(axes):
        array = np.moveaxis(array, (axes.index("y"), axes.index("x")), (0, 1))
    return array.reshape(len(array), math.prod(array.shape[1:2]), -1)
