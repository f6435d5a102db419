"""Fit a clip to what an output format can hold, and name all that is lost on the way."""

import io
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rbtr_cli.media.capacity import LOSSY, Capacity
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.depth import holds_numbers, rescale, white
from rbtr_cli.media.metadata import Metadata
from rbtr_cli.media.pictures.previews.carried import without_previews
from rbtr_cli.media.settings import Warn

# Primaries and transfers of video that look right when they are taken for sRGB.
_PLAIN_COLOURS = ("bt709", "bt470m", "bt470bg", "smpte170m", "smpte240m", "iec61966-2-1", "bt2020-10")


def fit(clip: Clip, capacity: Capacity, warn: Warn) -> tuple[Clip, Callable[[Frame], Frame]]:
    """The clip as it will be written, and the function that makes its frames so."""
    metadata, has = clip.metadata, capacity.has
    dtype, own = _type_for(clip.dtype, capacity), clip.shape[3] - metadata.bands
    colours = own if own == 3 or has("grey" if own == 1 else "cmyk") else 3
    bands, lab = metadata.bands * has("bands"), metadata.lab and has("lab")
    has_alpha, premultiplied = (
        clip.has_alpha and has("alpha"),
        metadata.premultiplied and has("premultiplied"),
    )
    form = (dtype, colours + bands, has_alpha)
    if form != (clip.dtype, clip.shape[3], clip.has_alpha):
        metadata = metadata.detached()  # Samples of another form cannot be copied from their file.
    fitted = replace(
        metadata,
        icc=metadata.icc if has("icc") and (colours, lab) == (own, metadata.lab) else None,
        exif=metadata.exif if has("exif") else None,
        xmp=metadata.xmp if has("xmp") else None,
        iptc=metadata.iptc if has("iptc") else None,
        dpi=metadata.dpi if has("dpi") else None,
        nodata=metadata.nodata if has("nodata") else None,
        cmyk=colours == 4,
        lab=lab,
        bands=bands,
        premultiplied=premultiplied,
        bilevel=metadata.bilevel and has("1-bit") and form == (np.uint8, 1, False),
        extras=tuple(extra for extra in metadata.extras if has(extra.kind)),
    )
    result = replace(
        clip, shape=(*clip.shape[:3], form[1]), dtype=dtype, has_alpha=has_alpha, metadata=fitted
    )
    lost = [*_lost_of_samples(clip, result), *_lost_of_metadata(clip, fitted, capacity)]
    # A reader may offer one thing in two kinds, for the writers of two formats.
    kept = {"", *(extra.name for extra in fitted.extras)}
    named = [extra for extra in metadata.extras if extra.name not in kept]
    if lost := lost + [extra.name for extra in named if extra.kind]:
        warn(f"{capacity.name} cannot keep {', '.join(dict.fromkeys(lost))}")
    if left_out := [extra.name for extra in named if not extra.kind]:
        warn(f"the output leaves out {', '.join(dict.fromkeys(left_out))}")
    result = replace(result, metadata=without_previews(fitted, warn))
    if capacity.lossy:
        warn(LOSSY.format(capacity.name))
    before = (clip.dtype, own, clip.has_alpha, metadata.lab, metadata.premultiplied)
    changes = before != (dtype, colours, has_alpha, lab, premultiplied)

    def convert(frame: Frame) -> Frame:
        pixels, alpha = frame.pixels[..., : own + bands], frame.alpha
        if changes:
            pixels, alpha = _converted(pixels, alpha, metadata, result)
        # Stored video samples come with their own format, which the writer compares with its own.
        return replace(frame, pixels=pixels, alpha=alpha, bands=bands)

    return result, convert


def _type_for(dtype: np.dtype, capacity: Capacity) -> np.dtype:
    need = "integers" if holds_numbers(dtype) else "float" if dtype.kind == "f" else "16-bit"
    if dtype == np.uint8 or capacity.has(need):
        return dtype
    return np.dtype("f4" if capacity.has("float") else "u2" if capacity.has("16-bit") else "u1")


