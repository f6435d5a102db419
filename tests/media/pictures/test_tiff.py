"""TIFF as scanners, GIS tools, microscopes and editors write it."""

import struct
from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
from PIL import Image
from rasterio.enums import ColorInterp
from rasterio.transform import Affine

from rbtr_cli.media.reading import open_clip
from rbtr_cli.media.settings import MediaSettings
from tests.media.files import load

XMP = b'<x:xmpmeta xmlns:x="adobe:ns:meta/">Harbour</x:xmpmeta>'
IPTC = b"\x1c\x02\x78\x00\x07Harbour"
PLACE = {"crs": "EPSG:32633", "transform": Affine(30, 0, 500_000, 0, -30, 4_100_000)}
DNG = [(50706, "B", 4, b"\1\4\0\0", True), (271, "s", 0, "Pinhole", True)]


def first_frame(name):
    return next(open_clip(Path(name)).frames())


def write_map(name, bands, **profile):
    count, height, width = bands.shape
    return rasterio.open(name, "w", "GTiff", width, height, count, dtype=bands.dtype, **PLACE, **profile)


def drop_tag(name, code):
    """Give it a private number, which keeps the directory valid."""
    with tifffile.TiffFile(name) as file:
        position = file.pages[0].tags[code].offset
    with Path(name).open("r+b") as stream:
        stream.seek(position)
        stream.write(struct.pack("<H", 65000))


@pytest.mark.parametrize(
    "options",
    [
        {"planarconfig": "separate"},
        {"tile": (16, 16), "compression": "lzw", "predictor": True},
        {"tile": (16, 16), "planarconfig": "separate", "byteorder": ">"},
        {"bigtiff": True, "byteorder": ">", "compression": "zstd"},
        {"rowsperstrip": 5, "compression": "packbits"},
    ],
    ids=str,
)
def test_the_way_of_storing_stays(fill, photo, hole, options):
    samples, axis = photo * np.uint16(251), 0 if "planarconfig" in options else 2
    tifffile.imwrite("a.tif", np.moveaxis(samples, 2, axis), photometric="rgb", **options)
    assert fill("a.tif", "b.tif") == ""
    with tifffile.TiffFile("a.tif") as before, tifffile.TiffFile("b.tif") as after:
        assert np.array_equal(np.moveaxis(after.asarray(), axis, 2)[~hole], samples[~hole])
        assert (after.byteorder, after.is_bigtiff) == (before.byteorder, before.is_bigtiff)
        assert after.pages[0].tile == before.pages[0].tile


@pytest.mark.parametrize("dtype", ["f4", "u2", "u1"])
@pytest.mark.parametrize("kind", ["unstated", "miniswhite"])
def test_values_are_never_turned_round(fill, photo, hole, dtype, kind):
    samples = (photo[..., 0] / (255 if dtype == "f4" else 1)).astype(dtype)
    tifffile.imwrite("a.tif", samples, photometric="miniswhite")
    if kind == "unstated":
        drop_tag("a.tif", 262)
    fill("a.tif", "b.tif")
    assert np.array_equal(tifffile.imread("b.tif")[~hole], samples[~hole])


@pytest.mark.parametrize("bits", [4, 12])
def test_packed_depths_stay(fill, photo, hole, bits):
    samples = (photo[..., 0].astype(np.uint16) << 4 >> 12 - bits).astype("u1" if bits < 8 else "u2")
    with write_map("a.tif", samples[None], nbits=bits) as file:
        file.write(samples[None])
    fill("a.tif", "b.tif")
    with rasterio.open("b.tif") as file:
        assert np.array_equal(file.read(1)[~hole], samples[~hole])
        assert file.tags(1, ns="IMAGE_STRUCTURE")["NBITS"] == str(bits)


