"""OpenEXR, if the extra is installed. imageio's plugins would pass over all but RGBA."""

import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.imaging.boxes import Box, box_at
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.depth import rescale
from rbtr_cli.media.metadata import Extra, Metadata
from rbtr_cli.media.pictures.formats import PictureFormat
from rbtr_cli.media.pictures.previews.blanking import holds_picture
from rbtr_cli.media.pictures.previews.blocks import left_out, still_shown
from rbtr_cli.media.pictures.quiet import quiet
from rbtr_cli.media.settings import MediaSettings, Warn

_LAYOUT = {
    *("channels", "compression", "dataWindow", "displayWindow", "lineOrder", "pixelAspectRatio"),
    *("screenWindowCenter", "screenWindowWidth", "type", "tiles", "chunkCount", "name", "version"),
}
_LOSSLESS = ("NO", "RLE", "ZIPS", "ZIP", "PIZ")
_OVERSCAN_NOTE = "its pixels outside the display window are not worked on, and only OpenEXR keeps them"
_SPELLINGS = {"RED": "R", "GREEN": "G", "BLUE": "B", "ALPHA": "A"}
_MAIN_LAYER = re.compile(r"(^|\.)(combined|rgba?|beauty)$", re.IGNORECASE)


def open_picture(path: Path, entry: PictureFormat, settings: MediaSettings) -> Clip:
    exr = entry.import_extra(path, "OpenEXR", "exr")
    header = _read(exr, path, header_only=True).header()
    stored, shown, inside, placed = _windows(header)
    for height, width in (stored, shown):
        settings.check_size(path, width, height)
    file = _read(exr, path, separate_channels=True)
    planes = {name: channel.pixels for name, channel in file.channels().items()}
    if any(plane.shape != stored or plane.dtype == object for plane in planes.values()):
        raise RbtrError(f"{path}: it is a deep or subsampled OpenEXR file; save it as a flat RGB one")
    colours, bands, alpha = _names(set(planes))
    samples = np.zeros((*shown, len(planes)), np.result_type(*(planes[name] for name in colours + bands)))
    for number, name in enumerate(colours + bands + alpha):
        samples[(*placed, number)] = planes[name][inside]
    void = np.ones(shown, bool)
    void[placed] = False
    held = {
        "the OpenEXR attributes": header.keys() - _LAYOUT - {"preview"},
        "the data window": not np.array_equal(header["dataWindow"], header["displayWindow"]),
        "the names of the channels": bands or "." in colours[0],
        "the further parts": len(file.parts) > 1,
    }
    aspect = Fraction(header["pixelAspectRatio"]).limit_denominator(1000)
    metadata = Metadata(
        bands=len(bands),
        premultiplied=bool(alpha),
        pixel_aspect=aspect if 0 < aspect != 1 else None,
        extras=(
            *(Extra(name, "attributes") for name, is_there in held.items() if is_there),
            *[Extra("the preview")] * ("preview" in header),
        ),
        source=path,
    )
    pixels = samples[..., : len(colours + bands)]
    frame = Frame(
        pixels, samples[..., -1] if alpha else None, bands=len(bands), void=void if void.any() else None
    )
    return replace(
        Clip.from_array(path, pixels, frame.alpha, metadata),
        read=lambda span: [frame] * len(span),
        notes=(_OVERSCAN_NOTE,) * (void[placed].shape != stored),
    )


@contextmanager
def picture_writer(
    path: Path, entry: PictureFormat, clip: Clip, warn: Warn
) -> Iterator[Callable[[Frame], None]]:
    exr = entry.import_extra(clip.path, "OpenEXR", "exr")

    def write(frame: Frame) -> None:
        if source := entry.source_of(clip):
            file = _read(exr, source, separate_channels=True)
            _refill(file, frame, warn)
            if len(file.parts) > 1:
                warn(still_shown("the further parts"))
            for part in file.parts:
                _drop_pictures(exr, part.header, warn)
                if part.header["compression"].name.removesuffix("_COMPRESSION") not in _LOSSLESS:
                    part.header["compression"] = exr.ZIP_COMPRESSION
                if "tiles" in part.header:  # Reduced levels are not read, and would show the damage.
                    part.header["tiles"].mode = exr.ONE_LEVEL
        else:
            header = {"type": exr.scanlineimage, "pixelAspectRatio": float(clip.metadata.pixel_aspect or 1)}
            file = exr.File(header, _channels(frame, clip, warn))
        encoded = io.BytesIO()  # The library does not notice a full disk.
        file.write(encoded)
        path.write_bytes(encoded.getbuffer())

    yield write


