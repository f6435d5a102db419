"""Fit a clip to what an output format can hold, and name all that is lost on the way."""

import io
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from PIL import Image

from rbtr_cli.media.capacity import Capacity
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.depth import rescale, white
from rbtr_cli.media.settings import Warn

# Primaries and transfers of video that look right when they are taken for sRGB.
_PLAIN_COLOURS = ("bt709", "bt470m", "bt470bg", "smpte170m", "smpte240m", "iec61966-2-1", "bt2020-10")


def fit(clip: Clip, capacity: Capacity, warn: Warn) -> tuple[Clip, Callable[[Frame], Frame]]:
    """The clip as it will be written, and the function that makes its frames so."""
    metadata, has = clip.metadata, capacity.has
    dtype = clip.dtype
    if dtype != np.uint8 and not has("16-bit" if dtype == np.uint16 else "float"):
        dtype = np.dtype(np.uint16 if has("16-bit") else np.uint8)
    channels = clip.shape[3] if has(clip.colours.lower()) else 3
    has_alpha = clip.has_alpha and has("alpha")
    fitted = replace(
        metadata,
        icc=metadata.icc if has("icc") and channels == clip.shape[3] else None,
        exif=metadata.exif if has("exif") else None,
        dpi=metadata.dpi if has("dpi") else None,
        cmyk=channels == 4,
        bilevel=metadata.bilevel and has("1-bit") and (channels, dtype, has_alpha) == (1, np.uint8, False),
    )
    depth = (
        "floats (0 to 1 is kept, the rest clipped)" if clip.dtype.kind == "f" else "more than 8 bits a sample"
    )
    unusual = [tag for tag in (metadata.primaries, metadata.transfer) if tag and tag not in _PLAIN_COLOURS]
    losses = {
        depth: dtype != clip.dtype,
        "the 1-bit depth": metadata.bilevel and not fitted.bilevel,
        f"{clip.colours} (it becomes RGB)": channels != clip.shape[3],
        "alpha (it is laid over white)": clip.has_alpha and not has_alpha,
        "the ICC profile": metadata.icc != fitted.icc,
        "the EXIF data": metadata.exif != fitted.exif,
        "the DPI": metadata.dpi != fitted.dpi,
        f"the colour tags ({', '.join(unusual)})": bool(unusual) and not has("tags"),
        **dict.fromkeys(clip.tracks.names if clip.tracks and not has("tracks") else (), True),
        "the uneven frame times": clip.count > 1 and bool(metadata.durations) and not has("timing"),
    }
    if lost := [name for name, is_lost in losses.items() if is_lost]:
        warn(f"{capacity.name} cannot keep {', '.join(lost)}")
    if capacity.lossy:
        warn(f"{capacity.name} is lossy, so known pixels change too; .png, .tif and .mkv are lossless")

    def convert(frame: Frame) -> Frame:
        pixels, alpha = frame.pixels, frame.alpha
        if channels != pixels.shape[2]:
            pixels = to_rgb(pixels, metadata.icc)
        if alpha is not None and not has_alpha:
            pixels, alpha = over_white(pixels, alpha), None
        # Stored video samples come with their own format, which the writer compares with its own.
        return Frame(rescale(pixels, dtype), None if alpha is None else rescale(alpha, dtype), frame.planes)

    shape = (*clip.shape[:3], channels)
    return replace(clip, shape=shape, dtype=dtype, has_alpha=has_alpha, metadata=fitted), convert


def to_rgb(pixels: np.ndarray, icc: bytes | None = None) -> np.ndarray:
    """Grey, RGB or CMYK as RGB. CMYK goes through its profile, if it has a usable one."""
    if pixels.shape[2] < 4:
        return pixels if pixels.shape[2] == 3 else pixels.repeat(3, axis=2)
    from PIL import ImageCms

    inks = Image.frombytes("CMYK", pixels.shape[1::-1], rescale(pixels, np.uint8).tobytes())
    rgb = None
    if icc:
        with suppress(ImageCms.PyCMSError):
            screen = ImageCms.createProfile("sRGB")
            rgb = ImageCms.profileToProfile(inks, io.BytesIO(icc), screen, outputMode="RGB")
    return rescale(np.asarray(rgb or inks.convert("RGB")), pixels.dtype)


def over_white(pixels: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    opacity = rescale(alpha, np.float32)[..., None]
    paper = 0.0 if pixels.shape[2] == 4 else white(pixels.dtype)
    return rescale(pixels * opacity + paper * (1 - opacity), pixels.dtype, full_scale=white(pixels.dtype))
