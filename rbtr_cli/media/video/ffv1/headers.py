"""FFV1's configuration record and the frame of each slice. Only these few numbers are range coded."""

import zlib
from collections import defaultdict
from fractions import Fraction
from functools import cache
from itertools import pairwise

from rbtr_cli.media.planes import Layout

# A difference between neighbours counts as the number of these that its size reaches.
STEPS = (1, 2, 5, 12, 35)
_PICTURE_STRUCTURES = {"tff": 1, "bff": 2, None: 3}
_BITS_REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def configuration_record(layout: Layout, slices: int) -> bytes:
    """For frames that stand alone and are cut into `slices` strips."""
    coder, (tall, wide) = _RangeEncoder(), layout.block
    coder.numbers("record", 3, 4, 0, 0, 8)  # Version 3.4, Golomb-Rice codes, YCbCr, bits
    coder.bit(("record", 0), True)  # There is chroma.
    coder.numbers("record", wide - 1, tall - 1)
    coder.bit(("record", 0), False)  # There is no alpha.
    coder.numbers("record", 0, slices - 1, 1)  # The further slices across and down; one set of tables
    for table, steps in enumerate([STEPS, STEPS, STEPS, (), ()]):
        coder.numbers(f"table {table}", *(stop - start - 1 for start, stop in pairwise([0, *steps, 128])))
    coder.bit(("record", 0), False)  # Contexts start from the default.
    coder.numbers("record", 1, 1)  # Slices have checksums, and all frames are key frames.
    return _checked(coder.finish())


def slice_header(index: int, field_order: str | None, aspect: Fraction) -> bytes:
    coder = _RangeEncoder()
    if index == 0:
        coder.bit(("key frame", 0), True)
    # Its place and further extent in slices, and the tables for luma and for chroma.
    coder.numbers("slice", 0, index, 0, 0, 0, 0, _PICTURE_STRUCTURES[field_order], *aspect.as_integer_ratio())
    coder.states["end", 0] = 129
    coder.bit(("end", 0), False)
    return coder.finish()


def with_footer(content: bytes) -> bytes:
    return _checked(content + len(content).to_bytes(3) + b"\0")


def _checked(data: bytes) -> bytes:
    """With FFV1's CRC, which is zlib's with the bits in the other order and no inversions."""
    mirrored = zlib.crc32(data.translate(_BITS_REVERSED), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return data + mirrored.to_bytes(4, "little").translate(_BITS_REVERSED)


class _RangeEncoder:
    """The low end is one long integer, so carries need no care."""

    def __init__(self) -> None:
        self.states: dict[tuple[str, int], int] = defaultdict(lambda: 128)
        self._low, self._range, self._bytes = 0, 0xFF00, 0

    def bit(self, context: tuple[str, int], is_one: bool) -> None:
        state = self.states[context]
        share = self._range * state >> 8
        if is_one:
            self._low, self._range = self._low + self._range - share, share
        else:
            self._range -= share
        self.states[context] = _after_one()[state] if is_one else 256 - _after_one()[256 - state]
        if self._range < 256:
            self._low, self._range, self._bytes = self._low << 8, self._range << 8, self._bytes + 1

    def numbers(self, group: str, *values: int) -> None:
        for value in values:
            self.bit((group, 0), value == 0)
            exponent = value.bit_length() - 1
            for place in range(exponent + 1):
                self.bit((group, 1 + min(place, 9)), place < exponent)
            for place in reversed(range(exponent)):
                self.bit((group, 22 + min(place, 9)), bool(value >> place & 1))

    def finish(self) -> bytes:
        return ((self._low + 255) >> 8).to_bytes(self._bytes + 1)


@cache
def _after_one() -> dict[int, int]:
    """The default transitions: a one takes its chance, in 256ths, a twentieth of the way to certainty."""
    unit, most = 2**32, 248

    def raised(chance: int) -> int:
        return chance + ((unit - chance) * (unit // 20) + unit // 2) // unit

    def state_of(chance: int, before: int) -> int:
        return max((256 * chance + unit // 2) // unit, before + 1)

    table = {state: min(state_of(raised(state * unit // 256), state), most) for state in range(8, most + 1)}
    state, chance = 128, unit // 2
    while state < most:  # From the middle, an unbroken run of ones is followed without rounding.
        chance = raised(chance)
        table[state] = min(state_of(chance, state), most)
        state = table[state]
    return table
