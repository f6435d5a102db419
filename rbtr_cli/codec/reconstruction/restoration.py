"""From rebuilt planes to pixels: a Wiener filter fitted by the encoder, then the time and colour cores."""

import numpy as np

from rbtr_cli.codec.container import Header, padded
from rbtr_cli.codec.reconstruction.deblocking import CLASS_MASK, deblock, mark_blocks
from rbtr_cli.codec.reconstruction.emphasis import PATCH, Emphasis
from rbtr_cli.jit import kernel
from rbtr_cli.parallel import parallel_map

CLASSES = CLASS_MASK + 1
_OFFSETS = np.array([(0, 1), (1, 0), (1, 1), (1, -1), (0, 2), (2, 0)])
# Each offset gives two taps: the second difference along it, with its halves clipped and as it is.
TAPS = 2 * len(_OFFSETS)
WEIGHT_UNIT = 1 / 128
_MARGIN = 2
_STRIP = 32
_FITTED_PIXELS = 120_000


class FilterPlanes:
    """A group's rebuilt planes (slices, colours, height, width) and their pixels' marks."""

    def __init__(self, header: Header, frames: int) -> None:
        self._header = header
        shape = (frames, header.colours, padded(header.height), padded(header.width))
        self._framed = np.empty((*shape[:2], shape[2] + 2 * _MARGIN, shape[3] + 2 * _MARGIN), np.float32)
        self.planes = self._framed[..., _MARGIN:-_MARGIN, _MARGIN:-_MARGIN]
        self._framed_marks = np.empty(self._framed.shape, np.uint8)
        self._marks = self._framed_marks[..., _MARGIN:-_MARGIN, _MARGIN:-_MARGIN]

    def paste(self, place: tuple[int, slice, slice, slice], planes: np.ndarray, blocks: np.ndarray) -> None:
        """Put one part of one slice of a tile in its place."""
        marks = np.empty(planes.shape[1:], np.uint8)
        mark_blocks(blocks, marks)
        self.planes[place], self._marks[place] = planes, marks

    def join_blocks(self, step: float, emphasis: Emphasis) -> None:
        """Call once when all parts are pasted: deblock, and repeat the outermost pixels into the margins."""
        deblock(self.planes, self._marks, np.float32(step) * emphasis.patch_scales)
        for framed in (self._framed, self._framed.swapaxes(2, 3)):
            framed[..., :_MARGIN] = framed[..., _MARGIN, None]
            framed[..., -_MARGIN:] = framed[..., -_MARGIN - 1, None]

    def fit_filters(
        self, source: np.ndarray, step: float, emphasis: Emphasis, bit_price: float
    ) -> np.ndarray:
        """The least-squares weights for each plane and class, or zeros where they would not pay."""
        height, width = source.shape[2:]
        stride = (height * width // _FITTED_PIXELS) | 1  # Odd, so that it meets every row of a block.
        patches = np.ix_(np.arange(0, height, stride) // PATCH, np.arange(width) // PATCH)

        def fit(place: tuple[int, ...]) -> np.ndarray:
            classes = self._marks[place][::stride].ravel() & CLASS_MASK
            samples = np.empty((len(classes), TAPS + 1), np.float32)
            _gather_taps(self._framed[place], source[place], stride, _clip_for(step), samples)
            if ((scales := emphasis.patch_scales[place[1]]) != 1).any():
                samples /= scales[patches].reshape(-1, 1)
            chosen = (samples.compress(classes == kind, axis=0) for kind in range(CLASSES))
            return np.array([_solve(rows.T @ rows * (stride / step**2), bit_price) for rows in chosen])

        return np.reshape(parallel_map(fit, np.ndindex(source.shape[:2])), (*source.shape[:2], CLASSES, TAPS))

    def restore(self, filters: np.ndarray, step: float, time: np.ndarray, colour: np.ndarray) -> np.ndarray:
        """The pixels (frames, height, width, colours)."""
        header, weights = self._header, (filters * WEIGHT_UNIT).astype(np.float32)
        pixels = np.empty((len(time), header.height, header.width, header.colours), header.dtype)

        def restore_strip(top: int) -> None:
            strip = pixels[:, top : top + _STRIP]
            values = np.empty((len(time), header.colours, *strip.shape[1:3]), np.uint16)
            _restore_rows(
                self._framed,
                self._framed_marks,
                weights,
                _clip_for(step),
                time,
                colour,
                top,
                header.peak,
                values,
            )
            for channel in range(header.colours):
                strip[..., channel] = values[:, channel]

        parallel_map(restore_strip, range(0, header.height, _STRIP))
        return pixels


def _clip_for(step: float) -> np.float32:
    return np.float32(step / 2)


def _solve(gram: np.ndarray, bit_price: float) -> np.ndarray:
    """From the Gram matrix of the taps and the error, in steps, to whole weights."""
    taps, wanted = gram[:TAPS, :TAPS].astype(np.float64), gram[:TAPS, TAPS]
    # The ridge is what a weight's size costs in bits, and it keeps flat pictures solvable.
    ridged = taps + np.eye(TAPS) * (60 + 1e-5 * taps.trace())
    weights = np.zeros(TAPS)
    for tap in range(TAPS):  # Rounding one at a time lets the later weights make up for it.
        rest = np.linalg.solve(ridged[tap:, tap:], wanted[tap:] - ridged[tap:, :tap] @ weights[:tap])
        weights[tap] = np.clip(np.rint(rest[0] / WEIGHT_UNIT), -255, 255) * WEIGHT_UNIT
    units = np.rint(weights / WEIGHT_UNIT).astype(np.int64)
    bits = np.sum(1.5 + 1.5 * np.log2(1 + np.abs(units)))
    return units * (weights @ (2 * wanted - taps @ weights) > bit_price * bits)


@kernel
def _taps(framed: np.ndarray, row: int, column: int, offset: int, clip: float) -> tuple[float, float]:
    row, column, down, right = row + _MARGIN, column + _MARGIN, _OFFSETS[offset, 0], _OFFSETS[offset, 1]
    centre = framed[np.uint64(row), np.uint64(column)]
    ahead = framed[np.uint64(row + down), np.uint64(column + right)] - centre
    behind = framed[np.uint64(row - down), np.uint64(column - right)] - centre
    return min(max(ahead, -clip), clip) + min(max(behind, -clip), clip), ahead + behind


@kernel
def _gather_taps(
    framed: np.ndarray, source: np.ndarray, stride: int, clip: float, samples: np.ndarray
) -> None:
    sample = 0
    for row in range(0, len(source), stride):
        for column in range(source.shape[1]):
            for offset in range(len(_OFFSETS)):
                samples[sample, 2 * offset], samples[sample, 2 * offset + 1] = _taps(
                    framed, row, column, offset, clip
                )
            samples[sample, TAPS] = source[row, column] - framed[row + _MARGIN, column + _MARGIN]
            sample += 1


@kernel
def _by_class(kind: int, weights: tuple[float, float, float, float]) -> float:
    # Choosing vectorises, where indexing would not.
    return (weights[3] if kind & 1 else weights[2]) if kind & 2 else (weights[1] if kind & 1 else weights[0])


@kernel
def _filter_row(
    framed: np.ndarray, marks: np.ndarray, weights: np.ndarray, clip: float, row: int, out: np.ndarray
) -> None:
    for column in range(len(out)):
        out[column] = framed[row + _MARGIN, column + _MARGIN]
    for offset in range(len(_OFFSETS)):
        tap = 2 * offset
        for_clipped = weights[0, tap], weights[1, tap], weights[2, tap], weights[3, tap]
        for_plain = weights[0, tap + 1], weights[1, tap + 1], weights[2, tap + 1], weights[3, tap + 1]
        for column in range(len(out)):
            clipped, plain = _taps(framed, row, column, offset, clip)
            kind = marks[row + _MARGIN, column + _MARGIN]
            out[column] += _by_class(kind, for_clipped) * clipped + _by_class(kind, for_plain) * plain


@kernel
def _restore_rows(
    framed: np.ndarray,
    marks: np.ndarray,
    weights: np.ndarray,
    clip: float,
    time: np.ndarray,
    colour: np.ndarray,
    top: int,
    peak: int,
    values: np.ndarray,
) -> None:
    frames, colours, rows, width = values.shape
    slices = np.empty((frames, colours, width), np.float32)
    planes, channel = np.empty((colours, width), np.float32), np.empty(width, np.float32)
    middle, highest = np.float32(peak // 2 + 1.5), np.float32(peak)  # The extra half rounds to nearest.
    for row in range(rows):
        for index in range(frames):
            for plane in range(colours):
                _filter_row(
                    framed[index, plane],
                    marks[index, plane],
                    weights[index, plane],
                    clip,
                    top + row,
                    slices[index, plane],
                )
        for frame in range(frames):
            for plane in range(colours):
                for column in range(width):
                    planes[plane, column] = 0
                for index in range(frames):
                    weight = time[index, frame]
                    for column in range(width):
                        planes[plane, column] += weight * slices[index, plane, column]
            for index in range(colours):
                for column in range(width):
                    channel[column] = middle
                for plane in range(colours):
                    weight = colour[plane, index]
                    for column in range(width):
                        channel[column] += weight * planes[plane, column]
                for column in range(width):
                    value = channel[column]
                    values[frame, index, row, column] = np.int32(
                        min(value, highest) if value > 0 else np.float32(0)
                    )
