"""The names that the tables show: those of the table of methods, some variants of these, and the peers."""

from collections.abc import Callable

import numpy as np

from rbtr_cli.benchmark import peers
from rbtr_cli.benchmark.trial import Contender
from rbtr_cli.inpainting.api import complete
from rbtr_cli.methods.table import RB_NONLOCAL, find_method
from rbtr_cli.options import Preset, Tune

RATES, USUAL_RATE, CLIP_RATE = (0.05, 0.1, 0.15, 0.2), 0.2, 0.1

FAST, BALANCED, BEST = "rb-nonlocal fast", "rb-nonlocal balanced", "rb-nonlocal best"
TV, SMOOTH = "rbtr-tv", "smooth"
BIHARMONIC, TELEA, FSR = "biharmonic", "Telea", "FSR_FAST"
DELOGO = "ffmpeg's delogo"
PATCHMATCH, SHIFTMAP = "PyPatchMatch", "SHIFTMAP"
FRAME_BY_FRAME, NONLOCAL_CHANNELS = f"{BALANCED}, frame by frame", f"{BALANCED}, channel by channel"
RINGS = (TV, "rbtr-tv-plus")
OWN, PEERS = (BEST, BALANCED, FAST, SMOOTH, *RINGS), (BIHARMONIC, FSR, TELEA)
VISUAL_FAST, VISUAL_BALANCED, VISUAL_BEST = "fast, visual", "balanced, visual", "best, visual"
LEAST_ERROR = "balanced, psnr"
# For the suites that score the look. All the others ask for the tune "psnr".
TUNED = {
    VISUAL_BEST: (Preset.BEST, Tune.VISUAL),
    VISUAL_BALANCED: (Preset.BALANCED, Tune.VISUAL),
    VISUAL_FAST: (Preset.FAST, Tune.VISUAL),
    LEAST_ERROR: (Preset.BALANCED, Tune.PSNR),
}


def contender(name: str) -> Contender:
    """Whatever `rbtr complete --method` takes, or a variant, or a peer."""
    return next((one for one in _OTHERS if one.label == name), None) or Contender(name, find_method(name))


def tuned_fill(name: str, damaged: np.ndarray, missing: np.ndarray, frame_rate: float = 30) -> np.ndarray:
    preset, tune = TUNED[name]
    return complete(damaged, missing, preset=preset, tune=tune, frame_rate=frame_rate).image


def _peer(name: str, fill: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> Contender:
    return Contender(name, lambda frame, missing: fill(frame, missing[..., 0].copy()))


def _alone(picture: np.ndarray, missing: np.ndarray) -> np.ndarray:
    return tuned_fill(LEAST_ERROR, picture, missing)


def _each_channel(picture: np.ndarray, missing: np.ndarray) -> np.ndarray:
    return np.dstack([_alone(picture[..., channel], missing[..., channel]) for channel in range(3)])


_OTHERS = (
    *(Contender(f"{RB_NONLOCAL.name} {preset}", RB_NONLOCAL, {"preset": preset}) for preset in Preset),
    Contender(FRAME_BY_FRAME, _alone),
    Contender(NONLOCAL_CHANNELS, _each_channel),
    _peer(BIHARMONIC, peers.biharmonic),
    _peer(FSR, peers.fsr_fast),
    _peer(TELEA, peers.telea),
)