@pytest.mark.parametrize(
    ("dtype", "nodata", "count", "profile"),
    [
        ("float32", np.nan, 1, {}),
        ("float32", float(np.finfo("f4").min), 1, {"compress": "deflate", "predictor": 3}),
        ("float64", -9999, 2, {"interleave": "band"}),
        ("int16", -32768, 1, {"tiled": True, "blockxsize": 16, "blockysize": 16}),
        ("int32", -1, 3, {"BIGTIFF": "YES"}),
        ("uint16", 0, 7, {"compress": "lzw"}),
        ("uint8", 0, 4, {"photometric": "minisblack", "alpha": "unspecified"}),
    ],
    ids=str,
)
def test_a_map_stays_where_it_is(fill, photo, hole, dtype, nodata, count, profile):
    bands = np.stack([photo[..., band % 3] // 2 + 50 + band for band in range(count)]).astype(dtype)
    void = np.zeros_like(hole)
    void[3:5, 5:20] = True
    bands[:, void] = nodata
    with write_map("a.tif", bands, nodata=nodata, **profile) as file:
        file.write(bands)
        file.update_tags(SURVEY="spring")
        file.update_tags(1, STATISTICS_MEAN="7")
        file.set_band_description(1, "height")
        file.scales = (0.5,) * count
    fill("a.tif", "b.tif")
    fill("a.tif", "c.tif", markers=("nodata",))
    for name, marked in (("b.tif", hole), ("c.tif", void)):
        with rasterio.open("a.tif") as before, rasterio.open(name) as after:
            for fact in ("crs", "transform", "dtypes", "descriptions", "scales", "colorinterp"):
                assert getattr(after, fact) == getattr(before, fact)
            assert np.array_equal(after.nodata, before.nodata, equal_nan=True)
            assert after.tags()["SURVEY"] == "spring" and "STATISTICS_MEAN" not in after.tags(1)
            result = after.read()
        assert result[:, ~marked].tobytes() == bands[:, ~marked].tobytes()
        assert result[:, marked].min() > 10 and result[:, marked].max() < 220
    assert all(name in fill("a.tif", "b.npy") for name in ("georeferencing", "nodata", "GDAL metadata"))


def test_a_map_keeps_its_mask_and_loses_its_overviews_aloud(fill, photo, hole):
    bands, valid = np.moveaxis(photo, 2, 0), np.ones(hole.shape, bool)
    valid[:, :9] = False
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), write_map("a.tif", bands, photometric="rgb") as file:
        file.write(bands)
        file.write_mask(valid)
        file.build_overviews([2, 4])
    assert "overviews" in fill("a.tif", "b.tif")
    with rasterio.open("b.tif") as file:
        assert np.array_equal(file.dataset_mask() > 0, valid | hole) and not file.overviews(1)
        assert np.array_equal(file.read()[:, ~hole], bands[:, ~hole])


def test_a_map_of_classes_keeps_its_numbers(fill, photo, hole):
    classes = np.array([[11, 21, 42]], np.uint8)[:, photo[..., 0] // 86]
    colours = {11: (0, 0, 255, 255), 21: (255, 0, 0, 255), 42: (0, 128, 0, 255)}
    with write_map("a.tif", classes) as file:
        file.write_colormap(1, colours)
        file.write(classes)
    fill("a.tif", "b.tif")
    with rasterio.open("b.tif") as file:
        assert file.colorinterp == (ColorInterp.palette,) and file.colormap(1)[42] == colours[42]
        assert np.array_equal(file.read(1)[~hole], classes[0][~hole]) and set(file.read().flat) == set(
            colours
        )


@pytest.mark.parametrize("count", [2, 3, 4, 6, 13])
def test_any_number_of_bands_is_completed(fill, hole, count):
    ramps = np.add.outer(np.add.outer(np.arange(24) * 90, np.arange(32) * 70), np.arange(count) * 999)
    damaged = np.where(hole[..., None], 0, ramps).astype(np.uint16)
    tifffile.imwrite("a.tif", damaged, photometric="minisblack", planarconfig="contig")
    assert fill("a.tif", "b.tif") == ""
    result = tifffile.imread("b.tif")
    assert np.array_equal(result[~hole], ramps[~hole]) and np.abs(result - ramps).max() < 200
    assert "further band" in fill("a.tif", "b.png")


def test_an_unspecified_sample_is_a_band_and_never_composited(fill, photo, hole):
    samples = np.dstack([photo, photo[::-1, :, 0] // 2])
    tifffile.imwrite("a.tif", samples, photometric="rgb", extrasamples=["unspecified"])
    frame = first_frame("a.tif")
    assert frame.alpha is None and np.array_equal(frame.infrared, samples[..., 3])
    assert fill("a.tif", "b.tif") == ""
    with tifffile.TiffFile("b.tif") as file:
        assert file.pages[0].extrasamples == (0,) and np.array_equal(file.asarray()[~hole], samples[~hole])
    assert "further band" in fill("a.tif", "b.jpg")
    assert np.abs(load("b.jpg") - photo.astype(int))[~hole].mean() < 4


@pytest.mark.parametrize("kinds", [(2, 0), (0, 2), (0, 1, 0)], ids=str)
def test_alpha_keeps_its_place_among_bands(fill, photo, hole, kinds):
    samples = np.dstack([photo, photo[::-1, :, : len(kinds)] | 1])
    tifffile.imwrite("a.tif", samples, photometric="rgb", extrasamples=kinds)
    fill("a.tif", "b.tif")
    with tifffile.TiffFile("b.tif") as file:
        result, alpha = file.asarray(), 3 + np.argmax(kinds)
        assert file.pages[0].extrasamples == kinds
    assert np.array_equal(result[~hole], samples[~hole])
    assert np.array_equal(result[..., alpha], samples[..., alpha])


@pytest.mark.parametrize("flags", [(0, 0), (1, 4), (1, 0)], ids=str)
def test_an_infrared_page_is_offered_and_kept(fill, photo, flags):
    infrared = photo[::-1, :, 1] * np.uint16(200)
    with tifffile.TiffWriter("a.tif") as file:
        file.write(photo * np.uint16(257), photometric="rgb", metadata=None)
        if flags[0]:
            file.write(photo[::4, ::4], photometric="rgb", subfiletype=1, metadata=None)
        file.write(infrared, metadata=None, extratags=[(254, "I", 1, flags[1], True)])
    assert np.array_equal(first_frame("a.tif").infrared, infrared)
    assert "infrared" not in fill("a.tif", "b.tif")
    assert np.array_equal(tifffile.imread("b.tif", key=1), infrared)
    assert "infrared page" in fill("a.tif", "b.png")


@pytest.mark.parametrize("flag", [0, 1])
def test_a_thumbnail_that_comes_first_is_not_the_picture(fill, photo, hole, flag):
    with tifffile.TiffWriter("a.tif") as file:
        file.write(photo[::4, ::4], photometric="rgb", subfiletype=flag, metadata=None)
        file.write(photo, photometric="rgb", metadata=None)
    assert fill("a.tif", "b.png")
    assert np.array_equal(load("b.png")[~hole], photo[~hole])


def write_dng(samples, photometric):
    with tifffile.TiffWriter("a.dng") as file:
        file.write(np.zeros((6, 8, 3), np.uint8), subfiletype=1, subifds=1, extratags=DNG, metadata=None)
        file.write(samples, photometric=photometric, planarconfig="contig", metadata=None)


def test_a_linear_dng_is_read_whole_and_a_mosaic_is_refused(fill, refusal, rbtr, photo, hole):
    write_dng(deep := photo * np.uint16(200), "linear_raw")
    assert "not developed" in fill("a.dng", "b.tif")
    with tifffile.TiffFile("b.tif") as file:
        assert np.array_equal(file.asarray()[~hole], deep[~hole])
        assert not file.is_dng and file.pages[0].tags["Make"].value == "Pinhole"
    write_dng(deep[..., 0], "cfa")
    assert "develop it" in refusal("a.dng")
    assert "develop it" in rbtr("compress a.dng", status=1).err


@pytest.mark.parametrize(
    ("axes", "options", "frames"),
    [
        ("TYX", {"imagej": True}, 3),
        ("TYX", {"imagej": True, "truncate": True}, 3),
        ("CYX", {"imagej": True}, 1),
        ("TZCYX", {"imagej": True}, 6),
        ("ZCYX", {"ome": True}, 3),
        ("CTYX", {"ome": True}, 2),
        ("TZYX", {}, 6),
        ("ZYX", {"truncate": True}, 3),
        ("ZYX", {"volumetric": True}, 3),
    ],
    ids=str,
)
def test_a_stack_keeps_its_axes(fill, photo, hole, axes, options, frames):
    leading = (3, 2, 2)[: len(axes) - 2]
    stack = (np.arange(np.prod(leading)).reshape(*leading, 1, 1) * 900 + photo[..., 0]).astype(np.uint16)
    tifffile.imwrite("a.tif", stack, photometric="minisblack", metadata={"axes": axes}, **options)
    assert open_clip(Path("a.tif")).count == frames
    assert fill("a.tif", "b.tif") == ""
    with tifffile.TiffFile("b.tif") as file:
        (series,) = file.series
        assert (series.axes, series.shape) == (axes, stack.shape)
        assert np.array_equal(series.asarray()[..., ~hole], stack[..., ~hole])


def test_a_part_of_a_stack_does_not_claim_the_wholes_axes(fill, photo):
    tifffile.imwrite("a.tif", np.stack([photo[..., 0]] * 6), imagej=True, metadata={"axes": "TYX"})
    assert "axes" in fill("a.tif", "b.tif", media=MediaSettings(frames=range(1, 3)))
    with tifffile.TiffFile("b.tif") as file:
        assert not file.is_imagej and len(file.pages) == 2


def test_a_pyramid_gives_its_base(fill, photo, hole):
    with tifffile.TiffWriter("a.tif", ome=True) as file:
        file.write(photo, photometric="rgb", subifds=1, tile=(16, 16))
        file.write(photo[::2, ::2], photometric="rgb", subfiletype=1, tile=(16, 16))
    assert "overviews" in fill("a.tif", "b.tif")
    with tifffile.TiffFile("b.tif") as file:
        assert file.is_ome and np.array_equal(file.asarray()[~hole], photo[~hole])


def test_pages_of_another_size_are_copied(fill, photo):
    tifffile.imwrite("a.tif", photo, metadata=None)
    tifffile.imwrite("a.tif", np.rot90(photo), metadata=None, append=True, compression="jpeg")
    assert "not worked on (2)" in fill("a.tif", "b.tif")
    assert np.array_equal(tifffile.imread("b.tif", key=1), tifffile.imread("a.tif", key=1))


def test_an_editors_tags_stay_or_are_named(fill, photo):
    kept = {700: XMP, 33723: IPTC, 65001: b"private"}
    tags = [(code, 7, len(data), data, True) for code, data in {**kept, 37724: b"layers"}.items()]
    tifffile.imwrite("a.tif", photo, description="Harbour", metadata=None, extratags=tags)
    assert fill("a.tif", "b.tif") == "the output leaves out the Photoshop layers"
    with tifffile.TiffFile("b.tif") as file:
        assert file.pages[0].description == "Harbour"
    assert all(data in Path("b.tif").read_bytes() for data in kept.values())
    assert all(name in fill("a.tif", "b.jpg") for name in ("description", "65001"))
    with Image.open("b.jpg") as image:
        assert image.info["xmp"] == XMP and image.info["photoshop"][0x0404] == IPTC


@pytest.mark.parametrize(
    ("mode", "options"),
    [
        ("CMYK", {}),
        ("LAB", {}),
        ("LA", {}),
        ("1", {"compression": "group4"}),
        ("RGB", {"compression": "jpeg"}),
        ("YCbCr", {"compression": "jpeg"}),
        ("YCbCr", {"compression": "tiff_lzw"}),
        ("P", {}),
    ],
    ids=str,
)
def test_every_colour_model_is_read(fill, photo, hole, mode, options):
    Image.fromarray(photo).convert(mode).save("a.tif", **options)
    fill("a.tif", "b.tif")
    fill("a.tif", "b.png")
    with Image.open("a.tif") as before, Image.open("b.tif") as after:
        assert after.mode == ("RGB" if mode in ("P", "YCbCr") else mode)
        assert np.array_equal(np.asarray(after)[~hole], np.asarray(before.convert(after.mode))[~hole])
    if mode in ("CMYK", "LAB", "YCbCr"):
        assert np.abs(load("b.png") - photo.astype(int))[~hole].mean() < 12


def test_a_stack_that_lacks_images_says_so(fill, photo):
    tifffile.imwrite("a.tif", np.stack([photo[..., 0]] * 3), imagej=True, truncate=True)
    Path("a.tif").write_bytes(Path("a.tif").read_bytes()[:-900])
    assert "1 of the 3 images" in fill("a.tif", "b.tif")


def test_coordinates_in_a_world_file_are_pointed_out(fill, photo):
    tifffile.imwrite("a.tif", photo)
    Path("a.tfw").write_text("30\n0\n0\n-30\n500000\n4100000\n")
    assert "a.tfw may hold its georeferencing" in fill("a.tif", "b.tif")


def test_a_description_is_not_displaced_by_the_one_that_tifffile_adds(rbtr):
    tifffile.imwrite("twice.tif", np.zeros((24, 24, 3), np.uint8), description="Harbour")
    rbtr("complete twice.tif --box 3,3,2,2")
    with tifffile.TiffFile("twice.completed.tif") as file:
        assert file.pages[0].description == "Harbour"


def test_a_stack_whose_pages_repeat_a_tag_keeps_or_names_each(fill, photo):
    with tifffile.TiffWriter("a.tif") as file:
        for page in range(3):
            tags = [
                (code, "s", 0, f"{word} {page}", False) for code in (270, 65001) for word in ("Pier", "Quay")
            ]
            file.write(photo, metadata=None, extratags=tags)
    assert fill("a.tif", "b.tif") == ""
    with tifffile.TiffFile("b.tif") as file:
        for number, page in enumerate(file.pages):
            for code in (270, 65001):
                assert [tag.value for tag in page.tags.getall(code)] == [f"Pier {number}", f"Quay {number}"]
    warnings = fill("a.tif", "c.tif", media=MediaSettings(frames=range(2)))
    assert "the repeats of the description" in warnings and "the repeats of the TIFF tag 65001" in warnings
