"""Pictures side by side, with captions: the comparison sheet and the previews of the HTML report."""

import io
from collections.abc import Mapping, Sequence

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from rbtr_cli.media.clip import Frame
from rbtr_cli.media.depth import holds_numbers, rescale
from rbtr_cli.media.fitting import over_white, to_rgb

Panels = Mapping[str, Image.Image]

_PANEL_SIDE = 1600
_SMALLEST_SIDE = 200
_PREVIEW_SIDE = 400


def panels(frames: Mapping[str, Frame], icc: bytes | None = None) -> dict[str, Image.Image]:
    """Captioned frames as 8-bit RGB pictures of moderate size. Floats share one scale, to be comparable."""
    if any(holds_numbers(frame.pixels.dtype) for frame in frames.values()):
        frames = dict(zip(frames, within_range(list(frames.values()), None), strict=True))
    floats = [frame.colour for frame in frames.values() if frame.pixels.dtype.kind == "f"]
    top = max((float(pixels.max(initial=1, where=np.isfinite(pixels))) for pixels in floats), default=None)
    return {caption: _panel(frame, top, icc) for caption, frame in frames.items()}


def within_range(frames: Sequence[Frame], void: np.ndarray | None) -> list[Frame]:
    """Floats and plain numbers from 0 to 1, on the scale of the last frame. What is void there is black.

    A marker or a nodata value may be so far off that all else would be one shade beside it.
    """
    last = frames[-1].colour
    if last.dtype.kind != "f" and not holds_numbers(last.dtype):
        return list(frames)
    valid = (
        np.isfinite(last) if void is None else np.isfinite(last) & ~np.atleast_3d(void)[..., : last.shape[2]]
    )
    low, high = float(last.min(initial=0, where=valid)), float(last.max(initial=1, where=valid))

    def scaled(frame: Frame) -> Frame:
        pixels = (np.clip(frame.colour, low, high, dtype=np.float64) / 2 - low / 2) / (high / 2 - low / 2)
        return Frame(np.where(valid, pixels, 0).astype(np.float32), frame.alpha)

    return list(map(scaled, frames))


def with_holes(frame: Frame, missing: np.ndarray) -> Frame:
    """Show what is missing: holes in white, and the gaps between sparse samples in black."""
    pixels = frame.colour
    sparse = np.count_nonzero(missing) > missing.size / 2
    bright = np.iinfo(pixels.dtype).max if pixels.dtype.kind == "u" else np.inf
    paint = 0 if sparse != (pixels.shape[2] == 4) else bright
    holes = np.atleast_3d(missing)[..., : pixels.shape[2]]
    return Frame(np.where(holes, pixels.dtype.type(paint), pixels), frame.alpha)


def draw_sheet(pictures: Panels, rows: int = 1) -> Image.Image:
    """Pictures of one size in rows, each under its caption."""
    first = next(iter(pictures.values()))
    zoom = -(-_SMALLEST_SIDE // max(first.size))
    width, height = first.width * zoom, first.height * zoom
    type_size = max(15, width // 30)
    font, gap = ImageFont.load_default(type_size), type_size * 2 // 3
    column = max(width, *(int(font.getlength(caption)) for caption in pictures)) + gap
    across, row = -(-len(pictures) // rows), height + type_size + 2 * gap
    sheet = Image.new("RGB", (gap + column * across, gap + row * rows), "white")
    for index, (caption, picture) in enumerate(pictures.items()):
        left, top = gap + index % across * column, gap + index // across * row
        ImageDraw.Draw(sheet).text((left, top), caption, fill="#222222", font=font)
        sheet.paste(picture.resize((width, height), Image.Resampling.NEAREST), (left, top + type_size + gap))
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
    pixels = frame.colour[::step, ::step]
    pixels = rescale(pixels, np.uint8, full_scale=float_white if pixels.dtype.kind == "f" else None)
    if frame.alpha is not None:
        pixels = over_white(pixels, frame.alpha[::step, ::step])
    picture = Image.fromarray(to_rgb(pixels, icc))
    picture.thumbnail((_PANEL_SIDE, _PANEL_SIDE))
    return picture
