"""One method on one damaged sample. An edit here outdates every stored completion."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rbtr_cli.benchmark.cells import Outcome
from rbtr_cli.clock import work_time
from rbtr_cli.errors import RbtrError
from rbtr_cli.imaging.boxes import paste, whole
from rbtr_cli.inpainting.api import complete
from rbtr_cli.media.clip import Frame
from rbtr_cli.media.masks import sampled_masks
from rbtr_cli.methods.entry import Method
from rbtr_cli.reports.metrics import Score, psnr
from rbtr_cli.reports.rows import Row
from rbtr_cli.reports.sheet import with_holes
from rbtr_cli.solving import Iteration

SEED = 0
PER_CHANNEL, WHOLE_PIXEL = "per channel", "whole pixel"
ORIGINAL, INPUT, RESULT, LAST_FRAME = "Original", "Input", "Result", ", last frame"


@dataclass(frozen=True)
class Contender:
    """A line of a table: a method with its parameters, or a function that fills one frame.

    labels: further columns of its rows.
    """

    label: str
    method: Method | Callable[[np.ndarray, np.ndarray], np.ndarray]
    parameters: Mapping[str, Any] = field(default_factory=dict)
    labels: Row = field(default_factory=dict)

    def fill(self, damaged: np.ndarray, missing: np.ndarray, **options: Any) -> tuple[np.ndarray, Row]:
        if not isinstance(self.method, Method):
            frames = [self.method(*pair) for pair in zip(_frames(damaged), _frames(missing), strict=True)]
            return np.stack(frames).reshape(damaged.shape), {"converged": None}
        done = complete(
            damaged, missing, method=self.method, parameters=self.parameters, tune="psnr", **options
        )
        return done.image, {"converged": done.converged, "iterations": done.iterations}


def random_mask(shape: tuple[int, ...], rate: float, sampling: str, seed: int = SEED) -> np.ndarray:
    """What `rbtr complete --sample-rate` takes away, in the shape of the pixels."""
    if sampling == PER_CHANNEL:
        return next(sampled_masks(shape, rate, seed))
    return np.broadcast_to(next(sampled_masks(shape[:-1], rate, seed))[..., None], shape)


def measure(
    contender: Contender,
    clean: np.ndarray,
    missing: np.ndarray,
    *,
    timed: bool,
    pictures: bool,
    history: bool,
) -> Outcome:
    """pictures: keep the first and last frames. history: keep a row for each iteration on a picture."""
    if missing.all() or not missing.any():
        what = "leaves nothing of" if missing.all() else "takes nothing from"
        raise RbtrError(f"the mask {what} a sample of this size; give a larger one, or another mask or rate")
    steps: list[Row] = []

    def record(step: Iteration) -> None:
        paste(step.estimate[0], estimate := clean.copy(), whole(clean.shape))
        figures = {key: getattr(step, key) for key in ("iteration", "change", "objective", "seconds")}
        steps.append(figures | {"psnr": psnr(clean, np.where(missing, estimate, clean))})

    result, figures = restore(contender, clean, missing, history=record if history else None)
    if not timed:
        del figures["seconds"]
    shown: dict[str, np.ndarray] = {}
    ends = {"": 0, LAST_FRAME: -1} if clean.ndim == 4 else {"": 0}
    for suffix, number in ends.items() if pictures else ():
        truth, lost, filled = (_frames(pixels)[number] for pixels in (clean, missing, result))
        damaged = with_holes(Frame(truth), lost).pixels
        shown |= {ORIGINAL + suffix: truth, INPUT + suffix: damaged, RESULT + suffix: filled}
    return Outcome([figures], shown, steps)


def restore(
    contender: Contender, clean: np.ndarray, missing: np.ndarray, **options: Any
) -> tuple[np.ndarray, Row]:
    """Run a method on pixels that are blank where missing. Returns the result and its figures."""
    damaged, start = np.where(missing, 0, clean), work_time()
    result, course = contender.fill(damaged, missing, **options)
    seconds = work_time() - start
    # Some peers disturb known pixels, which a user would put back.
    result = np.where(missing, result, clean)
    return result, score(clean, result) | {"seconds": seconds} | course


def score(clean: np.ndarray, result: np.ndarray) -> Row:
    """PSNR, RSE and SSIM, as the other subcommands report them."""
    total = Score()
    for pair in zip(_frames(clean), _frames(result), strict=True):
        total.add(*pair)
    return {key: total.result()[key] for key in ("psnr", "rse", "ssim")}


def _frames(pixels: np.ndarray) -> np.ndarray:
    return pixels.reshape(-1, *pixels.shape[-3:])