def _read(exr: ModuleType, path: Path, **options: bool) -> Any:
    """The library prints its faults, on both streams, and goes on without the part."""
    file = None
    with quiet() as printed, suppress(RuntimeError):
        file = exr.File(str(path), **options)
    if file is None or not file.parts or "Exception" in printed.getvalue():
        raise ValueError("it is cut short or damaged")
    return file


def _drop_pictures(exr: ModuleType, header: dict[str, Any], warn: Warn) -> None:
    """A preview may have any name."""
    for name, value in list(header.items()):
        texts = [item for item in (value if isinstance(value, list) else [value]) if isinstance(item, str)]
        content = getattr(value, "data", None)
        content = bytes(content) if content is not None else "".join(texts).encode(errors="replace")
        if isinstance(value, exr.PreviewImage) or holds_picture(content):
            del header[name]
            if name != "preview":  # Which the reader has named.
                warn(left_out("the OpenEXR attributes"))


def _windows(header: dict[str, Any]) -> tuple[tuple[int, ...], tuple[int, ...], Box, Box]:
    """The shapes of the data window and the display window, and where in each they overlap."""
    data, display = (np.array(header[name], np.int64) for name in ("dataWindow", "displayWindow"))
    first = np.maximum(data[0], display[0])
    size = np.maximum(np.minimum(data[1], display[1]) + 1 - first, 0).tolist()
    stored, shown = (tuple((last - start + 1)[::-1].tolist()) for start, last in (data, display))
    inside, placed = (box_at(*(first - start).tolist(), *size) for start, _ in (data, display))
    return stored, shown, inside, placed


def _names(names: set[str]) -> tuple[list[str], list[str], list[str]]:
    """The channels that are colours, bands and alpha. Colours and alpha are those of one layer."""
    layers: dict[str, dict[str, str]] = {}
    for name in sorted(names):
        layer, _, own = name.rpartition(".")
        layers.setdefault(layer, {}).setdefault(_SPELLINGS.get(own.upper(), own.upper()), name)

    def roles(layer: str) -> str:  # Beside X, Y is a coordinate.
        held = layers[layer].keys()
        return "RGB" if held >= {*"RGB"} else "Y" * ("Y" in held and not (layer and "X" in held))

    main = min(layers, key=lambda layer: (not roles(layer), bool(layer), not _MAIN_LAYER.search(layer)))
    opacity = layers[main].get("A") or layers.get("", {}).get("A")
    alpha = [opacity] if opacity and len(names) > 1 else []
    colours = [layers[main][role] for role in roles(main)] or [min(names - {*alpha})]
    return colours, sorted(names - {*colours, *alpha}), alpha


def _refill(file: Any, frame: Frame, warn: Warn) -> None:
    """Each channel keeps its own type."""
    channels = file.channels()
    colours, bands, alpha = _names(set(channels))
    *_, inside, placed = _windows(file.header())
    planes = np.moveaxis(np.atleast_3d(frame.joined()), 2, 0)
    for name, plane in zip(colours + bands + alpha, planes[:, *placed], strict=True):
        stored = channels[name].pixels
        stored[inside] = np.rint(plane).clip(0, 2**32 - 1) if stored.dtype.kind == "u" else plane
    if frame.filled is not None and frame.filled.sum() > frame.filled[placed].sum():
        warn("what is marked outside its data window stays empty, as the file stores no pixels there")


def _channels(frame: Frame, clip: Clip, warn: Warn) -> dict[str, np.ndarray]:
    if clip.dtype.itemsize > 4:
        warn("OpenEXR cannot keep more than 32 bits a sample")
    dtype = np.float16 if clip.dtype == np.float16 else np.float32
    names = [*("RGB" if frame.colour.shape[2] == 3 else "Y"), *(f"band{n:04}" for n in range(frame.bands))]
    planes = dict(zip(names, rescale(frame.pixels, dtype).transpose(2, 0, 1).copy(), strict=True))
    if frame.alpha is not None:
        planes["A"] = np.ascontiguousarray(rescale(frame.alpha, dtype))
        if not clip.metadata.premultiplied and (planes["A"] != 1).any():
            warn("OpenEXR's colours are multiplied by alpha, so those of translucent pixels change")
            for name in names[: frame.colour.shape[2]]:
                planes[name] *= planes["A"]
    return planes
