"""Samples coded without loss: alpha always, and colour when that is no larger than the ring."""

import numpy as np

from rbtr_cli.codec.syntax import range_coder
from rbtr_cli.codec.syntax.contexts import EXACT, NUMBER
from rbtr_cli.codec.syntax.range_coder import Coder, bit_length, code_plain, code_signed
from rbtr_cli.jit import kernel

_ALONE, _LAST_CHANNEL, _LAST_FRAME = range(3)
_ORDER, _REFERENCE_BITS = np.int64(16), np.int64(2)


def encode_exact(pixels: np.ndarray) -> bytes:
    """One stream for an array (frames, rows, columns, channels)."""
    samples = np.ascontiguousarray(pixels.transpose(0, 3, 1, 2), np.int32)
    references = np.zeros(samples.shape[:2], np.int64)
    for frame, channel in np.ndindex(references.shape):
        plane = samples[frame, channel]
        options = {_ALONE: plane}
        if channel:
            options[_LAST_CHANNEL] = plane - samples[frame, channel - 1]
        if frame:
            options[_LAST_FRAME] = plane - samples[frame - 1, channel]
        references[frame, channel] = min(options, key=lambda kind: np.abs(np.diff(options[kind][::3])).sum())
    coder, stream = range_coder.start_writing(samples.size)
    _code_samples(coder, stream, samples, references, np.iinfo(pixels.dtype).max)
    return range_coder.finish_writing(coder, stream)


def decode_exact(data: bytes, pixels: np.ndarray) -> None:
    """Fill an array of the shape and type that was encoded."""
    frames, rows, columns, channels = pixels.shape
    samples = np.zeros((frames, channels, rows, columns), np.int32)
    coder, stream = range_coder.start_reading(data)
    _code_samples(coder, stream, samples, np.zeros((frames, channels), np.int64), np.iinfo(pixels.dtype).max)
    range_coder.check_reading(coder, stream, finished=True)
    pixels[:] = samples.transpose(0, 2, 3, 1)


def estimate_exact(pixels: np.ndarray) -> float:
    """About the bytes of coding a group without loss, from a few strips of it."""
    rows = np.arange(pixels.shape[1])
    period = max(128, len(rows) * pixels[:, 0].size // 20_000)
    sample = pixels[:, (rows - len(rows) // 2) % period < 8]
    return len(encode_exact(sample)) * pixels.size / sample.size


@kernel
def _code_samples(
    coder: Coder, stream: np.ndarray, samples: np.ndarray, references: np.ndarray, peak: int
) -> None:
    frames, channels, rows, columns = samples.shape
    # Both have a border of zeros above, to the left and to the right.
    rests, misses = np.zeros((rows + 1, columns + 2), np.int64), np.zeros((rows + 1, columns + 2), np.int64)
    for frame in range(frames):
        for channel in range(channels):
            kind = code_plain(coder, stream, _REFERENCE_BITS, references[frame, channel])
            for row in range(rows):
                if coder.position > len(stream) + 3:
                    return
                for column in range(columns):
                    reference = 0
                    if kind == _LAST_CHANNEL and channel:
                        reference = samples[frame, channel - 1, row, column]
                    elif kind == _LAST_FRAME and frame:
                        reference = samples[frame - 1, channel, row, column]
                    west, north, corner = rests[row + 1, column], rests[row, column + 1], rests[row, column]
                    median = min(max(west + north - corner, min(west, north)), max(west, north))
                    guess = min(max(reference + median, 0), peak)
                    near = (
                        2 * (misses[row + 1, column] + misses[row, column + 1])
                        + misses[row, column]
                        + misses[row, column + 2]
                    )
                    slopes = abs(west - corner) + abs(north - corner) + abs(north - rests[row, column + 2])
                    picks = (
                        NUMBER * min(bit_length(near), 17),
                        NUMBER * (18 + min(bit_length(slopes), 17)),
                        NUMBER * (36 + bit_length(misses[row + 1, column + 1])),  # Still the last plane's.
                    )
                    miss = code_signed(
                        coder, stream, EXACT, picks, _ORDER, samples[frame, channel, row, column] - guess
                    )
                    samples[frame, channel, row, column] = sample = (guess + miss) & peak
                    rests[row + 1, column + 1], misses[row + 1, column + 1] = sample - reference, abs(miss)
