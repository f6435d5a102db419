import io
import re
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms

import rbtr_cli
from rbtr_cli.reports.metrics import psnr, rse
from tests.media.files import decode, describe, load, make_clip, save, tree


def test_the_row_describes_the_file_and_what_it_decodes_to(rbtr, photo):
    save("a.png", photo)
    row = rbtr("compress a.png --psnr 31 --json").row
    data = Path("a.rbtr").read_bytes()
    decoded = rbtr_cli.decompress(data)
    assert (row["output"], row["bytes"]) == ("a.rbtr", len(data))
    assert (row["bpp"], row["ratio"]) == (8 * len(data) / (24 * 32), photo.size / len(data))
    assert (row["psnr"], row["rse"]) == pytest.approx((psnr(photo, decoded), rse(photo, decoded)))
    assert 31 <= row["psnr"] <= 31.2


@pytest.mark.parametrize("target", ["--bpp 4", "--max-bytes 384"])
def test_metadata_counts_toward_the_size(rbtr, photo, target):
    save("a.png", photo, dpi=(300, 300))
    table = rbtr(f"compress a.png {target}").out
    assert 0.97 * 384 <= Path("a.rbtr").stat().st_size <= 384
    assert all(heading in table for heading in ("Bytes", "Bits a pixel", "Ratio", "PSNR", "RSE"))


def test_alpha_profile_dpi_and_orientation_survive(rbtr, photo):
    profile, exif = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes(), Image.Exif()
    exif[0x0112], exif[0x010F] = 6, "Maker"
    save(
        "a.png", picture := np.dstack([photo, photo[..., 1]]), icc_profile=profile, exif=exif, dpi=(254, 254)
    )
    rbtr("compress a.png --psnr 35")
    rbtr("decompress a.rbtr -o b.png")
    upright, decoded = np.rot90(picture, -1), load("b.png")
    assert np.array_equal(decoded[..., 3], upright[..., 3]) and psnr(upright[..., :3], decoded[..., :3]) >= 35
    with Image.open("b.png") as image:
        assert image.info["icc_profile"] == profile and image.info["dpi"] == pytest.approx((254, 254))
        assert (image.getexif().get(0x0112, 1), image.getexif()[0x010F]) == (1, "Maker")


@pytest.mark.parametrize(("mode", "suffix"), [("1", "png"), ("L", "png"), ("LA", "png"), ("CMYK", "tif")])
@pytest.mark.parametrize("target", [12, 30])
def test_the_kind_of_picture_is_kept_and_scored_as_written(rbtr, photo, mode, suffix, target):
    Image.fromarray(photo).convert(mode).save(f"a.{suffix}")
    row = rbtr(f"compress a.{suffix} --psnr {target} --json").row
    rbtr("decompress a.rbtr")
    with Image.open(f"a.{suffix}") as before, Image.open(f"a.decompressed.{suffix}") as after:
        assert after.mode == mode
        measured = psnr(
            *(np.asarray(image if mode == "CMYK" else image.convert("L")) for image in (before, after))
        )
    assert measured >= target and measured == pytest.approx(row["psnr"] or np.inf)


def test_16_bits_come_back_exactly_on_request(rbtr, photo):
    tifffile.imwrite("a.tif", deep := photo * np.uint16(251), photometric="rgb")
    assert rbtr("compress a.tif --psnr inf --json").row["rse"] == 0
    rbtr("decompress a.rbtr -o b.tif")
    assert np.array_equal(tifffile.imread("b.tif"), deep)


def test_a_clip_keeps_its_rate_and_says_that_audio_is_left_out(rbtr):
    make_clip("a.mp4", "-pix_fmt yuv420p", rate="30000/1001", frames=20, sound=True)
    run = rbtr("compress a.mp4 --max-bytes 1500 --json")
    assert "keep the audio" in run.err and run.row["frames"] == 20 and 1455 <= run.row["bytes"] <= 1500
    assert rbtr("decompress a.rbtr --json").row["output"] == "a.decompressed.mkv"
    assert "29.97 fps" in describe("a.decompressed.mkv")
    assert np.array_equal(decode("a.decompressed.mkv"), rbtr_cli.decompress(Path("a.rbtr").read_bytes()))


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--psnr 30 --bpp 1", 2, "give one target"),
        ("--bpp -1", 2, "positive"),
        ("-o b.png", 2, ".rbtr"),
        ("--max-bytes 10", 1, "the least is --max-bytes"),
        ("--max-pixels 100", 1, "--max-pixels 768"),
        ("--max-memory 0.000001", 1, "GB of memory"),
    ],
)
def test_a_refusal_writes_nothing(rbtr, photo, flags, status, message):
    save("a.png", photo)
    assert message in rbtr(f"compress a.png {flags}", status=status).err
    assert tree() == ["a.png"]


def test_floats_are_refused(rbtr, photo):
    np.save("a.npy", photo / 255)
    assert "a.npy: its samples are float64" in rbtr("compress a.npy", status=1).err


def test_a_folder_goes_there_and_back_past_a_bad_file(rbtr, photo):
    save("in/sub/a.png", photo)
    Image.fromarray(photo).save(jpeg := io.BytesIO(), "JPEG")
    Path("in/bad.jpg").write_bytes(jpeg.getvalue()[:200])
    rows = rbtr("compress in -r -o packed/ --psnr inf --json", status=1).rows
    assert ["error" in row for row in rows] == [True, False]
    rbtr("decompress packed -r -o out/")
    assert np.array_equal(load("out/sub/a.decompressed.png"), photo)


@pytest.mark.parametrize("name", ["bands.tif", "labelled.jpg"])
def test_the_least_size_that_a_refusal_names_is_enough(rbtr, photo, name):
    noise = np.random.default_rng(0).bytes
    tifffile.imwrite("bands.tif", np.dstack([photo, photo]), photometric="minisblack", planarconfig="contig")
    save("labelled.jpg", photo, xmp=noise(150).hex().encode(), icc_profile=noise(3000))
    refusal = rbtr(f"compress {name} --max-bytes 10", status=1).err
    size, rate = re.search(r"--max-bytes (\d+), or --bpp (\S+)", refusal).groups()
    for advice in (f"--max-bytes {size}", f"--bpp {rate}"):
        assert rbtr(f"compress {name} {advice} --overwrite --json").row["bytes"] == int(size)
