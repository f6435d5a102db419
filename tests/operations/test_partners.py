"""Which mask goes with which picture, and with which frame."""

from pathlib import Path

import numpy as np
import pytest

from rbtr_cli.batch.finding import Source
from rbtr_cli.batch.pairing import Pairing
from tests.media.files import load, save

FILL = "complete --method smooth --json"
NOISE = np.random.default_rng(0).integers(256, size=(4, 12, 16, 3), dtype=np.uint8)


def save_masks(pattern, numbers):
    """Mask N marks a piece of row N."""
    for number in numbers:
        missing = np.zeros((12, 16), bool)
        missing[number, 4:9] = True
        save(pattern.format(number), missing)


def changed_rows(results, originals=NOISE):
    rows = [
        np.flatnonzero((one != other).any(axis=(1, 2))) for one, other in zip(results, originals, strict=True)
    ]
    return [row.item() if row.size else None for row in rows]


@pytest.mark.parametrize(
    ("frames", "masks", "numbers", "rows", "warning"),
    [
        ("{:03}", "masks/{:03}.png", [1, 2, 3, 4], [None, 1, 2, 3], "frame 000, and no frame for 004.png"),
        ("{:03}", "masks/{:03}.png", [0, 3], [0, None, None, 3], "no mask for frames 001, 002"),
        ("frame_{:04}", "masks/m{}.bmp", range(6), [0, 1, 2, 3], ""),
        ("take2_{}", "masks/matte_{:02}_v7.png", [0, 2, 3], [0, None, 2, 3], "frame take2_1"),
        ("f{}", "masks/f{}_mask.png", range(4), [0, 1, 2, 3], ""),
        ("f{}", "frames/f{}_mask.png", [1, 2, 3], [None, 1, 2, 3], "no mask for frame f0"),
        ("f{}", "masks/{}.png", [7, 8, 9, 10], [7, 8, 9, 10], "paired in order"),
    ],
)
def test_frames_pair_by_name_or_number(rbtr, frames, masks, numbers, rows, warning):
    for number, frame in enumerate(NOISE):
        save(f"frames/{frames.format(number)}.png", frame)
    save_masks(masks, numbers)
    warnings = rbtr(f"{FILL} frames --sequence --mask {Path(masks).parent} -o out/").row["warnings"]
    assert changed_rows(map(load, sorted(Path("out").iterdir()))) == rows
    assert len(warnings) == bool(warning) and warning in "".join(warnings)


def test_masks_without_numbers_pair_in_order_with_a_warning(rbtr):
    np.save("a.npy", NOISE)
    for row, name in enumerate("wxyz"):
        save_masks(f"masks/{name}.png", [row])
    assert "paired in order" in rbtr(f"{FILL} a.npy --mask masks").err
    assert changed_rows(np.load("a.completed.npy")) == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("numbers", "start", "rows"),
    [
        ([0, 1, 2, 3], 0, [0, 1, 2, 3]),
        ([1, 2, 3, 4], 0, [1, 2, 3, 4]),
        ([0, 2], 0, [0, None, 2, None]),
        ([2, 3], 0, [None, None, 2, 3]),
        ([0, 1, 2, 3], 2, [2, 3]),
        ([2, 3], 2, [2, 3]),
    ],
)
def test_a_files_frames_take_masks_in_order_unless_some_have_none(rbtr, numbers, start, rows):
    np.save("a.npy", NOISE)
    save_masks("masks/{}.png", numbers)
    warnings = rbtr(f"{FILL} a.npy --mask masks" + f" --frames {start}:" * bool(start)).row["warnings"]
    assert changed_rows(np.load("a.completed.npy"), NOISE[start:]) == rows
    assert ["no mask for frames" in warning for warning in warnings] == [True] * (None in rows)


@pytest.mark.parametrize(
    "name",
    ["page_mask.png", "page_mask001.png", "page.mask.tif", "Page mask.png", "page-MASK.png", "mask_page.png"],
)
@pytest.mark.parametrize("given", ["pages/page.png", "pages", "pages/*"])
def test_a_mask_is_found_beside_its_picture(rbtr, name, given):
    save("pages/page.png", NOISE[0])
    save_masks(f"pages/{name}", [5])
    assert rbtr(f"{FILL} {given} --mask pages").row["warnings"] == []
    assert changed_rows([load("pages/page.completed.png")], NOISE[:1]) == [5]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("pages/1.png --mask pages", "1_mask.png"),
        ("pages/1.png --mask pages/1.png", "its own mask"),
        ("pages/1.png --mask link.png", "its own mask"),
        ("pages --sequence --mask pages", "holds no mask"),
    ],
)
def test_a_picture_is_never_its_own_mask_nor_is_its_copy(rbtr, line, words):
    save("pages/1.png", NOISE[0])
    save("pages/1.bmp", NOISE[0])
    Path("link.png").symlink_to("pages/1.png")
    assert words in rbtr(f"{FILL} {line}", status=1).err


def test_pictures_pair_by_number_but_never_take_a_neighbours_mask(rbtr):
    for number in (1, 2):
        save(f"in/scan_{number:02}.png", NOISE[number])
    save_masks("masks/{}.png", [2, 3])
    assert "holds no mask" in rbtr(f"{FILL} in/scan_01.png --mask masks", status=1).err
    rbtr(f"{FILL} in/scan_02.png --mask masks -o b.png")
    assert changed_rows([load("b.png")], NOISE[2:3]) == [2]


@pytest.mark.parametrize("mask", ["CAFÉ.png", "cafe\u0301.png"])
def test_names_pair_whatever_their_case_or_the_encoding_of_their_accents(rbtr, mask):
    save("café.png", NOISE[0])
    save_masks(f"masks/{mask}", [5])
    rbtr(f"{FILL} café.png --mask masks")
    assert changed_rows([load("café.completed.png")], NOISE[:1]) == [5]


def test_an_input_never_takes_the_mask_of_its_twin_in_another_case(folder):
    save_masks("masks/a.png", [5])
    sources = [Source(Path("a.png")), Source(Path("A.png"))]
    pairing = Pairing("mask", Path("masks"), sources)
    assert list(map(pairing.partner, sources)) == [Path("masks/a.png"), Path("masks")]


def test_an_input_without_a_mask_still_gets_the_other_sources(rbtr):
    save("a.png", NOISE[0])
    save_masks("masks/b.png", [5])
    assert "no mask for it, so only --box" in rbtr(f"{FILL} a.png --mask masks --box 4,2,5,1").err
    assert changed_rows([load("a.completed.png")], NOISE[:1]) == [2]


def test_masks_that_a_shell_spills_among_the_inputs_are_pointed_out(rbtr):
    save("a.png", NOISE[0])
    save_masks("masks/{}.png", [1, 2])
    save("masks/2.completed.png", NOISE[0])
    save("a.completed.png", NOISE[0])
    assert (
        "masks/2.png is an input" in rbtr(f"{FILL} a.png --mask masks/1.png masks/2.png --skip-existing").err
    )
