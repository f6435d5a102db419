"""A binary range coder with an adaptive log-odds model, in integers only.

Every function serves both ways: it is given the value to write and returns the value written or,
when decoding, ignores what it is given and returns the value read. So the syntax is spelt out once,
and the encoder and the decoder cannot drift apart.
"""

from functools import cache
from importlib import resources
from typing import Any

import numpy as np

from rbtr_cli.codec.refusals import damaged
from rbtr_cli.codec.syntax.contexts import NUMBER_SIGN, SECOND_BIT, WEIGHT_COUNT
from rbtr_cli.jit import kernel

# A record reaches a kernel as one pointer, with no reference counting in the inner loop.
Coder = Any
Picks = tuple[int, int, int]
_REGISTERS = ("low", "high", "value", "position", "decoding", "pace")
_CODER = np.dtype([*((name, np.int64) for name in _REGISTERS), ("weights", np.int64, WEIGHT_COUNT)])

PACE = 6
_LOGIT_LIMIT = 1408
# The chance of a one, in 65536ths, for log-odds in 128ths.
CHANCES = np.rint(65536 / (1 + np.exp(-np.arange(-_LOGIT_LIMIT, _LOGIT_LIMIT + 1) / 128))).astype(np.uint16)
_EVEN = np.int64(32768)
_LONGEST_ESCAPE = 24


@cache
def priors() -> np.ndarray:
    """The weights that every stream starts from, as log-odds in 65536ths."""
    stored = resources.files("rbtr_cli.codec").joinpath("priors.bin").read_bytes()
    return np.frombuffer(stored, "<i2").astype(np.int64) << 8


def start_writing(numbers: int) -> tuple[Coder, np.ndarray]:
    """A coder, and a stream with ample room for so many numbers."""
    coder = np.zeros(1, _CODER).view(np.recarray)[0]
    coder.high, coder.pace, coder.weights = 0xFFFFFFFF, PACE, priors()
    return coder, np.empty(8 * numbers + 256, np.uint8)


def finish_writing(coder: Coder, stream: np.ndarray) -> bytes:
    """The bytes written, and one more that lands in the last interval when zeros follow it."""
    if coder.position > len(stream):
        raise OverflowError("the range coder outgrew its buffer")
    return stream[: coder.position].tobytes() + bytes([(int(coder.low) + 0xFFFFFF) >> 24])


def start_reading(data: bytes) -> tuple[Coder, np.ndarray]:
    coder, _ = start_writing(0)
    coder.decoding, coder.position, coder.value = 1, 4, int.from_bytes(data[:4].ljust(4, b"\0"))
    return coder, np.frombuffer(bytearray(data), np.uint8)


def check_reading(coder: Coder, stream: np.ndarray, *, finished: bool) -> None:
    """A sound stream is used up exactly, which leaves the reader three bytes past its end."""
    left = len(stream) + 3 - coder.position
    if left < 0 or (finished and left):
        raise damaged("a stream does not fit what it holds")


@kernel
def code_bit(coder: Coder, stream: np.ndarray, chance: int, bit: bool) -> bool:
    """Past the stream's end nothing is written and zeros are read, but `position` counts on."""
    low, high = coder.low, coder.high
    middle = low + ((high - low) * chance >> 16)
    if coder.decoding:
        bit = coder.value <= middle
    high = middle if bit else high
    low = low if bit else middle + 1
    while (low ^ high) >> 24 == 0:
        inside = coder.position < len(stream)
        if coder.decoding:
            coder.value = (coder.value & 0xFFFFFF) << 8 | (np.int64(stream[coder.position]) if inside else 0)
        elif inside:
            stream[coder.position] = low >> 24
        coder.position += 1
        low = (low & 0xFFFFFF) << 8
        high = (high & 0xFFFFFF) << 8 | 0xFF
    coder.low, coder.high = low, high
    return bit


@kernel
def decide(coder: Coder, stream: np.ndarray, base: int, picks: tuple[int, ...], bit: bool) -> bool:
    """Code a bit whose log-odds are the sum of the picked weights, and move them toward it."""
    total = 0
    for pick in picks:
        total += coder.weights[np.uint64(base + pick)]
    chance = np.int64(CHANCES[np.uint64(min(max(total >> 9, -_LOGIT_LIMIT), _LOGIT_LIMIT) + _LOGIT_LIMIT)])
    bit = code_bit(coder, stream, chance, bit)
    change = ((65536 if bit else 0) - chance + (1 << coder.pace >> 1)) >> coder.pace
    for pick in picks:
        coder.weights[np.uint64(base + pick)] += change
    return bit


@kernel
def code_plain(coder: Coder, stream: np.ndarray, count: int, value: int) -> int:
    """The low `count` bits of a value, highest first, at even odds."""
    result = 0
    for place in range(count - 1, -1, -1):
        result = 2 * result + code_bit(coder, stream, _EVEN, value >> place & 1 == 1)
    return result


@kernel
def code_escape(coder: Coder, stream: np.ndarray, value: int) -> int:
    """An Exp-Golomb number, for the rare value that outruns its unary code."""
    count = np.int64(0)
    while count < _LONGEST_ESCAPE and code_bit(coder, stream, _EVEN, value + 1 >> count > 1):
        count += 1
    return (1 << count) + code_plain(coder, stream, count, value + 1) - 1


@kernel
def code_number(coder: Coder, stream: np.ndarray, base: int, picks: Picks, order: int, value: int) -> int:
    """A number from 0 to 2**order, with order at most 17. Each pick is the start of a run of weights."""
    bits = 0
    while bits <= order and decide(coder, stream, base + bits, picks, value >> bits > 0):
        bits += 1
    if bits < 2 or bits > order:
        return 1 << bits >> 1
    second = decide(coder, stream, base + SECOND_BIT + bits, picks, value >> (bits - 2) & 1 == 1)
    return ((2 + second) << (bits - 2)) + code_plain(coder, stream, bits - 2, value)


@kernel
def code_signed(coder: Coder, stream: np.ndarray, base: int, picks: Picks, order: int, value: int) -> int:
    size = code_number(coder, stream, base, picks, order, abs(value))
    return -size if size and decide(coder, stream, base + NUMBER_SIGN, picks, value < 0) else size


@kernel
def bit_length(value: int) -> int:
    count = 0
    while value >> count:
        count += 1
    return count
