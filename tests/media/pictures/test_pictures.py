"""Pictures keep what they came with, in every format."""

import io
import os
import struct
import sys
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image, ImageCms, ImageOps
from PIL.ExifTags import IFD, Base

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.reading import open_clip
from rbtr_cli.media.settings import MediaSettings
from tests.media.files import load, save, tree

FILL = "--mask mask.png --method smooth --json"
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


@pytest.fixture(autouse=True)
def mask_file(folder, hole):
    save("mask.png", hole)


def read(name):
    clip = open_clip(Path(name))
    (frame,) = clip.frames()
    assert (frame.pixels.shape, frame.pixels.dtype) == (clip.shape[1:], clip.dtype)
    assert clip.has_alpha == (frame.alpha is not None)
    return frame.joined()


def deep(photo, channels):
    """16-bit samples whose low bytes matter."""
    samples = np.dstack([photo, photo[::-1]])[..., :channels].astype(np.uint16) * 256
    return np.squeeze(samples + np.random.default_rng(0).integers(256, size=samples.shape, dtype=np.uint16))


def camera_exif(orientation=1):
    exif = Image.Exif()
    exif[Base.Orientation], exif[Base.Make] = orientation, "Pinhole"
    exif.get_ifd(IFD.Exif)[Base.DateTimeOriginal] = "2020:01:02 03:04:05"
    exif.get_ifd(IFD.GPSInfo)[1] = "N"
    return exif


@pytest.mark.parametrize("suffix", ["png", "tif", "bmp", "ppm", "webp"])
def test_content_decides_the_format(photo, suffix):
    save(f"a.{suffix}", photo, lossless=True)
    assert np.array_equal(read(Path(f"a.{suffix}").rename("a.JPG")), photo)


@pytest.mark.parametrize("suffix", ["png", "TIF", "bmp", "ppm", "webp", "npy"])
def test_lossless_formats_give_one_result(rbtr, photo, suffix):
    save("a.png", photo)
    rbtr(f"complete a.png {FILL}")
    assert rbtr(f"complete a.png {FILL} -o b.{suffix}").err == ""
    rbtr(f"complete b.{suffix} {FILL} -o c.png")
    assert np.array_equal(load("c.png"), load("a.completed.png"))


@pytest.mark.parametrize("suffix", ["jpg", "avif", "gif"])
def test_lossy_outputs_are_named_and_derived_ones_are_lossless(rbtr, photo, hole, suffix):
    save("a.png", photo)
    assert "lossy" in rbtr(f"complete a.png {FILL} -o b.{suffix}").err
    assert rbtr(f"complete b.{suffix} {FILL}").row["output"] == "b.completed.png"
    assert np.array_equal(load("b.completed.png")[~hole], read(f"b.{suffix}")[~hole])
    assert np.abs(load("b.completed.png") - photo.astype(int))[~hole].mean() < 6


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("suffix", ["png", "tif", "npy"])
def test_sixteen_bits_and_alpha_survive(rbtr, photo, hole, channels, suffix):
    samples = deep(photo, channels)
    Path("a.png").write_bytes(imagecodecs.png_encode(samples))
    rbtr(f"complete a.png {FILL} -o b.{suffix}")
    result = np.load("b.npy") if suffix == "npy" else imagecodecs.imread(f"b.{suffix}")
    assert result.dtype == np.uint16
    assert np.array_equal(result[~hole], samples[~hole])
    assert np.array_equal(read(f"b.{suffix}"), result)
    if channels in (2, 4):
        assert np.array_equal(result[..., -1], samples[..., -1])


def test_other_deep_files_keep_their_bits(rbtr, photo, hole):
    samples = deep(photo, 3)
    Path("a.ppm").write_bytes(b"P6\n# a scan\n32 24\n65535\n" + samples.astype(">u2").tobytes())
    Path("b.ppm").write_text("P3 32 24 65535\n" + " ".join(map(str, samples.ravel())))
    tifffile.imwrite("c.tif", np.moveaxis(samples, 2, 0), photometric="rgb", byteorder=">", compression="lzw")
    for name in ("a.ppm", "b.ppm", "c.tif"):
        assert np.array_equal(read(name), samples)
    rbtr(f"complete a.ppm {FILL} -o d.ppm")
    assert np.array_equal(read("d.ppm")[~hole], samples[~hole])
    Path("e.avif").write_bytes(imagecodecs.avif_encode(samples >> 6, level=100, bitspersample=10, speed=10))
    assert np.array_equal(read("e.avif") >> 6, samples >> 6)


