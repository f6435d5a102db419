"""What --format does to the names of outputs, and to what they hold."""

from pathlib import Path

import pytest
from PIL import Image

from tests.media.files import save, tree

FILL = "complete --method smooth --box 1,1,4,4 --json"


@pytest.fixture(autouse=True)
def files(folder, photo):
    for name in ("a.JPG", "frames/1.bmp", "frames/2.bmp"):
        save(name, photo)
    save("scan", photo, format="PNG")


@pytest.mark.parametrize(
    ("line", "written", "kind"),
    [
        ("a.JPG --format tif", "a.completed.tif", "TIFF"),
        ("a.JPG --format .WEBP -o out/", "out/a.completed.webp", "WEBP"),
        ("a.JPG --format same", "a.completed.JPG", "JPEG"),
        ("a.JPG --format jpeg -o b.jpg", "b.jpg", "JPEG"),
        ("a.JPG --format same -o b.png", "b.png", "PNG"),
        ("frames --sequence --format tif", "frames.completed/2.tif", "TIFF"),
        ("frames --sequence --format same -o out/", "out/2.bmp", "BMP"),
    ],
)
def test_the_format_is_the_suffix_of_derived_names(rbtr, line, written, kind):
    rbtr(f"{FILL} {line}")
    with Image.open(written) as image:
        assert image.format == kind


def test_a_video_format_makes_one_file_of_a_sequence(rbtr):
    assert rbtr(f"{FILL} frames --sequence --format y4m").row["output"] == "frames.completed.y4m"
    assert Path("frames.completed.y4m").read_bytes().count(b"FRAME") == 2


def test_same_falls_back_with_a_warning(rbtr):
    row = rbtr(f"{FILL} scan --format same").row
    assert row["output"] == "scan.completed.png" and "--format same" in row["warnings"][0]


def test_reconstructions_take_a_format_too(rbtr):
    rbtr("decompose a.JPG --reconstruction out/ --format bmp")
    rbtr("decompress a.cores.npz --format tif")
    assert {"out/a.reconstructed.bmp", "a.decompressed.tif"} <= set(tree())


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{FILL} a.JPG --format xyz", "png"),
        (f"{FILL} a.JPG --format tif -o b.png", "contradicts"),
        ("decompose a.JPG --format png", "--reconstruction"),
        ("decompress a.rbtr --format same", "--format png"),
    ],
)
def test_a_format_that_cannot_hold_is_a_wrong_call(rbtr, line, words):
    assert words in rbtr(line, status=2).err
