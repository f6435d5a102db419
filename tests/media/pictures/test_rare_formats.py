"""The formats that imageio or an extra reads, and those that are only named."""

import sys
from pathlib import Path

import cv2
import imagecodecs
import numpy as np
import OpenEXR
import pytest
import rasterio
import tifffile
from astropy.io import fits
from PIL import Image

from rbtr_cli.media.formats import lossless_suffix
from tests.media.files import load, save


@pytest.mark.parametrize(
    ("name", "mode", "options"),
    [
        ("a.jp2", "RGB", {}),
        ("a.jp2", "LA", {}),
        ("a.j2k", "L", {}),
        ("a.tga", "RGBA", {"rle": True}),
        ("a.tga", "L", {"orientation": 1}),
        ("a.tga", "P", {}),
        ("a.qoi", "RGB", {}),
    ],
    ids=str,
)
def test_what_pillow_writes_is_read(fill, photo, hole, name, mode, options):
    (image := Image.fromarray(photo).convert(mode)).save(name, **options)
    wanted = np.asarray(image.convert("RGB") if mode == "P" else image)
    for output in ("b.png", "b.jp2", "b.tga"):
        fill(name, output)
        assert np.array_equal(load(output)[~hole], wanted[~hole])


@pytest.mark.parametrize(("channels", "bits"), [(1, 16), (3, 16), (3, 12)])
def test_jpeg_2000_keeps_its_depth(fill, photo, hole, channels, bits):
    samples = np.squeeze(photo[..., :channels] * np.uint16(251) >> 16 - bits)
    Path("a.jp2").write_bytes(imagecodecs.jpeg2k_encode(samples, bitspersample=bits))
    fill("a.jp2", "b.jp2")
    assert np.array_equal(imagecodecs.imread("b.jp2")[~hole], samples[~hole])


@pytest.mark.parametrize(("order", "scale"), [("<", -1), (">", 1), ("<", -0.004)])
@pytest.mark.parametrize("channels", [1, 3])
def test_pfm(fill, photo, hole, channels, order, scale):
    depths = np.squeeze(photo[..., :channels] * np.float32(1.7) - 20)
    depths[0, :5] = np.inf  # How stereo data sets mark what is unknown.
    header = f"P{'F' if channels == 3 else 'f'}\n32 24\n{scale}\n".encode()
    Path("a.pfm").write_bytes(header + depths[::-1].astype(order + "f4").tobytes())
    fill("a.pfm", "b.tif")
    assert np.array_equal(tifffile.imread("b.tif")[~hole], depths[~hole])
    fill("a.pfm", "b.pfm")
    _, _, stated, body = Path("b.pfm").read_bytes().split(b"\n", 3)
    result = np.frombuffer(body, "<f4" if float(stated) < 0 else ">f4").reshape(depths.shape)[::-1]
    assert abs(float(stated)) == abs(scale) and np.array_equal(result[~hole], depths[~hole])


def test_radiance(fill, photo, hole):
    cv2.imwrite("a.hdr", photo * np.float32(3))
    fill("a.hdr", "b.tif")
    assert np.array_equal(tifffile.imread("b.tif")[~hole], cv2.imread("a.hdr", -1)[~hole][:, ::-1])


def write_exr(name, photo):
    light = (photo / 16).astype(np.float16)
    channels = {"RGB": light, "A": np.ones((24, 32), np.float16), "Z": photo[..., 0] * np.float32(1.1)}
    OpenEXR.File({"type": OpenEXR.scanlineimage, "owner": "Harbour"}, dict(channels)).write(name)
    return channels


def test_exr_keeps_its_channels_and_attributes(fill, photo, hole):
    channels = write_exr("a.exr", photo)
    assert fill("a.exr", "b.exr") == ""
    result = OpenEXR.File("b.exr", separate_channels=True)
    assert result.header()["owner"] == "Harbour"
    for name, wanted in {"G": channels["RGB"][..., 1], "A": channels["A"], "Z": channels["Z"]}.items():
        pixels = result.channels()[name].pixels
        assert pixels.dtype == wanted.dtype and np.array_equal(pixels[~hole], wanted[~hole])
    assert "OpenEXR attributes" in fill("a.exr", "b.tif")
    assert np.array_equal(tifffile.imread("b.tif")[~hole][:, :3], channels["RGB"][~hole])


