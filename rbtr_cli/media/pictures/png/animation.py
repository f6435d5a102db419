"""APNG: each frame is a cel laid on a canvas. Pillow would reduce 16 bits to 8."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import BinaryIO, NamedTuple

import numpy as np

from rbtr_cli.media.depth import quantise, white
from rbtr_cli.media.pictures.png.chunks import FRAME_CONTROL, Chunk

_CLEAR, _RESTORE = 1, 2
_UNSTATED_DELAY = Fraction(1, 10)  # What viewers show for a frame that states none.


class Cel(NamedTuple):
    width: int
    height: int
    left: int
    top: int
    seconds: Fraction
    dispose: int
    blends: bool
    chunks: list[Chunk]


def list_cels(stream: BinaryIO, chunks: list[Chunk], control: bytes) -> list[Cel]:
    cels: list[Cel] = []
    for chunk in chunks:
        if chunk.kind == "fcTL":
            _, width, height, left, top, delay, unit, dispose, blends = FRAME_CONTROL.unpack(
                chunk.read(stream)
            )
            seconds = Fraction(delay, unit or 100) or _UNSTATED_DELAY
            cels.append(Cel(width, height, left, top, seconds, dispose, blends, []))
        elif chunk.kind in ("IDAT", "fdAT") and cels:
            cels[-1].chunks.append(chunk)
    if sum(bool(cel.chunks) for cel in cels) < int.from_bytes(control[:4]):
        raise ValueError(f"it is cut short after {len(cels)} frames")
    return cels


def composed(
    cels: list[Cel], decode: Callable[[Cel], np.ndarray], height: int, width: int
) -> Iterator[np.ndarray]:
    """The frames as they are shown."""
    canvas = None
    for cel in cels:
        if cel.top + cel.height > height or cel.left + cel.width > width:
            raise ValueError("a frame lies outside the picture")
        samples = decode(cel)
        if canvas is None:
            canvas = np.zeros((height, width, samples.shape[2]), samples.dtype)
        region = canvas[cel.top : cel.top + cel.height, cel.left : cel.left + cel.width]
        before = region.copy()
        region[:] = _over(samples, before) if cel.blends and samples.shape[2] % 2 == 0 else samples
        yield canvas.copy()
        if cel.dispose in (_CLEAR, _RESTORE):
            region[:] = before if cel.dispose == _RESTORE else 0


def _over(front: np.ndarray, back: np.ndarray) -> np.ndarray:
    full = white(front.dtype)
    upper = front[..., -1:] / full
    opacity = upper + back[..., -1:] / full * (1 - upper)
    share = upper / np.where(opacity > 0, opacity, 1)
    colours = front[..., :-1] * share + back[..., :-1] * (1 - share)
    return quantise(np.dstack([colours, opacity * full]), front.dtype)
