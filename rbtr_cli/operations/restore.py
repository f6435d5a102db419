"""Restore one input: frames stream from the reader through the solver to the writer."""

import math
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing
from functools import cache, partial
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from rbtr_cli import __version__
from rbtr_cli.inpainting.api import DamagedFrame, fill_frames, memory_needed
from rbtr_cli.inpainting.results import Pieces
from rbtr_cli.inpainting.windows.stream import WINDOW
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.depth import white
from rbtr_cli.media.masks import union_if_any
from rbtr_cli.media.settings import DEFAULTS, MediaSettings
from rbtr_cli.media.tensors import is_tensor, read_tensor, suffix_of
from rbtr_cli.methods.entry import Method, Scope
from rbtr_cli.methods.table import CLEANER, DEFAULT, METHODS, find_method
from rbtr_cli.operations.damage import Damage
from rbtr_cli.operations.damage.advice import checked
from rbtr_cli.operations.damage.evidence import Evidence
from rbtr_cli.operations.damage.memory import veil_memory, with_damage_memory
from rbtr_cli.operations.damage.patching import changing, patched_frame, preparing, shown_pixels
from rbtr_cli.operations.damage.reuse import reusing
from rbtr_cli.operations.damage.sources import Damaged, damaged_frames
from rbtr_cli.operations.damage.trail import Trail
from rbtr_cli.operations.history import History, Truth
from rbtr_cli.operations.inputs.infrared import infrared_partner
from rbtr_cli.operations.inputs.partners import reference_frames
from rbtr_cli.operations.job import Files, Job, Operation, Outcome, Target, Tell, ignore_events, perform
from rbtr_cli.operations.job.compiling import sharing_compilation
from rbtr_cli.operations.job.memory import PROGRAM
from rbtr_cli.operations.tensors.axes import axes_by_shape
from rbtr_cli.operations.tensors.completion import complete_tensor
from rbtr_cli.options import Preset, Tune
from rbtr_cli.relay import relay
from rbtr_cli.reports.channels import FrameScore
from rbtr_cli.reports.metrics import Score
from rbtr_cli.reports.rows import Row
from rbtr_cli.solving import summarise

Item = TypeVar("Item")

_COPIES_OUTSIDE_SOLVER = 6  # Decoded, blanked, mask, reference, result and encoded.


def restore_file(
    source: Path,
    output: Path | Target,
    damage: Damage,
    *,
    method: str | None = None,
    preset: Preset = Preset.BALANCED,
    tune: Tune = Tune.VISUAL,
    media: MediaSettings = DEFAULTS,
    tell: Tell = ignore_events,
    overwrite: bool = True,
) -> Outcome:
    """What `rbtr complete` does to one file."""
    work = partial(restore, damage=damage, method=method, preset=preset, tune=tune)
    partners = damage.files | (infrared_partner(source) if damage.reads_infrared else {})
    target = output if isinstance(output, Target) else Target(output)
    files = Files(input=source, targets={"output": target}, partners=partners, overwrite=overwrite)
    return perform(Operation(work=work, media=media), files, tell)


def restore(
    job: Job,
    *,
    damage: Damage,
    method: str | None,
    preset: Preset,
    tune: Tune,
    parameters: Mapping[str, Any] | None = None,
) -> Row:
    """Without a `method`, the kind of data chooses it."""
    general, parameters = {"preset": preset, "tune": tune}, parameters or {}
    if is_tensor(job.input, job.media.axes):
        row = complete_tensor(job, damage, method, general, parameters)
    else:
        row = _restore_clip(job, damage, find_method(method or DEFAULT), general, parameters)
    if row["converged"] is False:
        remedy = "; raise --max-iterations" * ("max_iterations" in row["parameters"])
        job.warn(f"{row['method']} did not converge{remedy}")
    asked = {"sample_rate": damage.sample_rate, "seed": damage.seed} if damage.sample_rate else {}
    return row | asked | ({"noise": damage.noise} if damage.noise else {}) | {"version": __version__}


