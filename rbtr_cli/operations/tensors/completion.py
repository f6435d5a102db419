"""`rbtr complete` on a tensor."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.inpainting import api as inpainting
from rbtr_cli.lowrank.completion import TensorCompletion, complete
from rbtr_cli.media.clip import Frame
from rbtr_cli.media.tensors import read_tensor
from rbtr_cli.media.tensors.tensor import spelt
from rbtr_cli.methods.entry import Method, Scope, Size
from rbtr_cli.methods.table import DEFAULT, find_method
from rbtr_cli.operations.damage import Damage
from rbtr_cli.operations.history import History
from rbtr_cli.operations.job import Job
from rbtr_cli.operations.tensors.axes import axes_by_shape, fits_clip, picture_channels, to_clip
from rbtr_cli.operations.tensors.damage import missing_entries
from rbtr_cli.operations.tensors.scoring import read_reference, scores, show_slices
from rbtr_cli.reports.rows import Row
from rbtr_cli.solving import Iteration

_BYTES_AN_ENTRY = 60  # As doubles: stored, scaled, the reference, the solver's copy, the result; and masks.


class _Problem(NamedTuple):
    values: np.ndarray
    axes: str
    missing: np.ndarray
    void: np.ndarray  # NaN that is not marked: it is neither filled nor believed.
    changing: np.ndarray
    truth: np.ndarray | None  # For the history alone.


def complete_tensor(
    job: Job, damage: Damage, method: str | None, general: Mapping[str, Any], parameters: Mapping[str, Any]
) -> Row:
    """general: the settings that count only for a method that has them."""
    _refuse_picture_flags(job, damage)
    tensor = read_tensor(job.input, job.media.variable, job.media.axes)
    job.expect_tensor()
    axes = tensor.axes or axes_by_shape(job, tensor.shape)
    entry = find_method(method or (DEFAULT.name if picture_channels(axes, tensor.shape) else "low-rank"))
    _check_method(job, entry, axes, tensor.shape)
    values = tensor.values
    if values.dtype.kind == "c" and not method:
        _check_method(job, entry := find_method("low-rank"), axes, tensor.shape)
    if values.dtype.kind not in ("iufc" if _is_whole(entry, axes) else "iuf"):
        raise RbtrError(f"{entry.name} cannot fill {values.dtype} entries; give real numbers")
    entry.check_noise(damage.noise)
    given = entry.given(general, parameters)
    truth = values if damage.sample_rate else None
    if "reference" in job.partners:
        truth = read_reference(job, tensor.shape)
    missing, void = missing_entries(job, tensor, axes, damage), ~np.isfinite(values)
    missing = missing & ~void if damage.sample_rate else missing
    _advise(job, damage, missing, void := void & ~missing)

    history = History()
    solve = _solve_whole if _is_whole(entry, axes) else _solve_as_clip
    problem = _Problem(values, axes, missing, void, ~void if damage.noise else missing, truth)
    with job.announce_compiling():
        done = solve(job, problem, history, method=entry, parameters=given, noise=damage.noise)
    job.write_tensor(tensor, result := np.where(void, values, done.tensor))
    if job.wants("history"):
        history.write(job.write_bytes("history"))
    if job.wants_pictures:
        views = {"Known": np.where(missing, np.nan, values), "Restored": result}
        show_slices(job, axes, views if truth is None else {"Reference": truth} | views, missing)
    is_clip = not _is_whole(entry, axes) and len(to_clip(values, axes)) > 1
    return {
        "method": entry.name,
        "parameters": entry.settings(given, clip=is_clip),
        "axes": axes,
        "seconds": done.seconds,
        "missing_fraction": float(missing.mean()),
        "iterations": done.iterations,
        "converged": done.converged,
        **done.findings,
        **({} if truth is None else scores(truth, result, axes, missing)),
    }


def _solve_whole(job: Job, problem: _Problem, history: History, **options: Any) -> TensorCompletion:
    values, axes, missing, void, changing, truth = problem

    def record(step: Iteration) -> None:
        estimate = None if step.estimate is None else np.where(changing, step.estimate, values)
        history.add(step, {} if truth is None or estimate is None else scores(truth, estimate))

    watch = record if job.wants("history") else None
    return complete(values, missing | void, axes=axes, progress=job.advance, history=watch, **options)


def _solve_as_clip(job: Job, problem: _Problem, history: History, **options: Any) -> TensorCompletion:
    values, axes, *masks, truth = problem
    clip, missing, void, changing = (np.ascontiguousarray(to_clip(one, axes)) for one in (values, *masks))

    def truth_of(number: int) -> tuple[Frame | None, np.ndarray | None]:
        if truth is None:
            return None, None
        return Frame(clean := to_clip(truth, axes)[number]), ~np.isfinite(clean) | void[number]

    history.waiting = {n: (Frame(frame), changing[n], partial(truth_of, n)) for n, frame in enumerate(clip)}
    job.expect(len(clip))
    watch = history.record if job.wants("history") else None
    ignored = void if void.any() else None
    done = inpainting.complete(clip, missing, ignored, progress=job.advance, history=watch, **options)
    to_clip(result := np.empty_like(values), axes)[...] = done.image
    return TensorCompletion(result, done.iterations, done.converged, done.seconds, {})


def _refuse_picture_flags(job: Job, damage: Damage) -> None:
    given: dict[str, object] = {"detect": damage.detections, "track": damage.tracking}
    given |= {name: getattr(damage, name) for name in ("translucent", "translucent_grey", "enclosed", "grow")}
    given |= {"frames": job.media.takes_part}
    given |= {name: getattr(job.media, name) for name in ("size", "pix_fmt", "fps", "codec")}
    if flags := [f"--{name.replace('_', '-')}" for name, value in given.items() if value]:
        raise RbtrError(f"it is a tensor, and only pictures and clips take {' or '.join(flags)}; drop that")


def _is_whole(entry: Method, axes: str) -> bool:
    """Whether the method gets the tensor as it is, and not as a clip."""
    return entry.scope is Scope.TENSOR or bool(entry.for_tensors and not fits_clip(axes))


def _check_method(job: Job, entry: Method, axes: str, shape: tuple[int, ...]) -> None:
    entries = math.prod(shape)
    if _is_whole(entry, axes):
        needed = entry.memory(Size(entries, 1, len(shape)))
    elif fits_clip(axes):
        needed = inpainting.memory_needed(to_clip(np.broadcast_to(0, shape), axes).shape, entry)
    else:
        raise RbtrError(
            f"{entry.name} takes pictures and clips, but its axes are {axes}; use --method low-rank"
        )
    job.check_memory(
        needed + _BYTES_AN_ENTRY * entries, f"{entry.name} on {spelt(shape)}", "cut it into parts"
    )
    if job.wants("history"):
        entry.check_history()


def _advise(job: Job, damage: Damage, missing: np.ndarray, void: np.ndarray) -> None:
    if (missing | void).all():
        remedy = "raise --sample-rate" if damage.sample_rate else "mark less of it, or see --invert-mask"
        raise RbtrError(f"{' with '.join(damage.flags) or 'NaN'} leaves no entry known; {remedy}")
    if void.any() and not damage.sample_rate:
        job.warn(f"{void.sum()} NaN or infinite entries are not marked, and stay; --missing nan fills them")
    elif not (missing.any() or damage.noise):
        job.warn("nothing is missing, so the output equals the input")
