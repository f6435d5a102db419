"""Other people's inpainting and codecs. The inpainting ones take whole-pixel masks (H, W)."""

import io
from importlib import import_module
from typing import Any

import numpy as np
from PIL import Image, features

_INSTALL = "in the checkout, run: pip install '.[bench]'"
CODECS: dict[str, dict[str, Any]] = {"JPEG": {"optimize": True}, "WebP": {}, "AVIF": {}}
_MODULES = {"biharmonic": "skimage", "Telea": "cv2", "FSR_FAST": "cv2.xphoto", "plots": "matplotlib"}


def is_installed(name: str) -> bool:
    """Whether a peer can run. The project's own methods always can."""
    if name in CODECS:
        return bool(features.check("jpg" if name == "JPEG" else name.lower()))
    try:
        return name not in _MODULES or bool(import_module(_MODULES[name]))
    except ImportError:
        return False


def skipped_note(name: str) -> str:
    remedy = "run: pip install --upgrade pillow" if name in CODECS else _INSTALL
    return f"Skipped, as it is not installed: {name}. To add it, {remedy}"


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


def encode(codec: str, picture: np.ndarray, **settings: Any) -> bytes:
    stream = io.BytesIO()
    Image.fromarray(picture).save(stream, codec.upper(), **CODECS[codec], **settings)
    return stream.getvalue()


def decode(data: bytes) -> np.ndarray:
    with Image.open(io.BytesIO(data)) as image:
        return np.array(image.convert("RGB"))
