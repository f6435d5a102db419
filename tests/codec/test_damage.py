"""Damaged and false files. For a long run that also checks every index:

NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=/tmp/checked RBTR_FUZZ_ROUNDS=5000 pytest tests/codec/test_damage.py
"""

import io
import os
import struct
import tracemalloc
import zlib
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest

from rbtr_cli import RbtrError, decompress
from rbtr_cli.codec.container import (
    ChunkReader,
    ChunkWriter,
    join_strings,
    pack_header,
    split_strings,
    unpack_header,
)
from rbtr_cli.codec.syntax import range_coder
from rbtr_cli.codec.syntax.exact import encode_exact
from tests.codec import plain_decoder
from tests.codec.pictures import VERSION_1, VERSION_2

ROUNDS = int(os.environ.get("RBTR_FUZZ_ROUNDS", 60))
FILES = {path.stem: path.read_bytes() for path in sorted(VERSION_1.glob("*.rbtr"))}
FILES |= {f"visual {path.stem}": path.read_bytes() for path in sorted(VERSION_2.glob("*.rbtr"))}


def chunks_of(data):
    return list(ChunkReader(io.BytesIO(data)))


def sealed(chunks, version=1):
    """A file whose checksums are sound, whatever it holds."""
    writer = ChunkWriter(stream := io.BytesIO(), version)
    for chunk in chunks:
        writer.write(bytes(chunk))
    return stream.getvalue()


def test_every_truncation_and_every_flipped_bit_is_refused():
    data = FILES["alpha"]
    number = int.from_bytes(data)
    flipped = [(number ^ 1 << bit).to_bytes(len(data)) for bit in range(8 * len(data))]
    for damaged in [*flipped, *(data[:length] for length in range(len(data))), data + b"\0"]:
        with pytest.raises(RbtrError):
            decompress(damaged)


def test_groups_that_are_missing_or_swapped_are_refused():
    header, first, second = chunks_of(FILES["clip"])
    one, two = len(sealed([header])), len(sealed([header, first]))
    with pytest.raises(RbtrError, match="ends too soon"):
        decompress(FILES["clip"][:two])
    with pytest.raises(RbtrError, match="checksum"):
        decompress(FILES["clip"][:one] + FILES["clip"][two:] + FILES["clip"][one:two])
    with pytest.raises(RbtrError, match="past its end"):
        decompress(sealed([header, first, second, second]))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "not an .rbtr file"),
        (b"\x89PNG\r\n\x1a\n", "not an .rbtr file"),
        (b"\x89RBTR\x03", "version 3.*upgrade"),
    ],
)
def test_other_files_are_named_as_such(data, message):
    with pytest.raises(RbtrError, match=message):
        decompress(data)


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ({"width": 10**6, "height": 10**6}, "--max-pixels 1000000000000"),
        ({"width": 20_000, "height": 20_000}, "tiles do not match"),
        ({"frames": 10**11, "axes": 4}, "ends too soon"),
        ({"frames": 16, "group_frames": 16, "axes": 4, "width": 10_000, "height": 10_000}, "header"),
        ({"width": 20_000, "height": 20_000, "tile_rows": 999, "tile_columns": 999}, "header"),
        ({"colours": 2}, "header"),
        ({"width": 0}, "header"),
        ({"axes": 2}, "header"),
    ],
)
def test_a_false_header_is_refused_before_any_large_allocation(claim, message):
    first, group = chunks_of(FILES["colour"])
    data = sealed([pack_header(replace(unpack_header(first)[0], **claim), {}), group])
    decompress(FILES["deep"])  # Loads the modules.
    tracemalloc.start()
    try:
        with pytest.raises(RbtrError, match=message):
            decompress(data)
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()


def test_attachments_cannot_inflate_without_end():
    first, group = chunks_of(FILES["colour"])
    bomb = zlib.compress(join_strings([b"icc", bytes(2**26)]), 1, wbits=-15)
    with pytest.raises(RbtrError, match="attachments"):
        decompress(sealed([first + bomb, group]))


