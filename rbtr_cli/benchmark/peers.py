"""Other people's inpainting, which takes whole-pixel masks (H, W), and which peers can run."""

import math
from importlib import import_module

import numpy as np

from rbtr_cli.benchmark.look.features import NETWORK, WEIGHTS, network
from rbtr_cli.benchmark.peer_codecs import CODECS
from rbtr_cli.benchmark.timing import command_folder
from rbtr_cli.errors import RbtrError
from rbtr_cli.media.video.ffmpeg import run_ffmpeg

SAM = "sam2, from a box"
TUCKER, CP = "TensorLy's Tucker", "TensorLy's CP"
_FETCH = "install the extra sam, and run `rbtr track` once with --tracker sam2, which fetches the model"
_INSTALL = "in the checkout, run: pip install '.[bench]'"
_UPGRADE = "run: pip install --upgrade pillow imagecodecs imageio-ffmpeg"
_LOOK = f"in the checkout, run: pip install '.[look]'; its first run fetches {WEIGHTS} from Hugging Face"
_MODULES = {
    "biharmonic": "skimage",
    "Telea": "cv2",
    "FSR_FAST": "cv2.xphoto",
    "SHIFTMAP": "cv2.xphoto",
    "PyPatchMatch": "patchmatch",
    TUCKER: "tensorly",
    CP: "tensorly",
}
COLOUR_SPACES = ("Lab", "YCrCb", "BGR")  # SHIFTMAP's only setting. None is the best for every hole.


def is_installed(name: str) -> bool:
    """Whether a peer can run. The project's own methods always can, but for `sam2`."""
    if name == SAM:
        return _has_model()
    if name in CODECS:
        return any(encoder.works for encoder in CODECS[name])
    if name == NETWORK:
        return network() is not None
    try:
        return name not in _MODULES or bool(import_module(_MODULES[name]))
    except ImportError:
        return False


def _has_model() -> bool:
    from rbtr_cli.tracking.sam.model import load_model

    try:
        return bool(load_model(None, may_download=False))
    except RbtrError:
        return False


def skipped_note(name: str) -> str:
    remedy = {NETWORK: _LOOK, SAM: _FETCH}.get(name, _INSTALL if name in _MODULES else _UPGRADE)
    return f"Skipped, as it is not installed: {name}. To add it, {remedy}"


def ffmpeg_filtered(samples: np.ndarray, size: tuple[int, ...], pix_fmt: str, graph: str) -> np.ndarray:
    """Frames of this height and width, as the bytes of a raw layout, after ffmpeg's filters."""
    raw = ["-f", "rawvideo", "-pix_fmt", pix_fmt]
    source = [*raw, "-s", f"{size[1]}x{size[0]}", "-i", "pipe:0"]
    with command_folder() as folder:
        run_ffmpeg(
            [*source, "-vf", graph, "-fps_mode", "passthrough", *raw], folder / "out", samples.tobytes()
        )
        return np.fromfile(folder / "out", np.uint8).reshape(-1, *samples.shape[1:])


def biharmonic(picture: np.ndarray, missing: np.ndarray) -> np.ndarray:
    from skimage.restoration import inpaint_biharmonic

    return np.rint(255 * inpaint_biharmonic(picture, missing, channel_axis=-1)).astype(np.uint8)


def telea(picture: np.ndarray, missing: np.ndarray) -> np.ndarray:
    import cv2

    return cv2.inpaint(picture, missing.astype(np.uint8), 3, cv2.INPAINT_TELEA)


def fsr_fast(picture: np.ndarray, missing: np.ndarray) -> np.ndarray:
    from cv2 import xphoto

    # It wants BGR, and a mask of what is known.
    result = np.empty_like(picture)
    xphoto.inpaint(picture[..., ::-1].copy(), (~missing).astype(np.uint8), result, xphoto.INPAINT_FSR_FAST)
    return result[..., ::-1]


def tensorly_fill(model: str, damaged: np.ndarray, missing: np.ndarray, *, rank: float) -> np.ndarray:
    """A masked fit, from the known entries' mean. Tucker's rank is a share of each mode."""
    from tensorly.decomposition import parafac, tucker

    start, options = (
        np.where(missing, damaged[~missing].mean(), damaged),
        {"mask": ~missing, "random_state": 0},
    )
    if model == CP:
        return parafac(start, rank, n_iter_max=200, init="random", tol=1e-6, **options).to_tensor()
    ranks = [min(max(round(rank * size), 2), size) for size in start.shape]
    ranks = [min(one, math.prod(ranks) // one) for one in ranks]  # More than the others' product is no rank.
    return tucker(start, ranks, n_iter_max=200, tol=1e-6, **options).to_tensor()


def patchmatch(picture: np.ndarray, missing: np.ndarray) -> np.ndarray:
    from patchmatch import inpaint

    return inpaint(picture, missing.astype(np.uint8), patch_size=3)


def shift_map(picture: np.ndarray, missing: np.ndarray, space: str) -> np.ndarray:
    import cv2

    there, back = (getattr(cv2, f"COLOR_{way}") for way in (f"RGB2{space}", f"{space}2RGB"))
    result, known = np.zeros_like(picture), ~missing * np.uint8(255)
    cv2.xphoto.inpaint(cv2.cvtColor(picture, there), known, result, cv2.xphoto.INPAINT_SHIFTMAP)
    return np.where(missing[..., None], cv2.cvtColor(result, back), picture)
