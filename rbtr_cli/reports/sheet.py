"""Pictures side by side, with captions: the comparison sheet and the previews of the HTML report."""

import io
from collections.abc import Mapping

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from rbtr_cli.media.clip import Frame
from rbtr_cli.media.depth import rescale
from rbtr_cli.media.fitting import over_white, to_rgb

Panels = Mapping[str, Image.Image]

_PANEL_SIDE = 1600
_SMALLEST_SIDE = 200
_PREVIEW_SIDE = 400


def panels(frames: Mapping[str, Frame], icc: bytes | None = None) -> dict[str, Image.Image]:
    """Captioned frames as 8-bit RGB pictures of moderate size. Floats share one scale, to be comparable."""
    floats = [frame.pixels for frame in frames.values() if frame.pixels.dtype.kind == "f"]
    top = max((float(pixels.max(initial=1, where=np.isfinite(pixels))) for pixels in floats), default=None)
    return {caption: _panel(frame, top, icc) for caption, frame in frames.items()}


def with_holes(frame: Frame, missing: np.ndarray) -> Frame:
    """Show what is missing: holes in white, and the gaps between sparse samples in black."""
    pixels = frame.pixels
    sparse = np.count_nonzero(missing) > missing.size / 2
    bright = np.iinfo(pixels.dtype).max if pixels.dtype.kind == "u" else np.inf
    paint = 0 if sparse != (pixels.shape[2] == 4) else bright
    return Frame(np.where(np.atleast_3d(missing), pixels.dtype.type(paint), pixels), frame.alpha)


def draw_sheet(pictures: Panels) -> Image.Image:
    """Pictures of one size in a row, each under its caption."""
    first = next(iter(pictures.values()))
    zoom = -(-_SMALLEST_SIDE // max(first.size))
    width, height = first.width * zoom, first.height * zoom
    type_size = max(15, width // 30)
    font, gap = ImageFont.load_default(type_size), type_size * 2 // 3
    column = max(width, *(int(font.getlength(caption)) for caption in pictures)) + gap
    sheet = Image.new("RGB", (gap + column * len(pictures), height + type_size + 3 * gap), "white")
    for index, (caption, picture) in enumerate(pictures.items()):
        left = gap + index * column
        ImageDraw.Draw(sheet).text((left, gap), caption, fill="#222222", font=font)
        sheet.paste(picture.resize((width, height), Image.Resampling.NEAREST), (left, type_size + 2 * gap))
    return sheet


def previews(pictures: Panels) -> dict[str, bytes]:
    """Small JPEG files, by caption."""
    files = {}
    for caption, picture in pictures.items():
        small, encoded = picture.copy(), io.BytesIO()
        small.thumbnail((_PREVIEW_SIDE, _PREVIEW_SIDE))
        small.save(encoded, "JPEG", quality=85)
        files[caption] = encoded.getvalue()
    return files


def _panel(frame: Frame, float_white: float | None, icc: bytes | None) -> Image.Image:
    step = max(1, max(frame.pixels.shape[:2]) // (2 * _PANEL_SIDE))  # Spares converting a whole scan.
    pixels = frame.pixels[::step, ::step]
    pixels = rescale(pixels, np.uint8, full_scale=float_white if pixels.dtype.kind == "f" else None)
    if frame.alpha is not None:
        pixels = over_white(pixels, frame.alpha[::step, ::step])
    picture = Image.fromarray(to_rgb(pixels, icc))
    picture.thumbnail((_PANEL_SIDE, _PANEL_SIDE))
    return picture
