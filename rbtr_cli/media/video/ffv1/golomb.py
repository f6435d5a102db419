"""The samples of one slice as FFV1's adaptive Golomb-Rice codes.

It is about twice as fast as FFmpeg's loop: a row is predicted in vectors before it is coded, and a context
adapts through tables, without branches.
"""

from collections.abc import Sequence

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros

from rbtr_cli.jit import inner_kernel, kernel_part
from rbtr_cli.media.video.ffv1.headers import STEPS

_LEVELS = 2 * len(STEPS) + 1
_CONTEXTS = (_LEVELS**3 + 1) // 2
_RUN_BITS = np.array([*np.repeat(range(4), 4), *np.repeat(range(4, 8), 2), *range(8, 25)], np.int64)
_LONGEST_PREFIX = 12
# A context counts its samples, up to 128, and sums their errors as its drift. The two make up its phase.
# `total` sums the errors' sizes, `bias` is taken off each error, and `flip` swaps the codes of the two signs.
_DRIFT_BITS = 9
_DRIFTS, _NO_DRIFT = 2**_DRIFT_BITS, 256
_CONTEXT = np.dtype(
    [("phase", np.int32), ("total", np.int16), ("bias", np.int8), ("flip", np.int8)], align=True
)
_ADVANCE = np.dtype(
    [("phase", np.int32), ("halve", np.int8), ("move", np.int8), ("flip", np.int8)], align=True
)


def _advance_table() -> np.ndarray:
    """For a phase plus an error: the next phase, and what becomes of the context's other fields."""
    count, drift = np.divmod(np.arange(129 * _DRIFTS), _DRIFTS)
    steps, halve = np.empty(len(count), _ADVANCE), count == 128
    drift, count = (drift - _NO_DRIFT) >> halve, (count >> halve) + 1
    move = np.where(drift > 0, 1, np.where(drift <= -count, -1, 0))
    drift = np.clip(drift - move * count, 1 - count, 0)
    steps["phase"], steps["halve"], steps["move"] = count * _DRIFTS + drift + _NO_DRIFT, halve, move
    steps["flip"] = np.where(2 * drift + count < 0, -1, 0)
    return steps


def _code_table() -> np.ndarray:
    """For 256 times a Rice parameter, plus an error as a byte: 256 times its code, plus the code's length."""
    shift, error = np.arange(16)[:, None], np.arange(256).astype(np.int8).astype(int)
    value = np.where(error < 0, -2 * error - 1, 2 * error)
    plain = ((1 << shift) + value % (1 << shift)) * 256 + (value >> shift) + shift + 1
    escaped = (value - _LONGEST_PREFIX + 1) * 256 + _LONGEST_PREFIX + 8
    return np.where(value >> shift < _LONGEST_PREFIX, plain, escaped).astype(np.int32).ravel()


_ADVANCES, _CODES = _advance_table(), _code_table()


