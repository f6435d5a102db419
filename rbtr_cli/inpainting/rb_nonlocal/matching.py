"""Find the patches most like a reference patch."""

import numpy as np

from rbtr_cli.jit import kernel_part
from rbtr_cli.jit.simd import LANES, load, peek, splat, store

CHROMA_STEP = 4
NEVER = np.float32(1e32)  # The surcharge that rules a candidate out.
ROW_BLOCK = 4  # Window heights are multiples of this, and widths multiples of the lanes.

# A key is a distance whose last bits are replaced by the candidate's number. Keys sort as integers,
# and no two are equal, so that counting is enough to rank them.
MAX_CANDIDATES = 1 << 14
_DISTANCE_BITS = 2**31 - MAX_CANDIDATES  # Without the sign, so that no NaN can sort first.
_FIRST_OUTSIDE_KEY = int(np.float32(1e29).view(np.int32))


@kernel_part
def measure_window(
    guide: np.ndarray,
    surcharge: np.ndarray,
    reference: int,
    corner: int,
    size: int,
    columns: int,
    distances: np.ndarray,
) -> None:
    """Fill `distances`, row by row, with the squared distances of a window of patches to one patch.

    `reference` and `corner` are flat offsets into one channel of `guide` (channels, frames, height,
    width). Of the channels after the first, every fourth column counts. `surcharge`, shaped like one
    channel, is added to each patch's distance.
    """
    channels, frames, height, pitch = guide.shape
    for row in range(0, len(distances) // columns, ROW_BLOCK):
        for column in range(0, columns, LANES):
            block = corner + row * pitch + column
            sum0, sum1 = load(surcharge, block), load(surcharge, block + pitch)
            sum2, sum3 = load(surcharge, block + 2 * pitch), load(surcharge, block + 3 * pitch)
            for channel in range(channels):
                step = CHROMA_STEP if channel else 1
                across = step // 2
                while across < size:
                    shift = channel * frames * height * pitch + across
                    at = block + shift
                    # Four candidate rows slide down together, so that each load serves all four.
                    row0, row1, row2 = load(guide, at), load(guide, at + pitch), load(guide, at + 2 * pitch)
                    for down in range(size):
                        row3 = load(guide, at + (down + 3) * pitch)
                        wanted = splat(peek(guide, reference + shift + down * pitch))
                        gap0, gap1, gap2, gap3 = row0 - wanted, row1 - wanted, row2 - wanted, row3 - wanted
                        sum0 += gap0 * gap0
                        sum1 += gap1 * gap1
                        sum2 += gap2 * gap2
                        sum3 += gap3 * gap3
                        row0, row1, row2 = row1, row2, row3
                    across += step
            at = row * columns + column
            store(distances, at, sum0)
            store(distances, at + columns, sum1)
            store(distances, at + 2 * columns, sum2)
            store(distances, at + 3 * columns, sum3)


@kernel_part
def favour_line(distances: np.ndarray, first: int, step: int, count: int) -> None:
    """Bring one row or column of a window nearer.

    Scans and sensors leave lines along a picture's border, which only patches on that border share.
    """
    for number in range(count):
        distances[first + number * step] *= np.float32(0.3)


@kernel_part
def select_nearest(keys: np.ndarray, count: int, shortlist: np.ndarray, chosen: np.ndarray) -> int:
    """Put the numbers of the `count` least distances into `chosen`, least first. Returns how many there are.

    `keys` is the int32 view of the distances. Candidates with the surcharge NEVER are left out.
    """
    for number in range(len(keys)):
        keys[number] = np.int32(keys[number] & _DISTANCE_BITS | number)
    low, high = 0, _FIRST_OUTSIDE_KEY
    while high - low > 1:
        middle = (low + high) // 2
        below = _count_below(keys, np.int32(middle))
        if below < count:
            low = middle
        else:
            high = middle
            if below <= count + count // 4:
                break
    found = np.uint64(0)
    for key in keys:
        shortlist[found] = key
        found += np.uint64(key < high)
    for key in shortlist[:found]:
        rank = _count_below(shortlist[:found], key)
        if rank < count:
            chosen[rank] = key & (MAX_CANDIDATES - 1)
    return min(len(shortlist[:found]), count)


@kernel_part
def _count_below(keys: np.ndarray, limit: np.int32) -> np.int32:
    below = np.int32(0)
    for number in range(len(keys)):
        below = np.int32(below + np.int32(keys[number] < limit))
    return below
