"""The hot loops of `planar_frames`. They stand apart so that pictures are read and written without Numba."""

import numpy as np

from rbtr_cli.jit import kernel, kernel_part


@kernel
def to_rgb(
    planes: tuple[np.ndarray, np.ndarray, np.ndarray],
    rows: tuple[int, int],
    columns: tuple[int, int],
    sampling: tuple[int, int, bool],
    matrix: np.ndarray,
    offsets: np.ndarray,
    white: float,
    pixels: np.ndarray,
) -> None:
    """`rows` and `columns` are each a start and a step. `sampling` is that of a `Layout`."""
    height, width, _ = pixels.shape
    samples, top = np.empty((3, width), np.float32), np.float32(white)
    lumas, blues, reds = samples[0], samples[1], samples[2]
    held, halved = -1, sampling[1] - 1
    for y in range(height):
        row = rows[0] + y * rows[1]
        coarse = row // 4 * 2 + row % 2 if sampling[2] else row // sampling[0]
        line, blue, red = planes[0][row], planes[1][coarse], planes[2][coarse]
        for x in range(width):
            lumas[x] = line[np.uintp(columns[0] + x * columns[1])]
        for x in range(width * (coarse != held)):
            at = np.uintp((columns[0] + x * columns[1]) >> halved)
            blues[x], reds[x] = np.float32(blue[at]) - offsets[1], np.float32(red[at]) - offsets[2]
        held, target = coarse, pixels[y].reshape(-1)
        black, gain = offsets[0], matrix[0, 0]
        (_, rb, rr), (_, gb, gr), (_, bb, br) = matrix[0], matrix[1], matrix[2]
        for x in range(width):
            luma, u, v, zero = (lumas[x] - black) * gain, blues[x], reds[x], np.float32(0)
            target[3 * x] = np.int32(min(max(np.rint(rb * u + rr * v + luma), zero), top))
            target[3 * x + 1] = np.int32(min(max(np.rint(gb * u + gr * v + luma), zero), top))
            target[3 * x + 2] = np.int32(min(max(np.rint(bb * u + br * v + luma), zero), top))


@kernel
def to_yuv(
    pixels: np.ndarray,
    masks: tuple[np.ndarray, np.ndarray],
    area: tuple[int, int, int, int],
    sampling: tuple[int, int, bool],
    matrix: np.ndarray,
    offsets: np.ndarray,
    highest: int,
    planes: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Store the samples that a wanted pixel touches, in the rows and columns of chroma that `area` spans.

    `masks` say which pixels are wanted, and which are ignored: those add no colour unless they are wanted.
    """
    (wanted, ignored), (tall, wide, has_fields) = masks, sampling
    (height, width), members = wanted.shape, np.float32(tall * wide)
    for coarse in range(area[0], area[1]):
        first, step = (coarse // 2 * 4 + coarse % 2, 2) if has_fields else (coarse * tall, 1)
        for across in range(area[2], area[3]):
            red = green = blue = believed = np.float32(0)
            is_touched = False
            for row in range(first, first + tall * step, step):
                for column in range(across * wide, (across + 1) * wide):
                    y, x = min(row, height - 1), min(column, width - 1)  # Odd edges are repeated.
                    r, g, b = (
                        np.float32(pixels[y, x, 0]),
                        np.float32(pixels[y, x, 1]),
                        np.float32(pixels[y, x, 2]),
                    )
                    if wanted[y, x]:
                        planes[0][y, x], is_touched = _sample(matrix, offsets, 0, r, g, b, highest), True
                    if wanted[y, x] or not ignored[y, x]:
                        red, green, blue, believed = red + r, green + g, blue + b, believed + np.float32(1)
            if is_touched:
                share = believed / members
                red, green, blue = red / members / share, green / members / share, blue / members / share
                planes[1][coarse, across] = _sample(matrix, offsets, 1, red, green, blue, highest)
                planes[2][coarse, across] = _sample(matrix, offsets, 2, red, green, blue, highest)


@kernel_part
def _sample(
    matrix: np.ndarray, offsets: np.ndarray, plane: int, r: float, g: float, b: float, highest: int
) -> int:
    value = matrix[plane, 0] * r + matrix[plane, 1] * g + matrix[plane, 2] * b + offsets[plane]
    return min(max(int(np.rint(value)), 0), highest)
