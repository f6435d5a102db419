"""The string that a group of version 2 adds: a few plain bytes, then the grades as an exact stream."""

import numpy as np

from rbtr_cli.codec.container import Header
from rbtr_cli.codec.reconstruction.emphasis import COARSEST, KNOTS, WEIGHTS, Emphasis
from rbtr_cli.codec.refusals import damaged
from rbtr_cli.codec.syntax.exact import decode_exact, encode_exact

_CURVE_BYTES = 2 * len(KNOTS)


def pack_emphasis(emphasis: Emphasis) -> bytes:
    grades = encode_exact(emphasis.grades[None, ..., None])
    return emphasis.curves.tobytes() + bytes([emphasis.coarseness]) + grades


def unpack_emphasis(data: bytes, header: Header) -> Emphasis:
    curves, grades = data[:_CURVE_BYTES], data[_CURVE_BYTES + 1 :]
    if not grades or 0 in curves or data[_CURVE_BYTES] > COARSEST:
        raise damaged("its emphasis is not valid")
    emphasis = Emphasis.even(header, data[_CURVE_BYTES])
    emphasis.curves[:] = np.frombuffer(curves, np.uint8).reshape(emphasis.curves.shape)
    decode_exact(grades, emphasis.grades[None, ..., None])
    if emphasis.grades.max() >= len(WEIGHTS):
        raise damaged("its emphasis is not valid")
    return emphasis
