"""Every way to fill in pixels that the suites compare, by the name that the tables show."""

import time
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from rbtr_cli.benchmark import baselines, peers
from rbtr_cli.inpainting.api import complete
from rbtr_cli.lowrank.rbtr_tv.model import rb_model
from rbtr_cli.media.masks import sampled_masks
from rbtr_cli.options import Preset, Tune, TvOptions
from rbtr_cli.reports.metrics import Score
from rbtr_cli.reports.rows import Row

SEED = 0
PER_CHANNEL, WHOLE_PIXEL = "per channel", "whole pixel"

FAST, BALANCED, BEST = "rb-nonlocal fast", "rb-nonlocal balanced", "rb-nonlocal best"
TV, SMOOTH = "rbtr-tv", "smooth"
BIHARMONIC, TELEA, FSR = "biharmonic", "Telea", "FSR_FAST"
DELOGO = "ffmpeg's delogo"
PATCHMATCH, SHIFTMAP = "PyPatchMatch", "SHIFTMAP"
TRAIN, RING = "SiLRTC-TT", "real ring (RTRC without its outlier term)"
FRAME_BY_FRAME, NONLOCAL_CHANNELS = f"{BALANCED}, frame by frame", f"{BALANCED}, channel by channel"
TV_MODE, TV_CHANNELS = "rbtr-tv, colour as a mode", "rbtr-tv, channel by channel"
RB_RING, RING_CHANNELS = "RB ring without TV", "real ring, channel by channel"
OWN, PEERS = (BEST, BALANCED, FAST, SMOOTH, TV), (BIHARMONIC, FSR, TELEA)
VISUAL_FAST, VISUAL_BALANCED, VISUAL_BEST = "fast, visual", "balanced, visual", "best, visual"
LEAST_ERROR = "balanced, psnr"
# For the suites that score the look. All the others ask for the tune "psnr".
TUNED = {
    VISUAL_BEST: (Preset.BEST, Tune.VISUAL),
    VISUAL_BALANCED: (Preset.BALANCED, Tune.VISUAL),
    VISUAL_FAST: (Preset.FAST, Tune.VISUAL),
    LEAST_ERROR: (Preset.BALANCED, Tune.PSNR),
}

# From damaged pixels and a mask of their shape, to the result and whether it converged.
Solver = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, bool | None]]


def random_mask(shape: tuple[int, ...], rate: float, sampling: str) -> np.ndarray:
    """What `rbtr complete --sample-rate` takes away, in the shape of the pixels."""
    if sampling == PER_CHANNEL:
        return next(sampled_masks(shape, rate, SEED))
    return np.broadcast_to(next(sampled_masks(shape[:-1], rate, SEED))[..., None], shape)


def restore(method: str, clean: np.ndarray, missing: np.ndarray) -> tuple[np.ndarray, Row]:
    """Run a method, warm, on pixels that are blank where missing. Returns the result and its figures."""
    _warm_up(method, clean.ndim, bool((missing != missing[..., :1]).any()))
    damaged = np.where(missing, 0, clean)
    start = time.perf_counter()
    result, converged = SOLVERS[method](damaged, missing)
    seconds = time.perf_counter() - start
    # Some peers disturb known pixels, which a user would put back.
    result = np.where(missing, result, clean)
    return result, score(clean, result) | {"seconds": seconds, "converged": converged}


def tuned_fill(name: str, damaged: np.ndarray, missing: np.ndarray, frame_rate: float = 30) -> np.ndarray:
    preset, tune = TUNED[name]
    return complete(damaged, missing, preset=preset, tune=tune, frame_rate=frame_rate).image


def score(clean: np.ndarray, result: np.ndarray) -> Row:
    """PSNR, RSE and SSIM, as the other subcommands report them."""
    total = Score()
    for pair in zip(_frames(clean), _frames(result), strict=True):
        total.add(*pair)
    return {key: total.result()[key] for key in ("psnr", "rse", "ssim")}


@cache
def _warm_up(method: str, axes: int, per_channel: bool) -> None:
    """Keep imports and the loading of kernels out of the timed call."""
    shape = (3, 32, 32, 3)[-axes:]
    missing = random_mask(shape, 0.5, PER_CHANNEL if per_channel else WHOLE_PIXEL)
    SOLVERS[method](np.where(missing, 0, np.indices(shape).sum(axis=0) * 3).astype(np.uint8), missing)


def _frames(pixels: np.ndarray) -> np.ndarray:
    return pixels.reshape(-1, *pixels.shape[-3:])


def _own(method: str, preset: str, pixels: np.ndarray, missing: np.ndarray) -> tuple[np.ndarray, bool | None]:
    result = complete(pixels, missing, method=method, preset=preset, tune="psnr")
    return result.image, result.converged


def _each_frame(
    fill: Callable[[np.ndarray, np.ndarray], np.ndarray], pixels: np.ndarray, missing: np.ndarray
) -> tuple[np.ndarray, None]:
    frames = [fill(*pair) for pair in zip(_frames(pixels), _frames(missing), strict=True)]
    return np.stack(frames).reshape(pixels.shape), None


def _peer(fill: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> Solver:
    return partial(_each_frame, lambda frame, missing: fill(frame, missing[..., 0].copy()))


def _each_channel(picture: np.ndarray, missing: np.ndarray) -> np.ndarray:
    return np.dstack(
        [complete(picture[..., channel], missing[..., channel], tune="psnr").image for channel in range(3)]
    )


SOLVERS: dict[str, Solver] = {
    BEST: partial(_own, "rb-nonlocal", "best"),
    BALANCED: partial(_own, "rb-nonlocal", "balanced"),
    FAST: partial(_own, "rb-nonlocal", "fast"),
    SMOOTH: partial(_own, "smooth", "balanced"),
    TV: partial(_own, "rbtr-tv", "balanced"),
    FRAME_BY_FRAME: partial(_each_frame, lambda frame, missing: complete(frame, missing, tune="psnr").image),
    NONLOCAL_CHANNELS: partial(_each_frame, _each_channel),
    BIHARMONIC: _peer(peers.biharmonic),
    FSR: _peer(peers.fsr_fast),
    TELEA: _peer(peers.telea),
    TRAIN: partial(baselines.solve_model, baselines.tensor_train, baselines.WITHOUT_TV),
    RING: partial(baselines.solve_model, baselines.colour_as_mode, baselines.WITHOUT_TV),
    RB_RING: partial(baselines.solve_model, rb_model, baselines.WITHOUT_TV),
    RING_CHANNELS: partial(baselines.solve_model, baselines.channel_by_channel, baselines.WITHOUT_TV),
    TV_MODE: partial(baselines.solve_model, baselines.colour_as_mode, TvOptions()),
    TV_CHANNELS: partial(baselines.solve_model, baselines.channel_by_channel, TvOptions()),
}