@pytest.mark.parametrize("step", [np.nan, np.inf, -1, 1e-30])
def test_a_false_step_is_refused(step):
    first, group = chunks_of(FILES["colour"])
    with pytest.raises(RbtrError, match="step"):
        decompress(sealed([first, struct.pack("<f", step) + group[4:]]))


def with_emphasis(change):
    first, group = chunks_of(FILES["visual colour"])
    emphasis, *rest = split_strings(group[4:], most=9)
    return sealed([first, group[:4] + join_strings([change(emphasis), *rest])], 2)


def one_grade(grade):
    return b"\x0f" + encode_exact(np.full((1, 1, 1, 1), grade, np.uint8))


@pytest.mark.parametrize(
    "change",
    [
        lambda emphasis: emphasis[:9],
        lambda emphasis: emphasis[:15],
        lambda emphasis: emphasis + bytes(9),
        lambda emphasis: emphasis[:13] + b"\0" + emphasis[14:],
        lambda emphasis: emphasis[:14] + b"\x10" + one_grade(8)[1:],
        lambda emphasis: emphasis[:14] + one_grade(16),
    ],
)
def test_a_false_emphasis_is_refused(change):
    with pytest.raises(RbtrError, match="damaged"):
        decompress(with_emphasis(change))


@pytest.mark.parametrize(("knot", "grade"), [(1, 15), (255, 0)])
def test_the_most_extreme_emphasis_decodes(knot, grade):
    data = with_emphasis(lambda _: bytes([knot] * 14) + one_grade(grade))
    np.testing.assert_array_equal(decompress(data), plain_decoder.decode(data))


@pytest.mark.parametrize(("name", "version"), [("colour", 2), ("visual colour", 1)])
def test_a_group_of_the_other_version_is_refused(name, version):
    with pytest.raises(RbtrError, match="damaged"):
        decompress(sealed(chunks_of(FILES[name]), version))


def mutated(chunks, rng):
    chunks = list(chunks)
    index = rng.integers(len(chunks))
    if index == 0 or rng.random() < 0.2:
        chunk = chunks[index] = bytearray(chunks[index])
        chunk[rng.integers(min(len(chunk), 12))] = rng.choice([0, 1, 2, 3, 4, 16, 127, rng.integers(256)])
        return chunks
    streams = split_strings(chunks[index][4:], most=99)
    which = rng.integers(len(streams))
    place = rng.integers(len(streams[which]))
    # Long runs of one byte drive the decoder to its largest numbers and its smallest blocks.
    tails = [rng.bytes(1) + streams[which][place + 1 :], rng.bytes(3000), bytes(3000), b"\xff" * 3000, b""]
    streams[which] = streams[which][:place] + tails[rng.integers(len(tails))]
    chunks[index] = chunks[index][:4] + join_strings(streams)
    return chunks


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("lenient", [False, True])
@pytest.mark.parametrize("name", FILES)
def test_mutations_under_sound_checksums_are_refused_or_decode(name, lenient):
    """Nearly all fail the check on a stream's length. Without it they also reach the pixel kernels."""
    rng, chunks, outcomes = np.random.default_rng([len(FILES[name]), lenient]), chunks_of(FILES[name]), set()
    check = range_coder.check_reading

    def check_overrun(coder, stream, *, finished):
        check(coder, stream, finished=finished and not lenient)

    with patch.object(range_coder, "check_reading", check_overrun):
        for _ in range(ROUNDS):
            changed = mutated(chunks, rng)
            try:
                decoded = decompress(sealed(changed, FILES[name][5]), max_pixels=10**6)
            except RbtrError:
                outcomes.add("refused")
            else:
                assert decoded.shape == unpack_header(changed[0])[0].shape
                outcomes.add("decoded")
    assert outcomes >= ({"refused", "decoded"} if lenient else {"refused"})