@pytest.mark.parametrize("dtype", ["i2", "u2", "f4"])
def test_fits_keeps_its_header_and_other_units(fill, photo, hole, dtype):
    sky = photo[..., 0].astype(dtype) * 99
    table = fits.BinTableHDU.from_columns([fits.Column("flux", "E", array=[1.5])])
    fits.HDUList([fits.PrimaryHDU(), fits.ImageHDU(sky, fits.Header({"OBJECT": "M31"})), table]).writeto(
        "a.fits"
    )
    assert fill("a.fits", "b.fits") == ""
    with fits.open("b.fits") as units:
        assert units[1].header["OBJECT"] == "M31" and units[2].data["flux"] == [1.5]
        assert units[1].data.dtype.str[1:] == dtype and np.array_equal(units[1].data[~hole], sky[~hole])
        assert not np.array_equal(units[1].data, sky)
    assert "FITS header" in fill("a.fits", "b.tif")
    assert np.array_equal(tifffile.imread("b.tif")[~hole], sky[~hole])


def test_a_missing_extra_is_named(refusal, photo, monkeypatch):
    write_exr("a.exr", photo)
    fits.writeto("a.fits", photo[..., 0])
    save("a.png", photo)
    for module in ("OpenEXR", "astropy.io.fits"):
        monkeypatch.setitem(sys.modules, module, None)
    assert "'.[exr]'" in refusal("a.exr") and "'.[exr]'" in refusal("a.png", "b.exr")
    assert "'.[fits]'" in refusal("a.fits") and lossless_suffix(Path("a.fits")) == ".tif"


@pytest.mark.parametrize(
    ("start", "words"),
    [
        (b"8BPS\0\1", "Photoshop"),
        (b"%PDF-1.7", "PDF"),
        (b"\xff\x0a", "JPEG XL"),
        (b'<?xml version="1.0"?>\n<svg', "SVG"),
        (bytes(128) + b"DICM", "DICOM"),
        (b"II*\0\x10\0\0\0CR\2", "develop it"),
        (b"FUJIFILMCCD-RAW", "develop it"),
        (b"Dear diary", "no picture"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_format_is_named_and_not_called_damaged(refusal, start, words):
    Path("a.png").write_bytes(start + b" " * 600)
    error = refusal("a.png")
    assert words in error and "cut short" not in error


@pytest.mark.parametrize("suffix", ["jp2", "tga", "pfm", "exr", "fits"])
def test_a_truncated_file_is_refused(fill, refusal, photo, suffix, capfd):
    save("a.png", photo)
    fill("a.png", name := f"b.{suffix}")
    data = Path(name).read_bytes()
    Path(name).write_bytes(data[: len(data) * 6 // 10])
    assert "cannot be decoded" in refusal(name)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("dtype", "count"), [("uint8", 3), ("uint16", 4), ("uint16", 6)])
def test_a_map_in_jpeg_2000_stays_where_it_is(fill, photo, hole, dtype, count):
    bands = np.stack([photo[..., band % 3] for band in range(count)]).astype(dtype)
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 500_000, 0, -30, 4_100_000)}
    with rasterio.open("a.jp2", "w", "JP2OpenJPEG", 32, 24, count, dtype=dtype, **place) as file:
        file.write(bands)
    for name in ("b.jp2", "b.tif"):
        assert fill("a.jp2", name) == ""
        with rasterio.open("a.jp2") as before, rasterio.open(name) as after:
            assert (after.crs, after.transform) == (before.crs, before.transform)
            assert np.array_equal(after.read()[:, ~hole], before.read()[:, ~hole])
            assert (after.read() != before.read()).any(axis=(1, 2)).all()
    assert "georeferencing" in fill("a.jp2", "b.png")


@pytest.mark.parametrize(("dtype", "count"), [("u2", 7), ("f4", 12), ("f4", 4), ("i2", 2)])
def test_an_array_of_bands_is_one_picture(fill, hole, dtype, count):
    ramps = np.add.outer(np.add.outer(np.arange(24) * 90, np.arange(32) * 70), np.arange(count) * 999)
    np.save("a.npy", np.where(hole[..., None], 0, ramps).astype(dtype))
    warnings = fill("a.npy", "b.npy")
    assert f"one picture of 32×24 with {count} bands" in warnings if count > 4 else not warnings
    result = np.load("b.npy")
    assert result.dtype == dtype and np.array_equal(result[~hole], ramps[~hole])
    assert np.abs(result - ramps).max() < 200
