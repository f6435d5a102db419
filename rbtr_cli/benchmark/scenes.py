"""Pictures, clips and masks of any size for the suites, made from one picture."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from rbtr_cli.benchmark.trial import SEED


def mirrored(picture: np.ndarray, height: int, width: int) -> np.ndarray:
    """Cut to size, or extended by mirror images, so that any size has the same kind of detail."""
    picture = picture[:height, :width]
    return np.pad(picture, [(0, height - len(picture)), (0, width - picture.shape[1]), (0, 0)], "symmetric")


def pan(picture: np.ndarray, frames: int, height: int, width: int) -> np.ndarray:
    scene = mirrored(picture, height, width + frames)
    return np.stack([scene[:, shift : shift + width] for shift in range(frames)])


def scratches(height: int, width: int, *, count: int) -> np.ndarray:
    mask = Image.new("L", (width, height))
    for top, bottom in np.random.default_rng(SEED).integers(width, size=(count, 2)).tolist():
        ImageDraw.Draw(mask).line([(top, 0), (bottom, height)], fill=255, width=4)
    return np.array(mask)


def specks(height: int, width: int, *, count: int) -> np.ndarray:
    """Discs of radius 2 to 8."""
    mask = Image.new("L", (width, height))
    for x, y, radius in (
        np.random.default_rng(SEED).integers([0, 0, 2], [width, height, 9], (count, 3)).tolist()
    ):
        ImageDraw.Draw(mask).ellipse([x - radius, y - radius, x + radius, y + radius], fill=255)
    return np.array(mask)


def oval(height: int, width: int, tall: float, wide: float) -> np.ndarray:
    """Booleans, set in the middle of the frame."""
    rows, columns = np.ogrid[:height, :width]
    return ((2 * rows + 1 - height) / tall) ** 2 + ((2 * columns + 1 - width) / wide) ** 2 < 1


def saved_input(folder: Path) -> list[str]:
    """The arguments with which ffmpeg reads what `save` wrote."""
    return ["-i", f"{str(folder).replace('%', '%%')}/%d.png"]


def save(folder: Path, pictures: Iterable[np.ndarray]) -> None:
    """As 0.png, 1.png and so on."""
    folder.mkdir(exist_ok=True)
    for number, pixels in enumerate(pictures):
        Image.fromarray(pixels).save(folder / f"{number}.png", compress_level=1)
