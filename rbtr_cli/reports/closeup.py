"""Panels that show marks: outlined on a frame, or if they are small, with the most marked part enlarged."""

import cv2
import numpy as np
from PIL import Image, ImageDraw

from rbtr_cli.media.clip import Frame
from rbtr_cli.media.masks import whole_pixels
from rbtr_cli.reports.sheet import Panels, panels, within_range

_MARK, _FRAME = (255, 0, 200), (255, 220, 0)
_LEAST_SIDE, _MOST_SIDE = 480, 1000  # Of a panel.
_WIDEST_PART = 320  # Even a preview shows it at more than full size.


def closeup_panels(
    frame: Frame, found: np.ndarray, restored: Frame | None, captions: tuple[str, str, str], icc: bytes | None
) -> Panels:
    """Two rows of panels of one size. The captions are those of the input, the marks and the result."""
    marks = whole_pixels(found)
    height, width = marks.shape
    scale = float(np.clip(max(height, width), _LEAST_SIDE, _MOST_SIDE)) / max(height, width)
    size = (max(round(width * scale), 1), max(round(height * scale), 1))
    rows, columns = part = _most_marked(marks)
    frames = within_range([frame, restored] if restored else [frame], None)
    crops = [Frame(one.colour[part], None if one.alpha is None else one.alpha[part]) for one in frames]
    named = f"At {columns.start},{rows.start}, enlarged"
    shown: dict[str, Image.Image] = {}
    for group, own, names in (
        (frames, marks, captions),
        (crops, marks[part], (named, "Its marks", "Its repair")),
    ):
        pictures = panels(dict(zip(names[::2], group, strict=False)), icc)
        before, *after = (_resized(picture, size) for picture in pictures.values())
        shown |= zip(names, [before, _marked(before, own, outline=group is crops), *after], strict=False)
    corners = [columns.start * scale, rows.start * scale, columns.stop * scale, rows.stop * scale]
    ImageDraw.Draw(shown[captions[1]]).rectangle(corners, outline=_FRAME, width=2)
    return shown


def outlined_panels(
    frame: Frame, found: np.ndarray, restored: Frame | None, captions: tuple[str, str], icc: bytes | None
) -> dict[str, Image.Image]:
    """A small picture of the frame with the outline of its marks, and one of the result if there is one."""
    scale = _LEAST_SIDE / max(found.shape[:2])
    width, height = (max(round(side * scale), 1) for side in found.shape[1::-1])
    frames = within_range([frame, restored] if restored else [frame], None)
    pictures = panels(dict(zip(captions, frames, strict=False)), icc)
    shown = {caption: picture.resize((width, height)) for caption, picture in pictures.items()}
    return shown | {captions[0]: _marked(shown[captions[0]], whole_pixels(found), outline=True)}


def _most_marked(marks: np.ndarray) -> tuple[slice, slice]:
    """A part with the frame's proportions."""
    shrink = max(3, max(marks.shape) / _WIDEST_PART)
    height, width = (max(round(side / shrink), 1) for side in marks.shape)
    step = max(min(height, width) // 16, 1)
    cells = [max(side // step, 1) for side in marks.shape[::-1]]
    density = cv2.resize(marks * np.uint8(255), cells, interpolation=cv2.INTER_AREA).astype(np.float32)
    density = cv2.GaussianBlur(
        density, (0, 0), width / step / 4, None, height / step / 4, cv2.BORDER_CONSTANT
    )
    row, column = np.unravel_index(density.argmax(), density.shape)
    top = int(np.clip((row + 0.5) * marks.shape[0] / cells[1] - height / 2, 0, marks.shape[0] - height))
    left = int(np.clip((column + 0.5) * marks.shape[1] / cells[0] - width / 2, 0, marks.shape[1] - width))
    return slice(top, top + height), slice(left, left + width)


def _resized(picture: Image.Image, size: tuple[int, int]) -> Image.Image:
    return picture.resize(
        size, Image.Resampling.NEAREST if size[0] >= picture.width else Image.Resampling.BOX
    )


def _marked(picture: Image.Image, marks: np.ndarray, *, outline: bool) -> Image.Image:
    """Painted over, or outlined so that what is marked still shows. No mark is lost in a reduction."""
    reach = -(-marks.shape[1] // picture.width)
    spread = cv2.dilate(marks.astype(np.uint8), np.ones((reach, reach), np.uint8))
    drawn = cv2.resize(spread, picture.size, interpolation=cv2.INTER_NEAREST_EXACT)
    if outline:
        drawn = cv2.dilate(drawn, np.ones((3, 3), np.uint8)) - drawn
    pixels = np.array(picture)
    pixels[drawn > 0] = _MARK
    return Image.fromarray(pixels)
