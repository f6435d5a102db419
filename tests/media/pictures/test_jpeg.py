"""From JPEG to JPEG, the blocks that the mask does not touch are copied, and so is every segment."""

import struct
from pathlib import Path

import imagecodecs
import jpeglib
import numpy as np
import pytest
from PIL import Image, ImageOps
from scipy import ndimage

from rbtr_cli.operations.damage import Box
from tests.conftest import SAMPLES
from tests.media.files import load, save

SPECKS = (Box(13, 14, 6, 5), Box(72, 66, 3, 9))
NOTE = b"Pinhole\0" + bytes(range(40))


@pytest.fixture
def scan():
    """Of a size that is no multiple of a block, whichever way it is turned."""
    return load(SAMPLES / "images" / "cat.png")[60:135, 60:151]


def displayed(name):
    with Image.open(name) as image:
        return np.asarray(ImageOps.exif_transpose(image)).astype(int)


def segment(marker, content):
    return struct.pack(">BBH", 0xFF, marker, len(content) + 2) + content


def insert(name, *segments, trailer=b""):
    data = Path(name).read_bytes()
    Path(name).write_bytes(b"".join([data[:20], *segments, data[20:], trailer]))


def camera_exif(thumbnail):
    """Big-endian, turned, with a gap before its maker note, and a thumbnail at the end."""
    first = struct.pack(">H HHIHH HHII I", 2, 274, 3, 1, 6, 0, 34665, 4, 1, 38, 56)
    inner = struct.pack(">H HHII I", 1, 37500, 7, len(NOTE), 120, 0)
    second = struct.pack(">H HHII HHII I", 2, 513, 4, 1, 168, 514, 4, 1, len(thumbnail), 0)
    return b"Exif\0\0" + (b"MM\0*\0\0\0\x08" + first + inner + second).ljust(120, b"\0") + NOTE + thumbnail


@pytest.mark.parametrize(
    ("mode", "orientation", "options"),
    [
        ("RGB", 1, {"subsampling": 0}),
        ("RGB", 1, {"subsampling": 1, "restart_marker_rows": 1}),
        ("RGB", 1, {"progressive": True}),
        ("RGB", 1, {"keep_rgb": True}),
        ("RGB", 1, {"qtables": [[3] * 64, [5] * 64, [7] * 64]}),
        ("L", 1, {}),
        ("L", 6, {"progressive": True, "subsampling": 2}),
        *(("RGB", orientation, {}) for orientation in range(2, 9)),
    ],
    ids=lambda value: str(value)[:30],
)
def test_only_touched_blocks_are_coded_again(fill, scan, mode, orientation, options):
    exif, options = Image.Exif(), options if "qtables" in options else options | {"quality": 90}
    exif[274] = orientation
    Image.fromarray(scan).convert(mode).save("a.jpg", exif=exif, **options)
    assert "all other blocks are copied" in fill("a.jpg", "b.jpg", boxes=SPECKS)
    fill("a.jpg", "b.png", boxes=SPECKS)
    before, after, exact = map(displayed, ("a.jpg", "b.jpg", "b.png"))
    marked = np.zeros(before.shape[:2], bool)
    for box in SPECKS:
        marked[box.area] = True
    far = ndimage.distance_transform_edt(~marked) > 20
    assert far.mean() > 0.5 and np.array_equal(after[far], before[far])
    assert np.abs(after - exact)[marked].mean() < 0.6 * np.abs(before - exact)[marked].mean()

    old, new = jpeglib.read_dct("a.jpg"), jpeglib.read_dct("b.jpg")
    assert np.array_equal(new.qt, old.qt) and np.array_equal(new.samp_factor, old.samp_factor)
    assert new.progressive_mode == old.progressive_mode
    assert 0 < np.count_nonzero((new.Y != old.Y).any(axis=(2, 3))) <= 10
    assert Path("b.jpg").stat().st_size < 1.02 * Path("a.jpg").stat().st_size


def test_a_specks_smeared_colour_is_not_spread(fill):
    picture, speck = np.full((48, 48, 3), (180, 40, 40), np.uint8), np.zeros((48, 48), bool)
    speck[19:27, 19:27] = True
    save("a.jpg", np.where(speck[..., None], np.uint8(255), picture), quality=92)
    save("a.png", load("a.jpg"))
    for suffix in ("jpg", "png"):
        fill(f"a.{suffix}", f"from-{suffix}.png", boxes=(Box(19, 19, 8, 8),))
    aware, unaware = (np.abs(displayed(f"from-{s}.png") - picture)[speck].mean() for s in ("jpg", "png"))
    assert aware < unaware / 3
    assert np.array_equal(load("from-jpg.png")[~speck], load("a.jpg")[~speck])


def test_where_blocks_cannot_be_copied_it_says_so(fill, photo, hole):
    Image.fromarray(photo).convert("CMYK").save("a.jpg", quality=95, comment="Harbour")
    assert "as it is CMYK, so all of it is coded anew" in fill("a.jpg", "b.jpg")
    assert np.abs(displayed("b.jpg") - displayed("a.jpg"))[~hole].mean() < 3
    assert b"Harbour" in Path("b.jpg").read_bytes()


