"""Restore one input: frames stream from the reader through the solver to the writer."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from rbtr_cli.completion.api import complete_frames, memory_needed
from rbtr_cli.completion.stream import WINDOW
from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.depth import black_or_white, white
from rbtr_cli.media.masks import looks_inverted, whole_pixels
from rbtr_cli.media.settings import DEFAULTS, MediaSettings
from rbtr_cli.operations.damage import Damage
from rbtr_cli.operations.job import Files, Job, Operation, Outcome, Target, Tell, ignore_events, perform
from rbtr_cli.operations.partners import frames_with_masks, reference_frames
from rbtr_cli.options import Method, Preset, TvOptions
from rbtr_cli.pixels import replaced
from rbtr_cli.reports.metrics import Score
from rbtr_cli.reports.rows import Row

_COPIES_OUTSIDE_SOLVER = 6  # Decoded, blanked, mask, reference, result and encoded.


def restore_file(
    source: Path,
    output: Path,
    damage: Damage,
    *,
    method: Method = Method.RB_NONLOCAL,
    preset: Preset = Preset.BALANCED,
    media: MediaSettings = DEFAULTS,
    tell: Tell = ignore_events,
) -> Outcome:
    """What `rbtr complete` does to one file. The caller decides whether `output` may be replaced."""
    work = partial(restore, damage=damage, method=method, preset=preset, tv=None)
    partners = {"mask": damage.mask} if damage.mask else {}
    files = Files(input=source, targets={"output": Target(output)}, partners=partners)
    return perform(Operation(work=work, media=media), files, tell)


def restore(job: Job, *, damage: Damage, method: Method, preset: Preset, tv: TvOptions | None) -> Row:
    clip = job.open_input()
    _check_memory(job, clip, method)
    score, shares, seconds, iterations, verdicts = Score(), 0.0, 0.0, 0, set()
    pending: deque[tuple[Frame, np.ndarray]] = deque()
    with ExitStack() as stack:
        references = None
        if "reference" in job.partners:
            references = stack.enter_context(closing(reference_frames(job, clip)))
        pairs = _checked(
            job, stack.enter_context(closing(frames_with_masks(job, clip, damage))), clip, damage
        )
        pairs = chain([next(pairs)], pairs)  # A bad mask shows before anything is written.
        write = stack.enter_context(job.write_clip(clip))
        stack.enter_context(job.announce_compiling())

        def problems() -> Iterator[tuple[np.ndarray, np.ndarray]]:
            for frame, missing in pairs:
                pending.append((frame, missing))
                yield frame.pixels, _hidden(frame, missing, damage)

        solved = complete_frames(problems(), method=method, preset=preset, tv=tv, progress=job.advance)
        for index, completion in enumerate(solved):
            frame, missing = pending.popleft()
            result = _filled(frame, missing, completion.image, clip, damage)
            write(result)
            truth = next(references) if references else frame if damage.sample_rate else None
            if truth:
                score.add(truth.pixels, result.pixels)
            if index == clip.count // 2 and job.wants_pictures:
                _show(job, clip, frame, missing, result, truth)
            shares += np.count_nonzero(missing) / missing.size
            seconds += completion.seconds
            iterations = max(iterations, completion.iterations)
            verdicts.add(completion.converged)

    if not shares:
        hint = "" if damage.sample_rate else "; in a mask, white is missing"
        job.warn(f"nothing is missing, so the output equals the input{hint}")
    converged = all(verdicts - {None}) if verdicts - {None} else None
    if converged is False:
        job.warn(f"{method} did not converge" + "; raise --max-iterations" * (method is Method.RBTR_TV))
    return {
        "method": str(method),
        "seconds": seconds,
        "frames": clip.count,
        "missing_fraction": float(shares / clip.count),
        "iterations": iterations,
        "converged": converged,
        **score.result(),
    }


def _check_memory(job: Job, clip: Clip, method: Method) -> None:
    waiting = min(clip.count, WINDOW) - 1  # Each as RGB and as stored samples.
    held = (_COPIES_OUTSIDE_SOLVER + 2 * waiting) * math.prod(clip.shape[1:]) * clip.dtype.itemsize

    def remedy(available: int) -> str:
        fitting = [other for other in Method if held + memory_needed(clip.shape, other) <= available]
        return (
            f"use --method {fitting[0]}, which fits" if fitting else "no method fits, so crop it into parts"
        )

    job.check_memory(held + memory_needed(clip.shape, method), method, remedy)


def _checked(
    job: Job, pairs: Iterable[tuple[Frame, np.ndarray]], clip: Clip, damage: Damage
) -> Iterator[tuple[Frame, np.ndarray]]:
    """Pass the frames on, and speak up about masks that cannot be what was meant."""
    flip = "drop --invert-mask" if damage.invert_mask else "pass --invert-mask"
    anything_known = False
    for index, (frame, missing) in enumerate(pairs, 1):
        if not anything_known and not missing.all():
            anything_known = True
            if damage.sample_rate is None and looks_inverted(missing):
                job.warn(f"most of the picture is missing, so the mask looks inverted; if it is, {flip}")
        if not anything_known and index == clip.count:
            source = f"the mask {job.partners['mask']}" if damage.mask else "this choice"
            remedy = (
                "raise --sample-rate" if damage.sample_rate else f"white is missing, so mend it or {flip}"
            )
            raise RbtrError(f"{source} leaves no pixel known; {remedy}")
        yield frame, missing


def _hidden(frame: Frame, missing: np.ndarray, damage: Damage) -> np.ndarray:
    """What the solver may not believe."""
    if frame.planes and damage.sample_rate is None and missing.ndim == 2:
        # In subsampled video a logo's colour is also in the pixels that share its chroma samples.
        # Hide those too, unless the mask is so scattered that little would be left.
        tainted = frame.planes.sharing_chroma(missing)
        if 2 * np.count_nonzero(~tainted) >= np.count_nonzero(~missing):
            missing = tainted
    if frame.pixels.dtype.kind == "f" and not (np.isfinite(frame.pixels) | np.atleast_3d(missing)).all():
        raise RbtrError("it has NaN or infinite values that are not marked missing; use --missing nan first")
    return missing


def _filled(frame: Frame, missing: np.ndarray, solved: np.ndarray, clip: Clip, damage: Damage) -> Frame:
    if clip.metadata.bilevel:
        solved = black_or_white(solved)
    alpha = frame.alpha
    if alpha is not None and (damage.missing or "").lower() == "alpha":
        alpha = np.where(missing, alpha.dtype.type(white(alpha.dtype)), alpha)
    if frame.planes is None:
        return Frame(solved, alpha)
    planes = frame.planes.patched(solved, alpha, whole_pixels(missing))
    return Frame(replaced(frame.pixels, missing, solved), alpha, planes)


def _show(
    job: Job, clip: Clip, frame: Frame, missing: np.ndarray, result: Frame, truth: Frame | None
) -> None:
    from rbtr_cli.reports.metrics import psnr
    from rbtr_cli.reports.sheet import with_holes

    share = np.count_nonzero(missing) / missing.size
    quality = f", {psnr(truth.pixels, result.pixels):.2f} dB" if truth else ""
    where = f", frame {clip.count // 2}" if clip.count > 1 else ""
    views = {
        ("Reference" if truth else "Input") + where: truth or frame,
        f"{share:.1%} missing": with_holes(frame, missing),
        f"Restored{quality}": result,
    }
    job.show(views, clip.metadata.icc)
