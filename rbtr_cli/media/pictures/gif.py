"""Write a GIF whose palettes hold the known colours first. Filled pixels get the entries that are left."""

import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from PIL import GifImagePlugin, Image
from scipy.cluster.vq import vq

from rbtr_cli.imaging.boxes import bounding_box, box_at
from rbtr_cli.media.capacity import LOSSY
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.fitting import to_rgb
from rbtr_cli.media.pictures.formats import PictureFormat
from rbtr_cli.media.settings import Warn

_CLEAR = 1 << 24  # Any other pixel is one number, made of its red, green and blue.
_SHIFTS = np.array([16, 8, 0], np.int32)
_ENTRIES = 256
_LEAVE, _ERASE = 1, 2


@contextmanager
def picture_writer(
    path: Path, _format: PictureFormat, clip: Clip, warn: Warn
) -> Iterator[Callable[[Frame], None]]:
    canvas, delays = np.full(clip.shape[1:3], _CLEAR, np.int32), iter(clip.delays())
    waiting: list[tuple[np.ndarray, np.ndarray]] = []  # Only the next frame tells whether to erase this one.

    def flush(*, erase: bool) -> None:
        (colours, filled), is_first = waiting.pop(), stream.tell() == len(header)
        box = bounding_box((colours != canvas) | erase | is_first) or box_at(0, 0, 1, 1)
        image, is_exact = _cel(
            colours[box], filled[box], canvas[box], transparent=is_first and clip.has_alpha
        )
        if not is_exact:
            warn(LOSSY.format("GIF"))
        timing = {
            "duration": 10 * min(round(100 * next(delays)), 65535),
            "disposal": _ERASE if erase else _LEAVE,
        }
        options: dict[Any, Any] = (
            image.info | (timing if clip.count > 1 else {}) | {"include_color_table": True}
        )
        stream.writelines(GifImagePlugin.getdata(image, (box[1].start, box[0].start), **options))
        if erase:
            canvas[:] = _CLEAR

    def write(frame: Frame) -> None:
        colours = _packed(to_rgb(frame.pixels))
        if frame.alpha is not None:
            colours[frame.alpha < 128] = _CLEAR
            if ((frame.alpha > 0) & (frame.alpha < 255)).any():
                warn("GIF cannot keep translucency (each pixel becomes opaque or clear)")
        if waiting:
            flush(erase=bool(((colours == _CLEAR) & (waiting[0][0] != _CLEAR)).any()))
        waiting.append((colours, np.zeros(colours.shape, bool) if frame.filled is None else frame.filled))

    with path.open("wb") as stream:
        stream.write(header := _header(clip))
        yield write
        flush(erase=False)
        stream.write(b";")


def _header(clip: Clip) -> bytes:
    metadata = clip.metadata
    aspect = min(max(round(64 * metadata.pixel_aspect) - 15, 1), 255) if metadata.pixel_aspect else 0
    header = b"GIF89a" + struct.pack("<2H3B", clip.shape[2], clip.shape[1], 0x70, 0, aspect)
    if clip.count > 1 and metadata.plays != 1:  # GIF counts the repeats, and without a count plays once.
        header += b"!\xff\x0bNETSCAPE2.0" + struct.pack("<2BHx", 3, 1, (metadata.plays or 1) - 1)
    for text in (extra.data for extra in metadata.extras):
        pieces = [text[start : start + 255] for start in range(0, len(text), 255)]
        header += b"!\xfe" + b"".join(bytes([len(piece)]) + piece for piece in pieces) + b"\0"
    return header


def _cel(
    colours: np.ndarray, filled: np.ndarray, canvas: np.ndarray, *, transparent: bool
) -> tuple[Image.Image, bool]:
    """What turns the canvas, in place, into these colours, and whether it does so for all known pixels."""
    drawn = colours != canvas
    known = np.unique(colours[drawn & ~filled])
    is_sparse = (transparent or not drawn.all()) and (len(known) < _ENTRIES or (colours == _CLEAR).any())
    if not is_sparse:  # No entry is spent on what stays as it is.
        drawn, known = np.ones_like(drawn), np.unique(colours[~filled])
    room = _ENTRIES - is_sparse
    is_exact = len(known) <= room
    rest = colours[drawn & filled] if is_exact else colours[drawn]
    palette = np.concatenate([known, _typical(rest, room - len(known))]) if is_exact else _typical(rest, room)
    indices = np.full(colours.shape, len(palette) % _ENTRIES, np.uint8)
    if drawn.any():
        wanted, places = np.unique(colours[drawn], return_inverse=True)
        nearest = vq(_unpacked(wanted).astype(float), _unpacked(palette).astype(float))[0]
        indices[drawn] = nearest[places]
        canvas[drawn] = palette[indices[drawn]]
    image = Image.fromarray(indices)
    image.putpalette(_unpacked(palette).tobytes() + bytes(3 * is_sparse))
    image.info = {"transparency": len(palette)} if is_sparse else {}
    return image, is_exact


def _typical(colours: np.ndarray, count: int) -> np.ndarray:
    if not (count and colours.size):
        return colours[:0]
    reduced = Image.fromarray(_unpacked(colours)[None]).quantize(count)
    return np.unique(_packed(np.reshape(reduced.getpalette() or [], (-1, 3))[:count]))


def _packed(rgb: np.ndarray) -> np.ndarray:
    return rgb.astype(np.int32) @ (1 << _SHIFTS)


def _unpacked(colours: np.ndarray) -> np.ndarray:
    return (colours[..., None] >> _SHIFTS).astype(np.uint8)