@pytest.mark.parametrize("suffix", ["png", "gif", "bmp", "tif"])
def test_a_palette_gives_colours_not_indices(photo, suffix):
    indexed = Image.fromarray(photo).quantize(16)
    indexed.save(f"a.{suffix}")
    assert np.array_equal(read(f"a.{suffix}"), indexed.convert("RGB"))


def test_palette_transparency_is_alpha(photo):
    indexed = Image.fromarray(photo).quantize(16)
    indexed.save("a.png", transparency=3)
    assert np.array_equal(read("a.png")[..., 3] == 0, np.asarray(indexed) == 3)


@pytest.mark.parametrize("suffix", ["png", "tif", "bmp", "pbm"])
def test_one_bit_stays_one_bit(rbtr, photo, hole, suffix):
    ink = photo[..., 0] > 128
    save(f"a.{suffix}", ink)
    rbtr(f"complete a.{suffix} {FILL} -o b.{suffix}")
    assert load(f"b.{suffix}").dtype == bool
    assert np.array_equal(load(f"b.{suffix}")[~hole], ink[~hole])


def test_white_is_zero_tiff(photo):
    tifffile.imwrite("a.tif", 255 - photo[..., 0], photometric="miniswhite")
    assert np.array_equal(read("a.tif"), photo[..., 0])


def test_cmyk_stays_cmyk_or_says_so(rbtr, photo, hole):
    Image.fromarray(photo).convert("CMYK").save("a.jpg", quality=95)
    assert rbtr(f"complete a.jpg {FILL}").row["output"] == "a.completed.tif"
    with Image.open("a.completed.tif") as result:
        assert result.mode == "CMYK"
        assert np.array_equal(np.asarray(result)[~hole], load("a.jpg")[~hole])
    assert "CMYK" in rbtr(f"complete a.jpg {FILL} -o b.png").err
    assert np.abs(load("b.png") - photo.astype(int))[~hole].mean() < 6


@pytest.mark.parametrize(("name", "write"), [("a.npy", np.save), ("a.tif", tifffile.imwrite)])
def test_floats_with_nan(rbtr, photo, hole, name, write):
    heights = np.where(hole, np.nan, photo[..., 0] * 10.0 - 500).astype(np.float32)
    write(name, heights)
    result = read(rbtr(f"complete {name} --missing nan --method smooth --json --compare s.png").row["output"])
    assert result.dtype == np.float32 and np.isfinite(result).all()
    assert np.array_equal(result[~hole], heights[~hole])
    rbtr(f"complete {name} --sample-rate 0.9 --method smooth -o b.npy")
    assert np.array_equal(np.isnan(np.load("b.npy")), hole)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp", "avif"])
def test_orientation_is_applied_once(photo, orientation, suffix):
    save(f"a.{suffix}", photo, exif=camera_exif(orientation).tobytes())
    with Image.open(io.BytesIO(Path(f"a.{suffix}").read_bytes())) as image:
        assert np.array_equal(read(f"a.{suffix}"), ImageOps.exif_transpose(image))


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "webp", "avif"])
def test_a_phone_photo_keeps_its_metadata(rbtr, photo, suffix):
    save("a.jpg", np.rot90(photo), exif=camera_exif(6), icc_profile=PROFILE, dpi=(300, 600))
    run = rbtr(f"complete a.jpg {FILL} -o b.{suffix}")  # The mask is as the photo is displayed.
    with Image.open(f"b.{suffix}") as result:
        exif = result.getexif()
        is_copied = suffix == "jpg"  # Its blocks cannot be turned.
        assert (result.size, exif.get(Base.Orientation, 1)) == (((24, 32), 6) if is_copied else ((32, 24), 1))
        assert exif[Base.Make] == "Pinhole" and exif.get_ifd(IFD.GPSInfo)[1] == "N"
        assert exif.get_ifd(IFD.Exif)[Base.DateTimeOriginal] == "2020:01:02 03:04:05"
        assert result.info["icc_profile"] == PROFILE
        if suffix in ("webp", "avif"):
            assert "DPI" in run.err
        else:
            dpi = (300, 600) if is_copied else (600, 300)
            assert tuple(map(float, result.info["dpi"])) == pytest.approx(dpi, abs=0.1)
    assert b"2020:01:02" in open_clip(Path(f"b.{suffix}")).metadata.exif