def _lost_of_samples(clip: Clip, result: Clip) -> list[str]:
    metadata, fitted = clip.metadata, result.metadata
    depth = "more than 8 bits a sample"
    if clip.dtype.kind == "f":
        depth = "floats (0 to 1 is kept, the rest clipped)"
    elif holds_numbers(clip.dtype):
        depth = f"{clip.dtype} samples (values that {result.dtype} holds are kept, the rest clipped)"
    own = clip.shape[3] - metadata.bands
    bands = f"the {metadata.bands} further bands" if metadata.bands > 1 else "the further band"
    is_unmultiplied = result.has_alpha and metadata.premultiplied != fitted.premultiplied
    losses = {
        depth: result.dtype != clip.dtype,
        "the 1-bit depth": metadata.bilevel and not fitted.bilevel,
        f"{'grey' if own == 1 else 'CMYK'} (it becomes RGB)": result.shape[3] - fitted.bands != own,
        "CIELab (it becomes RGB)": metadata.lab != fitted.lab,
        bands: metadata.bands != fitted.bands,
        "alpha (it is laid over white)": clip.has_alpha and not result.has_alpha,
        "premultiplied alpha (it becomes plain)": is_unmultiplied,
    }
    return [name for name, is_lost in losses.items() if is_lost]


def _lost_of_metadata(clip: Clip, fitted: Metadata, capacity: Capacity) -> list[str]:
    metadata, has, is_clip = clip.metadata, capacity.has, clip.count > 1
    unusual = [tag for tag in (metadata.primaries, metadata.transfer) if tag and tag not in _PLAIN_COLOURS]
    losses = {
        "the ICC profile": metadata.icc != fitted.icc,
        "the EXIF data": metadata.exif != fitted.exif,
        "the XMP data": metadata.xmp != fitted.xmp,
        "the IPTC data": metadata.iptc != fitted.iptc,
        "the DPI": metadata.dpi != fitted.dpi,
        "the pixel aspect": metadata.pixel_aspect not in (None, 1) and not has("aspect"),
        "the field order": bool(metadata.field_order) and not has("fields"),
        "the nodata value": metadata.nodata is not None and fitted.nodata is None,
        f"the colour tags ({', '.join(unusual)})": bool(unusual) and not has("tags"),
        **dict.fromkeys(clip.tracks.names if clip.tracks and not has("tracks") else (), True),
        "the uneven frame times": is_clip and bool(metadata.durations) and not has("timing"),
        "the number of plays": is_clip and (metadata.plays or 0) > 1 and not has("loop"),
    }
    return [name for name, is_lost in losses.items() if is_lost]


def _converted(
    pixels: np.ndarray, alpha: np.ndarray | None, metadata: Metadata, result: Clip
) -> tuple[np.ndarray, np.ndarray | None]:
    fitted = result.metadata
    if holds_numbers(pixels.dtype):
        pixels, alpha = rescale(pixels, result.dtype), None if alpha is None else rescale(alpha, result.dtype)
    colour, bands = np.split(pixels, [pixels.shape[2] - fitted.bands], axis=2)
    if alpha is not None and metadata.premultiplied != fitted.premultiplied:
        colour = rescale(colour / np.where(alpha > 0, alpha, 1).astype(float)[..., None], colour.dtype)
    if metadata.lab != fitted.lab:
        colour = _lab_to_rgb(colour)
    if colour.shape[2] + fitted.bands != result.shape[3]:
        colour = to_rgb(colour, metadata.icc)
    if alpha is not None and not result.has_alpha:
        colour, alpha = over_white(colour, alpha), None
    pixels = np.dstack([colour, bands]) if fitted.bands else colour
    return rescale(pixels, result.dtype), None if alpha is None else rescale(alpha, result.dtype)


def _lab_to_rgb(pixels: np.ndarray) -> np.ndarray:
    import cv2

    lab = rescale(pixels, np.float32) * np.array([100, 255, 255], "f4") - np.array([0, 128, 128], "f4")
    return rescale(cv2.cvtColor(lab, cv2.COLOR_Lab2RGB), pixels.dtype)


def to_rgb(pixels: np.ndarray, icc: bytes | None = None) -> np.ndarray:
    """Grey, RGB or CMYK as RGB. CMYK goes through its profile, if it has a usable one."""
    if pixels.shape[2] < 4:
        return pixels if pixels.shape[2] == 3 else pixels.repeat(3, axis=2)
    from PIL import Image, ImageCms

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
