"""GIF, WebP, BMP and AVIF, still or animated."""

import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
from PIL import Image

from rbtr_cli.media.clip import Clip, Frame, Frames, decoding
from rbtr_cli.media.depth import rescale
from rbtr_cli.media.pictures import contents
from rbtr_cli.media.pictures.exif import parse_exif
from rbtr_cli.media.pictures.formats import PALETTE_NOTE, PictureFormat
from rbtr_cli.media.pictures.pillow_setup import is_animated
from rbtr_cli.media.settings import MediaSettings
from rbtr_cli.media.timing import frame_timing

_BROWSER_DELAY_MS = 100  # What viewers show for an animation frame that states no delay.
_CONTENTS = {
    "GIF": contents.gif_contents,
    "WEBP": contents.webp_contents,
    "BMP": contents.bmp_contents,
    "AVIF": contents.heif_contents,
}


def open_picture(path: Path, entry: PictureFormat, settings: MediaSettings) -> Clip:
    kind = entry.name
    with Image.open(path, formats=[kind]) as image:
        settings.check_size(path, *image.size)
        data, exif, mode = path.read_bytes(), parse_exif(image.info.get("exif")), _working_mode(image)
        metadata, top = _CONTENTS[kind](data), _deep_avif_top(data) if kind == "AVIF" else None
        metadata = replace(
            metadata,
            icc=image.info.get("icc_profile") or metadata.icc or None,
            exif=exif.data,
            xmp=image.info.get("xmp") or None,
            dpi=image.info.get("dpi"),
            bilevel=image.mode == "1" and mode == "L",
            top=top,
            source=path,
        )
        notes = (*exif.notes, *[PALETTE_NOTE] * ((kind, image.mode, mode) == ("BMP", "P", "RGB")))
        size, plays = exif.orientation.size(image.height, image.width), _plays(image)
        durations = _durations(image) if is_animated(image) else []
    if durations:
        fps, uneven = frame_timing(durations)
        metadata = replace(metadata, fps=fps, durations=uneven, plays=plays)
    has_alpha = mode.endswith("A")

    def decode(span: range) -> Iterator[np.ndarray]:
        if top:
            from imagecodecs import avif_decode

            stack = avif_decode(path.read_bytes())
            for samples in stack[span.start : span.stop] if durations else [stack]:
                yield rescale(_as_mode(np.atleast_3d(samples), mode), np.uint16, full_scale=top)
            return
        with Image.open(path, formats=[kind]) as image:
            for index in span:
                image.seek(index)
                yield np.asarray(image if image.mode == mode else image.convert(mode))

    def read(span: range) -> Frames:
        with decoding(path):
            for samples in decode(span):
                yield Frame.split(exif.orientation.upright(samples))

    return Clip(
        path=path,
        shape=(len(durations) or 1, *size, len(mode) - has_alpha),
        dtype=np.dtype(np.uint16 if top else np.uint8),
        read=read,
        has_alpha=has_alpha,
        metadata=exif.orientation.applied(metadata),
        notes=notes,
    )


def _working_mode(image: Image.Image) -> str:
    grey = image.mode in ("1", "L", "LA")
    if image.mode == "P" and image.palette:
        layout, entries = image.palette.getdata()
        colours, step = np.frombuffer(bytes(entries), np.uint8), len(layout)
        grey = all(np.array_equal(colours[::step], colours[channel::step]) for channel in (1, 2))
    if image.format == "GIF" and is_animated(image):
        grey = False  # Each frame may bring a palette of its own.
    return ("L" if grey else "RGB") + "A" * image.has_transparency_data


def _plays(image: Image.Image) -> int | None:
    """GIF counts the repeats, and without a count plays once."""
    loop = image.info.get("loop")
    if image.format != "GIF":
        return loop
    return 1 if loop is None else loop and loop + 1


def _durations(image: Image.Image) -> list[Fraction]:
    durations = []
    for index in range(getattr(image, "n_frames", 1)):
        image.seek(index)
        image.load()
        delay = image.info.get("duration") or _BROWSER_DELAY_MS
        durations.append(Fraction(delay / 1000).limit_denominator(100_000))
    return durations


def _deep_avif_top(data: bytes) -> int | None:
    """The full scale of a file of more than 8 bits a sample, which Pillow would reduce without a word."""
    config = re.search(rb"av1C\x81.(.)", data, re.DOTALL)
    if not config or not config[1][0] & 0x40:
        return None
    return 4095 if config[1][0] & 0x20 else 1023


def _as_mode(samples: np.ndarray, mode: str) -> np.ndarray:
    """Pillow may announce a grey file as RGB."""
    is_widened = samples.shape[2] < 3 <= len(mode)
    return samples[..., [0, 0, *range(samples.shape[2])]] if is_widened else samples
