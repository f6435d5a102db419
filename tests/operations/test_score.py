import csv
from pathlib import Path

import numpy as np
import pytest
from PIL import Image


def decibels(error, peak=255):
    return 20 * np.log10(peak / error)


@pytest.fixture
def clean(folder, photo):
    Path("clean").mkdir()
    Image.fromarray(pixels := photo // 2).save("clean/a.png")
    return pixels


def test_folders_pair_by_name_and_nothing_is_written(rbtr, clean):
    Path("made").mkdir()
    Image.fromarray(clean[::-1]).save("clean/b.png")
    Image.fromarray(clean + np.uint8([1, 2, 8])).save("made/a.tif")
    Image.fromarray(clean[::-1]).save("made/b.completed.png")
    assert "SSIM" in rbtr("score made --reference clean --report scores.csv").out
    near, exact = rbtr("score made --reference clean --json").rows
    assert near["psnr"] == pytest.approx(decibels(23**0.5))
    assert near["psnr_channel_mean"] == pytest.approx(decibels(np.array([1, 2, 8])).mean())
    assert (exact["psnr"], exact["rse"], exact["ssim"]) == (None, 0, 1)
    assert len([*csv.DictReader(Path("scores.csv").read_text().splitlines())]) == 2
    assert len([*Path().rglob("*.*")]) == 5


@pytest.mark.parametrize(("name", "dtype", "peak"), [("yuv420p", "u1", 255), ("yuv420p10le", "<u2", 1023)])
def test_yuv_is_scored_on_its_planes(rbtr, name, dtype, peak):
    frames = np.random.default_rng(0).integers(60, 180, (2, 16 * 16 * 3 // 2))
    errors = np.outer([1, 2], np.repeat([1, 3, 5], [256, 64, 64]))
    frames.astype(dtype).tofile("clean.yuv")
    (frames + errors).astype(dtype).tofile("made.yuv")
    row = rbtr(f"score made.yuv --reference clean.yuv --size 16x16 --pix-fmt {name} --json").row
    expected = [decibels(np.array([1, 2]) * error, peak).mean() for error in (1, 3, 5)]
    assert [row["psnr_y"], row["psnr_u"], row["psnr_v"]] == pytest.approx(expected)


def test_complete_reports_what_score_finds_in_its_output(rbtr):
    np.random.default_rng(0).integers(60, 180, 2 * 16 * 16 * 3 // 2, np.uint8).tofile("in_16x16.yuv")
    told = rbtr("complete in_16x16.yuv --sample-rate 0.5 --method halrtc -o out_16x16.yuv --json").row
    found = rbtr("score out_16x16.yuv --reference in_16x16.yuv --json").row
    assert all(told[key] == found[key] > 0 for key in ("psnr_y", "psnr_u", "psnr_v"))


def test_what_cannot_be_scored_is_named(rbtr, clean):
    Image.fromarray(clean[:20]).save("small.png")
    assert "same size" in rbtr("score small.png --reference clean/a.png", status=1).err
    assert "holds no reference" in rbtr("score small.png --reference clean", status=1).err
    np.save("wide.npy", clean.astype(float))
    assert "one scale" in rbtr("score wide.npy --reference clean/a.png").err
    np.save("holed.npy", np.where(clean > 100, np.nan, clean / 255))
    assert "NaN" in rbtr("score holed.npy --reference clean/a.png", status=1).err
