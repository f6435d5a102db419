"""Code again only those 8×8 blocks of a JPEG that hold a filled pixel. All other coefficients are copied."""

import shutil
import tempfile
from pathlib import Path

import numpy as np

from rbtr_cli.media.pictures.jpeg.reach import rounded_within_reach
from rbtr_cli.media.pictures.jpeg.segments import ADOBE, APP0, APP14, JFIF, Structure, parse
from rbtr_cli.media.pictures.quiet import quiet

_SEQUENTIAL, _PROGRESSIVE = (0xC0, 0xC1), 0xC2
_TO_YCBCR = np.array(
    [[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]], np.float32
)
_DCT = np.cos(np.outer(np.arange(8), np.arange(8) + 0.5) * np.pi / 8) / 2
_DCT[0] /= np.sqrt(2)
_BLOCKS_AT_ONCE = 4096
_BLOCKS_IN_UNIT = 10


class NotPatchableError(Exception):
    """The message completes "as ..."."""


def patched(data: bytes, structure: Structure, pixels: np.ndarray, filled: np.ndarray) -> bytes:
    """A JPEG with the tables and subsampling of `data`. pixels and filled lie as that file stores them."""
    if structure.precision != 8 or structure.frame.marker not in (*_SEQUENTIAL, _PROGRESSIVE):
        raise NotPatchableError("it is coded losslessly, arithmetically or in over 8 bits")
    if structure.shape[2] == 4:
        raise NotPatchableError("it is CMYK")  # jpeglib writes three components at most.
    if not filled.any():
        return data
    # A fault while writing would end the process inside libjpeg, so those that can be foreseen are.
    blocks = [(byte & 15) * (byte >> 4) for byte in structure.frame.content[7::3]]
    if len(blocks) > 1 and sum(blocks) > _BLOCKS_IN_UNIT:
        raise NotPatchableError("its components are laid out in an unusual way")
    if shutil.disk_usage(tempfile.gettempdir()).free < 4 * len(data):
        raise NotPatchableError("the folder for temporary files is full")
    import jpeglib

    # Of jpeglib's builds, only mozjpeg writes coefficients progressively.
    build = "mozjpeg403" if structure.frame.marker == _PROGRESSIVE else "turbo210"
    with tempfile.TemporaryDirectory() as folder, jpeglib.version(build), quiet():
        path = Path(folder, "blocks.jpg")
        path.write_bytes(_bare(data, structure))
        try:
            picture = jpeglib.read_dct(str(path))
            planes = [picture.Y, picture.Cb, picture.Cr][: structure.shape[2]]
            for plane, weights, table, cell in zip(
                planes, _weights(structure), picture.qt[picture.quant_tbl_no], _cells(structure), strict=True
            ):
                _recode(plane, table, cell, weights, pixels, filled)
            # Given tables, jpeglib would renumber the components. Without, it copies those of the file.
            picture.markers, picture.qt = [], -1
            picture.write_dct(str(path), flags=["+OPTIMIZE_CODING"])
        except OSError as error:
            if error.errno:
                raise
            raise NotPatchableError("libjpeg cannot read its coefficients") from None
        coded = path.read_bytes()
    if parse(coded).frame.content != structure.frame.content:
        raise NotPatchableError("its components are laid out in an unusual way")
    return coded


def _bare(data: bytes, structure: Structure) -> bytes:
    """Without the labels that do not bear on the coding: jpeglib has room for only a few."""
    needed = [label for label in structure.labels if label.holds(APP14, ADOBE)]
    return b"".join(
        [
            data[:2],
            *(label.packed() for label in needed),
            *(data[span] for span in structure.coding),
            b"\xff\xd9",
        ]
    )


def _weights(structure: Structure) -> list[tuple[np.ndarray, float]]:
    """Each component as a sum of a pixel's channels and an offset, so that it is centred on zero."""
    channels, adobe = structure.shape[2], structure.find(APP14, ADOBE)
    untransformed = adobe[0][6:7] == b"\0" if adobe else structure.frame.content[6::3] == b"RGB"
    if channels == 1 or (untransformed and not structure.find(APP0, JFIF)):
        return [(row, -128) for row in np.eye(channels, dtype=np.float32)]
    return list(zip(_TO_YCBCR, (-128, 0, 0), strict=True))


def _cells(structure: Structure) -> list[tuple[int, int]]:
    """For each component, the rows and columns of pixels that share a sample."""
    factors = np.array([(byte & 15, byte >> 4) for byte in structure.frame.content[7::3]])
    if (factors.max(axis=0) % factors).any():
        raise NotPatchableError("its subsampling is not by whole numbers")
    return [(rows, columns) for rows, columns in factors.max(axis=0) // factors]


def _recode(
    plane: np.ndarray,
    table: np.ndarray,
    cell: tuple[int, int],
    weights: tuple[np.ndarray, float],
    pixels: np.ndarray,
    filled: np.ndarray,
) -> None:
    """Change the coefficients (rows, columns, 8, 8) of one component in place.

    Samples that no filled pixel shares start from their stored values, not from the decoded pixels, whose
    colour has been smoothed and clipped.
    """
    (height, width), (tall, wide) = filled.shape, (8 * cell[0], 8 * cell[1])
    strips = np.array([filled[top : top + tall].any(axis=0) for top in range(0, height, tall)])
    steps = np.maximum(table, 1).astype(float)
    touched = np.argwhere(np.logical_or.reduceat(strips, np.arange(0, width, wide), axis=1))
    for start in range(0, len(touched), _BLOCKS_AT_ONCE):
        down, across = touched[start : start + _BLOCKS_AT_ONCE].T
        rows = np.minimum(down[:, None] * tall + np.arange(tall), height - 1)[:, :, None]
        columns = np.minimum(across[:, None] * wide + np.arange(wide), width - 1)[:, None, :]
        in_cells = (len(down), 8, cell[0], 8, cell[1])
        fresh = (pixels[rows, columns] @ weights[0] + weights[1]).reshape(in_cells).mean(axis=(2, 4))
        stored, marks = plane[down, across], filled[rows, columns]
        samples = np.where(marks.reshape(in_cells).any(axis=(2, 4)), fresh, _DCT.T @ (stored * steps) @ _DCT)
        wanted = _DCT @ samples @ _DCT.T / steps
        rounded = rounded_within_reach(wanted, stored, steps, marks) if cell == (2, 2) else np.rint(wanted)
        plane[down, across] = rounded.clip(-1023, 1023)