def slice_codes(planes: Sequence[np.ndarray]) -> bytes:
    """From the slice's luma and two planes of chroma."""
    words = np.empty(sum(plane.size for plane in planes) * 3 // 2 + 2, np.uint32)  # 48 bits a sample suffice.
    contexts = np.tile(np.array((_DRIFTS + _NO_DRIFT, 4, 0, 0), _CONTEXT), (2, _CONTEXTS))
    work, written = np.empty((2, planes[0].shape[1]), np.int16), (0, 0)
    for index, plane in enumerate(planes):
        written = _encode_plane(_bordered(plane), contexts[min(index, 1)], work, words, *written)
    pending, bits = written
    words[bits // 32] = (pending << 32 - bits % 32) & 0xFFFFFFFF
    return words[: bits // 32 + 1].astype(">u4").tobytes()[: -(-bits // 8)]


def _bordered(plane: np.ndarray) -> np.ndarray:
    """With the neighbours that the format assumes above, to the left and to the right."""
    padded = np.zeros((plane.shape[0] + 1, plane.shape[1] + 2), np.uint8)
    padded[1:, 1:-1] = plane
    padded[1:, 0], padded[:, -1] = padded[:-1, 1], padded[:, -2]
    return padded


@inner_kernel
def _encode_plane(
    padded: np.ndarray, contexts: np.ndarray, work: np.ndarray, words: np.ndarray, pending: int, bits: int
) -> tuple[int, int]:
    """`bits` have been written, the last of which are still `pending`."""
    width, run_index = padded.shape[1] - 2, 0
    kinds, errors = work[0], work[1]
    for row in range(1, len(padded)):
        _predict(padded[row - 1], padded[row], kinds, errors)
        x = 0
        while x < width:
            kind, error = kinds[np.uint64(x)], np.int64(errors[np.uint64(x)])
            if kind == 0:
                start = x
                while x < width and errors[np.uint64(x)] == 0:
                    x += 1
                run = x - start
                while run >> _RUN_BITS[run_index]:
                    run -= 1 << _RUN_BITS[run_index]
                    run_index += 1
                    pending, bits = _put(words, pending, bits, 1, 1)
                if x == width:
                    pending, bits = _put(words, pending, bits, min(run, 1), min(run, 1))
                    break
                pending, bits = _put(words, pending, bits, run, 1 + _RUN_BITS[run_index])
                run_index = max(run_index - 1, 0)
                kind, error = kinds[np.uint64(x)], np.int64(errors[np.uint64(x)])
                error -= error > 0  # It cannot be zero.
            code, length = _adaptive_code(contexts, np.uint64(kind), error)
            pending, bits = _put(words, pending, bits, code, length)
            x += 1
    return pending, bits


@kernel_part
def _predict(above: np.ndarray, row: np.ndarray, kinds: np.ndarray, errors: np.ndarray) -> None:
    """Each sample's context, and its distance from the median of three guesses."""
    samples, tops, rights = row[1:], above[1:], above[2:]
    for x in range(len(rights)):
        left, corner, top, right = row[x], above[x], tops[x], rights[x]
        further = np.int16(_level(corner, top) + np.int16(_LEVELS * _level(top, right)))
        kind = np.int16(_level(left, corner) + np.int16(_LEVELS * further))
        low, high = np.int16(min(left, top)), np.int16(max(left, top))
        slope = np.int16(low + high - np.int16(corner))
        error = np.int16(np.int16(samples[x]) - min(max(slope, low), high))
        kinds[x], errors[x] = abs(kind), np.int8(-error if kind < 0 else error)


@kernel_part
def _level(one: int, other: int) -> np.int16:
    difference = np.int16(np.int8(one - other))
    size = np.int16(abs(difference))
    level = np.int16(0)
    for step in STEPS:
        level = np.int16(level + (size >= np.int16(step)))
    return np.int16(-level) if difference < 0 else level


@kernel_part
def _adaptive_code(contexts: np.ndarray, kind: int, error: np.int64) -> tuple[int, int]:
    """The code and its length. The context learns from the error."""
    context = contexts[kind]
    phase, total, bias = np.int64(context.phase), np.int64(context.total), np.int64(context.bias)
    count, error = phase >> _DRIFT_BITS, np.int64(np.int8(error - bias))
    shift: int = leading_zeros(count) - leading_zeros(total | count)  # type: ignore[call-arg]
    shift += (count << (shift & 63)) < total
    entry = _CODES[np.uint64(256 * shift + np.int64(np.uint8(error ^ context.flip)))]
    step = _ADVANCES[np.uint64(phase + error)]
    context.phase, context.flip, context.total = (
        step.phase,
        step.flip,
        (total + abs(error)) >> (step.halve & 1),
    )
    moved = bias + step.move
    context.bias = moved if moved == np.int8(moved) else bias
    return np.int64(entry >> 8), np.int64(entry & 63)


@kernel_part
def _put(words: np.ndarray, pending: int, bits: int, code: int, length: int) -> tuple[int, int]:
    """A word that is not yet full gets rubbish, and is written again."""
    pending = pending << (length & 63) | code
    words[np.uint64(bits >> 5)] = pending >> ((bits + length) & 31)
    return pending, bits + length