def _restore_clip(
    job: Job, damage: Damage, entry: Method, general: Mapping[str, Any], parameters: Mapping[str, Any]
) -> Row:
    clip = job.open_input()
    if suffix_of(job.input) == ".npy" and job.input.is_file():
        axes_by_shape(job, read_tensor(job.input).shape)
    entry.check_noise(damage.noise)
    settings = entry.settings(entry.given(general, parameters), clip=clip.count > 1)
    spare = _check_memory(job, clip, entry, damage)
    score = FrameScore()
    history, shares, seconds, outcome, lost = History(), 0.0, 0.0, summarise([(0, True)]), 0
    prepare, share = preparing(damage), reusing(lambda missing: np.count_nonzero(missing) / missing.size)
    pieces = Pieces()
    evidence = (Trail if damage.tracking else Evidence)(job, clip)
    with ExitStack() as stack:
        stack.enter_context(job.announce_compiling())
        if entry.staged and spare > 2 * PROGRAM:  # Room for a second process that compiles.
            stack.enter_context(sharing_compilation(by_channel=damage.per_channel and clip.shape[3] > 1))
        frames = checked(job, clip, damage, stack.enter_context(closing(damaged_frames(job, clip, damage))))
        frames = _begun(frames)  # A bad mask or reference shows before anything is written.
        references = None
        if "reference" in job.partners:
            references = _begun(stack.enter_context(closing(reference_frames(job, clip))))
        write = stack.enter_context(job.write_clip(clip))

        def truth_of(damaged: Damaged) -> tuple[Frame | None, np.ndarray | None]:
            if not references:
                return damaged.frame if damage.sample_rate else None, damaged.ignored
            truth, untrue = next(references)
            return truth, union_if_any([damaged.ignored, untrue])

        def problems() -> Iterator[tuple[tuple[Damaged, Truth], DamagedFrame]]:
            checked_size = 0.0
            for number, damaged in enumerate(frames):
                ready, truth = prepare(damaged), cache(partial(truth_of, damaged))
                history.waiting[number] = ready.frame, changing(ready, damage), truth
                veil = ready.missing if damage.translucent else ready.veil
                if veil is not None and (size := share(veil)) > 1.25 * checked_size:
                    _check_memory(job, clip, entry, damage, veil_memory(clip, veil))
                    checked_size = size
                yield (
                    (ready, truth),
                    DamagedFrame(shown_pixels(ready, damage), ready.missing, ready.ignored, veil),
                )

        fill = partial(
            fill_frames,
            method=entry,
            parameters=parameters,
            **general,
            noise=damage.noise and damage.noise * _stretch(clip),
            translucent=damage.may_be_translucent,
            progress=job.advance,
            history=history.record if job.wants("history") else None,
            frame_rate=clip.mean_rate,
            measured=clip.is_measured,
            field_order=clip.field_order,
        )
        for index, ((damaged, reference), completion) in enumerate(relay(fill, problems())):
            del history.waiting[index]
            result = patched_frame(damaged, completion.patches, clip, damage)
            write(result)
            truth, void = reference()
            if truth:
                score.add(truth, result, void)
            if damage.detections or damage.tracking:
                evidence.offer(damaged.frame, damaged.missing, result)
            elif index == clip.count // 2 and job.wants_pictures:
                _show(job, clip, damaged, result, truth, void)
            shares += share(damaged.missing)
            seconds += completion.seconds
            outcome = summarise([outcome, (completion.iterations, completion.converged)])
            lost += completion.interpolated
            pieces = pieces.most(completion.pieces)

    evidence.show()
    if job.wants("history"):
        history.write(job.write_bytes("history"))
    if lost and entry.scope is not Scope.TILE:
        job.warn(
            f"wholly lost frames ({lost}) are interpolated from their neighbours, and not by {entry.name}"
        )
    if damage.translucent and pieces.filled and not pieces.undone:
        job.warn(
            "the scene is not seen to show through anything marked, so all of it was filled; "
            "if it does show, give a mask that follows the mark's outline, or else drop --translucent"
        )
    return {
        "method": entry.name,
        "parameters": settings,
        "seconds": seconds,
        "frames": clip.count,
        "missing_fraction": float(shares / clip.count),
        **({"undone_pieces": pieces.undone, "filled_pieces": pieces.filled} if any(pieces) else {}),
        "iterations": outcome[0],
        "converged": outcome[1],
        **score.result(),
    }


def _stretch(clip: Clip) -> float:
    """From the file's units to the frames', in which a depth such as 10 or 12 bits fills the type."""
    with closing(clip.frames()) as frames:
        planes = next(frames).planes
    top = planes.coding.layout.top if planes else clip.metadata.top
    return white(clip.dtype) / top if top else 1


def _begun(items: Iterator[Item]) -> Iterator[Item]:
    return chain([next(items)], items)


def _check_memory(job: Job, clip: Clip, method: Method, damage: Damage, marks: int = 0) -> int:
    """marks: the bytes that reading translucent marks takes."""
    waiting = min(clip.count, WINDOW) - 1
    held = (_COPIES_OUTSIDE_SOLVER + waiting) * math.prod(clip.shape[1:]) * clip.dtype.itemsize

    def needed(method: Method) -> int:
        # Of a clip only the damage's surroundings are solved, which is seldom more than a few frames' worth.
        is_whole = damage.sample_rate or damage.noise or method.scope is not Scope.TILE
        count = clip.count if is_whole else min(clip.count, 4)
        solvers = [method, CLEANER] if damage.noise and method.scope is Scope.TILE else [method]
        solving = max(memory_needed((count, *clip.shape[1:]), solver) for solver in solvers)
        return marks + with_damage_memory(clip, damage, held + solving)

    def remedy(available: int) -> str:
        able = [other for other in METHODS.values() if other.denoises or not damage.noise]
        fitting = [other.name for other in able if needed(other) <= available]
        return (
            f"use --method {fitting[0]}, which fits" if fitting else "no method fits, so crop it into parts"
        )

    return job.check_memory(needed(method), method.name + " with its translucent marks" * bool(marks), remedy)


def _show(
    job: Job, clip: Clip, damaged: Damaged, result: Frame, truth: Frame | None, void: np.ndarray | None
) -> None:
    from rbtr_cli.reports.sheet import with_holes, within_range

    frame, missing, *_ = damaged
    share, score = np.count_nonzero(missing) / missing.size, Score()
    if truth:
        score.add(truth.pixels, result.pixels, void)
    quality = f", {score.result()['psnr']:.2f} dB" if score.result() else ""
    where = f", frame {clip.count // 2}" if clip.count > 1 else ""
    before, frame, result = within_range([truth or frame, frame, result], void)
    views = {
        ("Reference" if truth else "Input") + where: before,
        f"{share:.1%} missing": with_holes(frame, missing),
        f"Restored{quality}": result,
    }
    job.show(views, clip.metadata.icc)