def test_a_deep_scan_keeps_its_metadata(rbtr, photo):
    tifffile.imwrite("a.tif", deep(photo, 3), iccprofile=PROFILE, resolution=(1200, 1200))
    rbtr(f"complete a.tif {FILL} -o b.png")
    with Image.open("b.png") as result:
        assert result.info["icc_profile"] == PROFILE
        assert result.info["dpi"] == pytest.approx((1200, 1200), abs=0.1)
    assert read("b.png").dtype == np.uint16


def test_a_picture_without_dpi_gains_none(rbtr, photo):
    save("a.jpg", photo, exif=camera_exif())
    save("a.bmp", photo, dpi=(0, 0))
    assert open_clip(Path("a.jpg")).metadata.dpi is None
    assert open_clip(Path("a.bmp")).metadata.dpi is None


def test_every_loss_is_named_and_transparency_does_not_turn_black(rbtr, photo):
    samples = deep(photo, 4)
    samples[:4] = 0
    tifffile.imwrite("a.tif", samples, photometric="rgb", extrasamples=["unassalpha"], iccprofile=PROFILE)
    warning = rbtr(f"complete a.tif {FILL} -o b.bmp").err
    assert all(loss in warning for loss in ("8 bits", "alpha", "ICC"))
    assert (load("b.bmp")[:4] == 255).all()


def test_heic(rbtr, photo, monkeypatch):
    pillow_heif.from_pillow(Image.fromarray(np.rot90(photo))).save(
        "a.heic", quality=-1, chroma=444, exif=camera_exif(6).tobytes()
    )
    assert np.abs(read("a.heic") - photo.astype(int)).mean() < 2
    assert rbtr(f"complete a.heic {FILL}").row["output"] == "a.completed.png"
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    assert "[heic]" in rbtr(f"complete a.heic {FILL} -o b.png", status=1).err


def test_a_phone_jpeg_with_a_second_picture_is_no_clip(photo):
    save("a.jpg", photo, format="MPO", save_all=True, append_images=[Image.new("RGB", (8, 8))])
    assert read("a.jpg").shape == photo.shape


def test_three_grey_pages_are_a_clip(rbtr, photo, hole):
    pages = np.moveaxis(photo, 2, 0)
    for page in pages:
        tifffile.imwrite("a.tif", page, append=True)
    assert rbtr(f"complete a.tif {FILL}").row["frames"] == 3
    assert np.array_equal(tifffile.imread("a.completed.tif", key=slice(None))[:, ~hole], pages[:, ~hole])
    assert "3 frames" in rbtr(f"complete a.tif {FILL} -o b.png", status=1).err


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "webp", "bmp", "gif", "ppm", "avif", "npy"])
@pytest.mark.parametrize("kept", [0, 0.02, 0.6])
def test_a_truncated_picture_is_refused(rbtr, photo, suffix, kept):
    path = Path(f"a.{suffix}")
    np.save(path, photo) if suffix == "npy" else save(path, photo)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    run = rbtr(f"complete {path} {FILL}", status=1)
    assert run.err.startswith(f"rbtr: error: {path}: ") and run.err.count("\n") == 1
    assert tree() == [str(path), "mask.png"]


def test_a_tiff_that_lost_its_last_page_is_refused(photo):
    tifffile.imwrite("a.tif", photo)
    length = Path("a.tif").stat().st_size
    tifffile.imwrite("a.tif", photo, append=True)
    Path("a.tif").write_bytes(Path("a.tif").read_bytes()[:length])
    with pytest.raises(RbtrError, match="cut short"):
        read("a.tif")


@pytest.mark.parametrize(
    "array", [np.zeros(5), np.zeros((0, 5)), np.zeros((5, 5), complex), np.array([[{}]])]
)
def test_arrays_that_are_no_pictures_are_refused(array):
    np.save("a.npy", array)
    with pytest.raises(RbtrError, match=r"a\.npy"):
        read("a.npy")


def test_a_named_pipe_is_refused_not_waited_for(rbtr):
    os.mkfifo("a.png")
    assert "no regular file" in rbtr(f"complete a.png {FILL}", status=1).err


def claim_size(width, height):
    """A PNG with this header and the pixels of a tiny one."""
    data = Path("mask.png").read_bytes()
    header = b"IHDR" + struct.pack(">II", width, height) + data[24:29]
    Path("a.png").write_bytes(data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:])
    return Path("a.png")


def test_limits_are_above_real_scans_and_checked_from_the_header():
    assert open_clip(claim_size(16000, 13000)).size == "16000×13000"
    with pytest.raises(RbtrError, match="--max-pixels 3600000000"):
        open_clip(claim_size(60000, 60000))
    assert open_clip(Path("a.png"), MediaSettings(max_pixels=3600000000)).size == "60000×60000"
