import io
import math
import re

import numpy as np
import pytest
from PIL import Image

from rbtr_cli import RbtrError, compress, decompress
from rbtr_cli.codec.decoder import Reader
from rbtr_cli.codec.encoding.encoder import plan_header, write_rbtr
from rbtr_cli.codec.encoding.target import SizeOrQuality
from rbtr_cli.parallel import limit_threads
from tests.codec.pictures import compress_in_pieces, deepened, fixed_camera, psnr, sample

PICTURES = {
    "colour": sample("astronaut")[:100, 60:197],
    "grey": sample("cat")[50:171, 40:130, 1],
    "deep": deepened(sample("astronaut")[20:90, 80:150]),
    "strip": np.hstack([sample("astronaut"), sample("cat"), sample("coffee")])[100:111],
    "clip": fixed_camera(4),
}


@pytest.mark.parametrize("target", [24, 33.3, 44])
@pytest.mark.parametrize("name", PICTURES)
def test_a_psnr_is_reached_and_hardly_overshot(name, target):
    assert target <= psnr(PICTURES[name], decompress(compress(PICTURES[name], psnr=target))) <= target + 0.2


@pytest.mark.parametrize("bpp", [0.15, 0.7, 3])
@pytest.mark.parametrize("name", PICTURES)
def test_a_size_is_never_exceeded_and_nearly_used(name, bpp):
    picture = PICTURES[name]
    limit = bpp * np.atleast_3d(picture)[..., 0].size / 8
    assert 0.97 * limit <= len(compress(picture, bpp=bpp)) <= limit


@pytest.mark.parametrize(
    "shape", [(1, 1), (1, 1, 3), (1, 67, 1), (67, 1, 4), (9, 5, 2), (1, 3, 4, 3), (17, 2, 3, 1)]
)
@pytest.mark.parametrize("dtype", ["u1", "<u2", ">u2"])
def test_any_shape_comes_back_within_its_target(shape, dtype):
    picture = np.random.default_rng(0).integers(0, np.iinfo(dtype).max + 1, shape).astype(dtype)
    decoded = decompress(compress(picture, psnr=20))
    assert (decoded.shape, decoded.itemsize) == (shape, picture.itemsize)
    assert psnr(picture, decoded) >= 20
    np.testing.assert_array_equal(decompress(compress(picture, psnr=math.inf)), picture)