def test_twelve_bits_are_read(fill, photo, hole):
    data = imagecodecs.jpeg8_encode(photo * np.uint16(16), bitspersample=12)
    Path("a.jpg").write_bytes(data)
    fill("a.jpg", "b.png")
    assert np.array_equal(imagecodecs.imread("b.png")[~hole] >> 4, imagecodecs.jpeg8_decode(data)[~hole])
    assert "more than 8 bits" in fill("a.jpg", "b.jpg")


def test_every_segment_is_kept_or_named(fill, photo):
    iptc = b"\x1c\x02\x78\x00\x07Harbour"
    segments = {
        "XMP": segment(0xE1, b"http://ns.adobe.com/xap/1.0/\0<x:xmpmeta/>"),
        "IPTC": segment(0xED, b"Photoshop 3.0\0" + b"8BIM\4\4\0\0" + struct.pack(">I", len(iptc)) + iptc),
        "comment": segment(0xFE, b"Harbour"),
        "APP5": segment(0xE5, b"private"),
    }
    save("a.jpg", photo)
    insert("a.jpg", *segments.values(), trailer=b"\0\0\0\x18ftypmp42 and so on")
    assert "not filled in the motion clip" in fill("a.jpg", "b.jpg")
    data, warning = Path("b.jpg").read_bytes(), fill("a.jpg", "b.bmp")
    assert b"".join(segments.values()) in data and data.endswith(b"and so on")
    assert all(name in warning for name in (*segments, "motion clip"))


@pytest.mark.parametrize("suffix", ["jpg", "png", "webp", "tif"])
def test_a_maker_note_stays_at_its_offset_and_the_thumbnail_goes(fill, photo, suffix):
    save("a.jpg", np.rot90(photo))
    insert("a.jpg", segment(0xE1, camera_exif(b"\xff\xd8 the damage")))
    assert "thumbnail" in fill("a.jpg", f"b.{suffix}")
    data = Path(f"b.{suffix}").read_bytes()
    assert data.index(NOTE) - data.index(b"MM\0*") == 120 and b"the damage" not in data
    assert displayed(f"b.{suffix}").shape == photo.shape


@pytest.mark.parametrize(
    ("label", "name"), [(b"hdr-gain-map", "gain map"), (b"left eye", "further pictures")]
)
def test_a_second_picture_is_still_found(fill, photo, label, name):
    second = Image.fromarray(photo[::2, ::2, 0])
    second.encoderinfo = {"comment": label}
    save("a.jpg", photo, format="MPO", save_all=True, append_images=[second], comment=label)
    fill("a.jpg", "b.jpg")
    with Image.open("a.jpg") as before, Image.open("b.jpg") as after:
        before.seek(1)
        after.seek(1)
        assert after.size == (16, 12) and np.array_equal(after, before)
    assert name in fill("a.jpg", "b.png")


def test_a_file_that_lacks_only_its_end_marker_is_read(fill, photo, hole):
    save("a.jpg", photo)
    wanted = load("a.jpg")
    Path("a.jpg").write_bytes(Path("a.jpg").read_bytes()[:-2])
    fill("a.jpg", "b.png")
    assert np.array_equal(load("b.png")[~hole], wanted[~hole])
    assert "all other blocks are copied" in fill("a.jpg", "b.jpg")


@pytest.mark.parametrize("progressive", [False, True])
def test_a_file_that_lacks_more_is_refused(refusal, photo, progressive):
    save("a.jpg", photo, progressive=progressive)
    data = Path("a.jpg").read_bytes()
    for end in (-12, data.rindex(b"\xff\xda"), data.rindex(b"\xff\xc4")):
        Path("a.jpg").write_bytes(data[:end])
        assert "cannot be decoded" in refusal("a.jpg")


@pytest.mark.parametrize("quality", [75, 95])
def test_a_speck_in_the_corner_of_a_block_reaches_no_further(fill, quality):
    picture, specks = load(SAMPLES / "images" / "cat.png").copy(), np.zeros((256, 256), bool)
    for top, left in np.ndindex(4, 4):
        specks[16 + 64 * top + (0, 1, 14, 15)[top], 16 + 64 * left + (0, 1, 14, 15)[left]] = True
    picture[specks] = (255, 0, 255)
    save("a.jpg", picture, quality=quality)
    save("specks.png", specks)
    for name in ("b.jpg", "b.png"):
        fill("a.jpg", name, mask=Path("specks.png"))
    before, after, exact = map(displayed, ("a.jpg", "b.jpg", "b.png"))
    far = ndimage.distance_transform_edt(~specks) > 20
    assert np.array_equal(after[far], before[far])
    assert np.abs(after - exact)[specks].mean() < 0.7 * np.abs(before - exact)[specks].mean()
