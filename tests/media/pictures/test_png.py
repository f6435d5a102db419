"""PNG's chunks, and the animations of all formats."""

import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageSequence

from rbtr_cli.media.clip import Clip
from rbtr_cli.media.pictures.formats import BY_NAME
from rbtr_cli.media.reading import open_clip
from rbtr_cli.parallel import limit_threads
from tests.media.files import load, save


def chunk(kind, content):
    return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))


def write_png(name, samples, before=(), after=()):
    data = imagecodecs.png_encode(np.ascontiguousarray(samples))
    Path(name).write_bytes(b"".join([data[:33], *before, data[33:-12], *after, data[-12:]]))


CHUNKS = {
    "colour tags": chunk(b"cICP", bytes([9, 16, 0, 1])),
    "mastering": chunk(b"cLLI", bytes(8)),
    "gamma": chunk(b"gAMA", struct.pack(">I", 55555)),
    "text": chunk(b"tEXt", b"Title\0Harbour"),
    "XMP": chunk(b"iTXt", b"XML:com.adobe.xmp\0\0\0\0\0<x:xmpmeta/>"),
    "pixel aspect": chunk(b"pHYs", struct.pack(">IIB", 1, 2, 0)),
    "prVt": chunk(b"prVt", b"private"),
}


@pytest.mark.parametrize("name", CHUNKS)
def test_a_chunk_is_kept_or_named(fill, photo, name):
    write_png("a.png", photo, [CHUNKS[name]])
    assert fill("a.png", "b.png") == ""
    assert CHUNKS[name] in Path("b.png").read_bytes()
    assert name in fill("a.png", "b.bmp")


def test_a_chunk_that_depends_on_the_pixels_and_a_trailer_are_named(fill, photo):
    write_png("a.png", photo, after=[chunk(b"prVT", b"sum")])
    Path("a.png").write_bytes(Path("a.png").read_bytes() + b"more")
    assert fill("a.png", "b.png") == "the output leaves out the prVT chunk, the data after the picture"


def test_a_large_text_is_read_and_kept(fill, photo, hole):
    text = chunk(b"zTXt", b"workflow\0\0" + zlib.compress(b"node " * 600_000))
    write_png("a.png", photo, after=[text])
    fill("a.png", "b.png")
    assert text in (data := Path("b.png").read_bytes())
    assert np.array_equal(imagecodecs.png_decode(data)[~hole], photo[~hole])


@pytest.mark.parametrize("depth", [2, 4])
def test_shallow_grey_keeps_its_depth(fill, photo, hole, depth):
    bits = np.unpackbits(photo[..., :1], axis=2)[..., :depth]
    rows = np.insert(np.packbits(bits.reshape(24, -1), axis=1), 0, 0, axis=1)
    header = chunk(b"IHDR", struct.pack(">II5B", 32, 24, depth, 0, 0, 0, 0))
    parts = [b"\x89PNG\r\n\x1a\n", header, chunk(b"IDAT", zlib.compress(rows)), chunk(b"IEND", b"")]
    Path("a.png").write_bytes(b"".join(parts))
    fill("a.png", "b.png")
    assert header in Path("b.png").read_bytes()
    assert np.array_equal(load("b.png")[~hole], load("a.png")[~hole])


def test_a_colour_key_becomes_alpha(fill, photo, hole):
    photo[:3] = 7
    save("a.png", photo, transparency=(7, 7, 7))
    fill("a.png", "b.png")
    with Image.open("a.png") as before:
        assert np.array_equal(load("b.png")[~hole], np.asarray(before.convert("RGBA"))[~hole])


@pytest.mark.parametrize("name", ["PNG", "TIFF"])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_a_picture_of_many_pieces_is_the_same_on_any_number_of_cores(folder, name, dtype):
    rng = np.random.default_rng(0)
    # Each part suits another of PNG's filters.
    steps = rng.integers(3, size=(4, 200, 900, 3))
    parts = [steps[0] * 99, steps[1].cumsum(0), steps[2].cumsum(1), steps[3].cumsum(0).cumsum(1) // 64]
    clip = Clip.from_array(Path("a"), samples := np.vstack(parts).astype(dtype))
    for threads in (1, 3):
        with limit_threads(threads), BY_NAME[name].create(Path(str(threads)), clip, pytest.fail) as write:
            write(next(clip.frames()))
    assert Path("1").read_bytes() == Path("3").read_bytes()
    assert np.array_equal(imagecodecs.imread("3", codec=name.lower()), samples)


def animate(name, photo, **options):
    first, *later = (Image.fromarray(np.roll(photo // 64 * 64, shift, axis=1)) for shift in range(3))
    first.save(name, save_all=True, append_images=later, duration=[40, 80, 120], lossless=True, **options)


def shown(name):
    with Image.open(name) as image:
        frames = [(np.array(f.convert("RGB")), f.info["duration"]) for f in ImageSequence.Iterator(image)]
        return np.stack([pixels for pixels, _ in frames]), [delay for _, delay in frames]


@pytest.mark.parametrize(
    ("suffix", "loop"), [("gif", None), ("gif", 0), ("gif", 2), ("png", 1), ("png", 0), ("webp", 3)]
)
def test_an_animation_plays_as_it_did(fill, photo, hole, suffix, loop):
    animate(f"a.{suffix}", photo, **({} if loop is None else {"loop": loop}))
    fill(f"a.{suffix}", f"b.{suffix}")
    with Image.open(f"b.{suffix}") as image:
        assert image.info.get("loop") == loop
    (before, delays), (after, new_delays) = shown(f"a.{suffix}"), shown(f"b.{suffix}")
    assert new_delays == delays and np.array_equal(after[:, ~hole], before[:, ~hole])


@pytest.mark.parametrize(("disposal", "left"), [(0, [9, 255]), (1, [0, 0]), (2, [100, 255])])
def test_an_apngs_frames_are_laid_over_each_other(folder, disposal, left):
    """Two grey pixels with alpha. The second cel covers the left one, and the third veils the right one."""
    cels = [(0, 0, [100, 255, 100, 255]), (0, disposal, [9, 255]), (1, 0, [200, 51])]
    parts = [
        chunk(b"IHDR", struct.pack(">II5B", 2, 1, 8, 4, 0, 0, 0)),
        chunk(b"acTL", struct.pack(">2I", 3, 0)),
    ]
    for n, (x, dispose, row) in enumerate(cels):
        control = struct.pack(">5I2H2B", max(2 * n - 1, 0), len(row) // 2, 1, x, 0, 1, 10, dispose, 1)
        data = zlib.compress(bytes([0, *row]))
        parts += [
            chunk(b"fcTL", control),
            chunk(b"fdAT", (2 * n).to_bytes(4) + data) if n else chunk(b"IDAT", data),
        ]
    Path("a.png").write_bytes(b"".join([b"\x89PNG\r\n\x1a\n", *parts, chunk(b"IEND", b"")]))
    frames = [frame.joined()[0].tolist() for frame in open_clip(Path("a.png")).frames()]
    assert frames == [[[100, 255], [100, 255]], [[9, 255], [100, 255]], [left, [120, 255]]]


def test_an_apng_keeps_sixteen_bits(fill, photo, hole):
    frames = np.stack([photo, photo[::-1]]) * np.uint16(251)
    Path("a.png").write_bytes(imagecodecs.apng_encode(frames))
    fill("a.png", "b.png")
    assert np.array_equal(imagecodecs.apng_decode(Path("b.png").read_bytes())[:, ~hole], frames[:, ~hole])