@pytest.mark.parametrize("target", [10, 60, 95])
def test_the_harshest_16_bit_picture_reaches_its_target(target):
    squares = (np.indices((72, 72)) // 5).sum(axis=0) % 2 * np.uint16(65535)
    noisy = np.random.default_rng(0).integers(0, 3000, (72, 72, 3)) ^ squares[..., None]
    picture = noisy.astype(np.uint16)
    assert psnr(picture, decompress(compress(picture, psnr=target))) >= target


@pytest.mark.parametrize(
    ("channels", "cmyk"), [([0, 1], False), ([0, 1, 2, 0], False), ([0, 1, 2, 1, 0], True)]
)
def test_alpha_is_exact_and_counts_in_no_psnr(channels, cmyk):
    picture = PICTURES["colour"][:48, :60, channels]
    decoded = decompress(compress(picture, psnr=30, cmyk=cmyk))
    np.testing.assert_array_equal(decoded[..., -1], picture[..., -1])
    assert 30 <= psnr(picture[..., :-1], decoded[..., :-1]) <= 30.2


def test_the_default_is_good_and_heeds_the_range_in_use():
    picture = PICTURES["colour"]
    data = compress(picture)
    assert 38 < psnr(picture, decompress(data)) < 44 and len(data) < picture.size / 8
    twelve_bits = deepened(picture) >> 4
    assert 38 < psnr(twelve_bits, decompress(compress(twelve_bits))) - 20 * math.log10(16) < 44


def test_a_generous_size_gives_the_exact_picture():
    picture = PICTURES["colour"]
    data = compress(picture, max_bytes=10**30)
    np.testing.assert_array_equal(decompress(data), picture)
    assert len(data) < 0.6 * picture.size


@pytest.mark.parametrize(
    "picture", [PICTURES["colour"], PICTURES["grey"][..., None][..., [0, 0]], fixed_camera(20, 16)]
)
def test_a_size_that_cannot_be_met_says_what_can(picture):
    attachments = {"icc": np.random.default_rng(0).bytes(300)}
    with pytest.raises(RbtrError, match="cannot hold it") as refusal:
        compress(picture, max_bytes=20, attachments=attachments)
    least, bpp = re.search(r"--max-bytes (\d+), or --bpp (\S+)", str(refusal.value)).groups()
    for target in ({"max_bytes": int(least)}, {"bpp": float(bpp)}):
        data = compress(picture, attachments=attachments, **target)
        assert len(data) <= int(least) and decompress(data).shape == picture.shape
    assert Reader(io.BytesIO(data)).attachments == attachments
    with pytest.raises(RbtrError, match="cannot hold it"):
        compress(picture, max_bytes=int(least) - 1, attachments=attachments)


@pytest.mark.parametrize(("format", "margin"), [("JPEG", 3), ("WEBP", 1)])
@pytest.mark.parametrize("name", ["astronaut", "cat", "coffee"])
def test_it_beats_its_peers_at_their_size(name, format, margin):
    picture, peer = sample(name), io.BytesIO()
    Image.fromarray(picture).save(peer, format, quality=50, optimize=True)
    ours = decompress(compress(picture, max_bytes=peer.tell()))
    assert psnr(picture, ours) > psnr(picture, np.asarray(Image.open(peer))) + margin


def test_a_fixed_camera_takes_under_half_the_bytes_of_its_frames():
    clip = fixed_camera(8)
    assert len(compress(clip, psnr=35)) < sum(len(compress(frame, psnr=35)) for frame in clip) / 2


def test_bytes_go_to_the_groups_that_need_them():
    clip = np.concatenate([fixed_camera(4), np.zeros((4, 64, 64, 3), np.uint8)])
    data = compress_in_pieces(clip, max_bytes=2500)
    decoded = decompress(data)
    assert 0.97 * 2500 <= len(data) <= 2500
    assert psnr(clip[:2], decoded[:2]) == pytest.approx(psnr(clip[2:4], decoded[2:4]), abs=1)


def test_a_clip_streams_both_ways():
    clip, taken, held = fixed_camera(40, 16), [], []

    def frames():
        for frame in clip:
            taken.append(frame)
            yield frame

    stream, header = io.BytesIO(), plan_header(clip.shape, clip.dtype, alpha=False)
    write_rbtr(stream, header, frames, SizeOrQuality(psnr=30), {}, lambda _frames: held.append(len(taken)))
    assert held == [14, 28, 40]
    np.testing.assert_array_equal(
        list(Reader(stream).frames(range(12, 31))), decompress(stream.getvalue())[12:31]
    )
    with pytest.raises(RbtrError, match="ends after 39 of 40 frames"):
        write_rbtr(io.BytesIO(), header, lambda: clip[1:], SizeOrQuality(), {})


@pytest.mark.parametrize("target", [{"psnr": 34}, {"bpp": 0.4}, {"bpp": 0.4, "tune": "visual"}])
def test_the_bytes_do_not_depend_on_the_threads(target):
    results = set()
    for threads in (1, 3):
        with limit_threads(threads):
            data = compress_in_pieces(fixed_camera(3, 100), **target)
            results.add((data, decompress(data).tobytes()))
    assert len(results) == 1


@pytest.mark.parametrize(
    ("picture", "options", "message"),
    [
        (np.zeros((4, 4)), {}, "float64.*uint8 or uint16"),
        (np.zeros((4, 4), np.int16), {}, "int16"),
        (np.zeros(4, np.uint8), {}, r"shape \(4,\)"),
        (np.zeros((0, 4), np.uint8), {}, "at least one pixel"),
        (np.zeros((4, 4, 5), np.uint8), {}, "1 to 4 channels"),
        (np.zeros((4, 4, 3), np.uint8), {"cmyk": True}, "4 or 5 channels"),
        (np.zeros((4, 4), np.uint8), {"psnr": 30, "bpp": 1}, "give one target"),
        (np.zeros((4, 4), np.uint8), {"psnr": math.nan}, "positive"),
        (np.zeros((4, 4), np.uint8), {"bpp": math.inf}, "positive"),
        (np.zeros((4, 4), np.uint8), {"max_bytes": 0}, "positive"),
        (np.zeros((4, 4), np.uint8), {"tune": "eye"}, "use one of psnr, visual"),
        (np.zeros((4, 4), np.uint8), {"attachments": dict.fromkeys(map(str, range(1025)), b"")}, "1,024"),
    ],
)
def test_a_wrong_call_is_explained(picture, options, message):
    with pytest.raises(RbtrError, match=message):
        compress(picture, **options)
