"""`rbtr detect` and `--detect`, from the command line to the files."""

import re
from pathlib import Path

import numpy as np
import pytest
import tifffile

from tests.detection.scenes import pan, picture, with_specks, with_text
from tests.media.files import decode, ffmpeg, load, save, tree

FILL = "complete --method smooth --json"
SIZE = (96, 128)


def save_clip(name, frames):
    Path("frames.raw").write_bytes(frames.tobytes())
    ffmpeg(f"-f rawvideo -pix_fmt rgb24 -s 128x96 -i frames.raw -c:v ffv1 -pix_fmt bgr0 {name}")
    Path("frames.raw").unlink()


def mask_clip(name):
    return decode(name, "gray", SIZE) > 127


@pytest.fixture
def hot(folder):
    """a.png has three hot values, in single channels."""
    pixels, truth = picture("cat")[:48, :64] // 2, np.zeros((48, 64, 3), bool)
    truth[10, 10, 0] = truth[30, 20, 1] = truth[20, 50, 2] = True
    save("a.png", np.where(truth, np.uint8(255), pixels))
    return truth


def test_a_written_mask_gives_what_the_flag_gives_and_the_rest_is_kept(rbtr):
    dirty, truth = with_specks(pan())
    save_clip("reel.mkv", dirty)
    row = rbtr("detect dust reel.mkv --json").row
    found = mask_clip("reel.mask.mkv")
    assert found[truth].mean() > 0.9 and row["found_fraction"] == pytest.approx(found.mean())
    assert rbtr(f"{FILL} reel.mkv --detect dust -o a.mkv").row["found_fraction"] == row["found_fraction"]
    rbtr(f"{FILL} reel.mkv --mask reel.mask.mkv -o b.mkv")
    result = decode("a.mkv", shape=(*SIZE, 3))
    assert np.array_equal(result, decode("b.mkv", shape=(*SIZE, 3)))
    assert np.array_equal(result[~found], dirty[~found]) and (result != dirty)[truth].mean() > 0.9


def test_impulses_keep_their_channels_through_a_mask_file(rbtr, hot):
    assert "--per-channel" in rbtr("detect impulse a.png").err
    assert np.array_equal(load("a.mask.png") > 0, hot)
    rbtr(f"{FILL} a.png --detect impulse -o b.png")
    rbtr(f"{FILL} a.png --mask a.mask.png --per-channel -o c.png")
    assert np.array_equal(load("b.png") != load("a.png"), hot) and np.array_equal(
        load("b.png"), load("c.png")
    )


def test_within_limits_the_search_and_other_sources_add_to_it(rbtr, hot):
    row = rbtr(f"{FILL} a.png --detect impulse --within 0,0,32,24 --box 40,40,2,2").row
    assert row["found_fraction"] == 1 / hot.size and row["missing_fraction"] == 13 / hot.size


def test_each_of_several_rectangles_is_searched_in_its_own_frames(rbtr):
    clip = pan()
    (early, first), (late, second) = (
        with_text(clip[:4], ["Hello"] * 4),
        with_text(clip[4:], ["Bye"] * 4, (60, 24)),
    )
    save_clip("film.mkv", np.concatenate([early, late]))
    line = "detect overlay film.mkv --within 0,64,128,32@:4 --within 40,0,88,34@4: --within 0,0,9,9@20:"
    assert "0,0,9,9 holds for none of its frames" in rbtr(line).err
    found = mask_clip("film.mask.mkv")
    assert found[np.concatenate([first, second])].mean() > 0.98
    assert not found[:4, :64].any() and not found[4:, 34:].any()


def test_subtitles_are_sought_in_the_frames_named_and_a_picture_unites_them(rbtr):
    shown, truth = with_text(pan(), ["Good night"] * 4 + ["Who is it"] * 4)
    save_clip("film.mkv", shown)
    rbtr("detect overlay film.mkv --within 0,64,128,32@4:")
    found = mask_clip("film.mask.mkv")
    assert not found[:4].any() and found[4:][truth[4:]].mean() > 0.98
    rbtr("detect overlay film.mkv --within 0,64,128,32 -o all.png")
    assert load("all.png").shape == SIZE and (load("all.png") > 0)[truth.any(axis=0)].mean() > 0.98


def test_a_folder_is_searched_again_and_filled_without_taking_masks_for_inputs(rbtr, hot):
    save("in/a.png", load("a.png"))
    save("in/b.png", load("a.png")[::-1])
    for _ in range(2):
        assert len(rbtr("detect impulse in --overwrite -j 1 --json").rows) == 2
    assert len(rbtr(f"{FILL} in --detect impulse -j 1 -o one/").rows) == 2
    assert len(rbtr(f"{FILL} in --mask in --per-channel -j 1 -o two/").rows) == 2
    assert np.array_equal(load("one/b.completed.png"), load("two/b.completed.png"))


def test_the_sheet_and_the_page_show_the_share_and_the_place(rbtr, hot):
    rbtr(f"{FILL} a.png --detect impulse --compare sheet.png --report page.html")
    sheet = load("sheet.png")
    marks = (sheet == (255, 0, 200)).all(axis=2)
    assert marks[: len(sheet) // 2].any() and marks[len(sheet) // 2 :].any()
    page = Path("page.html").read_text(encoding="utf-8")
    assert "Found" in page and "0.0326%" in page and "enlarged" in page and page.count("<img") == 6


def test_nothing_and_too_much_are_both_said(rbtr):
    save("flat.png", np.full((48, 64), 90, np.uint8))
    row = rbtr(f"{FILL} flat.png --detect impulse").row
    assert row["warnings"] == ["the search for impulse found nothing; --sensitivity 2 finds more"]
    save_clip("filthy.mkv", with_specks(pan(), each=100)[0])
    assert "implausibly much" in rbtr("detect dust filthy.mkv --sensitivity 2").err


def test_nodata_is_never_marked(rbtr):
    heights = np.linspace(100, 200, 48 * 64, dtype=np.float32).reshape(48, 64)
    heights[5, 5], heights[20, 30] = -9999, 0
    tifffile.imwrite("h.tif", heights, extratags=[(42113, "s", 0, "-9999")])
    rbtr("detect impulse h.tif -o mask.png")
    assert np.argwhere(load("mask.png")).tolist() == [[20, 30]]


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("detect overlay a.png", 1, ("a.png", "--within", "dust")),
        ("detect infrared a.png", 1, ("a.png", "use dust")),
        ("detect overlay still.mkv", 1, ("still.mkv", "--within", "--box")),
        ("detect dust a.png --within 70,0,5,5", 1, ("64×48", "--within")),
        ("detect dust still.mkv --within 0,0,5,5@9:", 1, ("0 to 3",)),
        ("detect dust a.png --within 1,2,3", 2, ("--within",)),
        ("detect dust a.png --sensitivity nan", 2, ("0.01 to 100",)),
        ("detect dirt a.png", 2, ("dust", "impulse")),
        ("complete a.png --box 0,0,2,2 --sensitivity 2", 2, ("--detect",)),
        ("complete a.png --detect dust --sample-rate 0.5", 2, ("stands alone",)),
    ],
)
def test_a_search_that_does_not_fit_names_the_remedy(rbtr, hot, line, status, words):
    save_clip("still.mkv", pan(4, (0, 0)))
    before, message = tree(), rbtr(line, status=status).err
    assert all(word in message for word in words) and tree() == before


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("kind", ["spots", "dust", "impulse"])
@pytest.mark.parametrize("unit", [2.0**660, 2.0**-660])
def test_doubles_of_any_size_are_searched_alike(rbtr, hot, kind, unit):
    for name, scale in (("plain", 1), ("far", unit)):
        np.save(f"{name}.npy", load("a.png") * 8.0 * scale)
        rbtr(f"detect {kind} {name}.npy -o {name}.png --compare {name}.sheet.png")
    assert np.array_equal(load("far.png"), load("plain.png")) and (load("far.png").any() or kind != "impulse")


@pytest.mark.parametrize(("sensitivity", "advised"), [(1, ["2"]), (60, ["100"]), (100, [])])
def test_the_advised_sensitivity_can_be_given(rbtr, sensitivity, advised):
    save("a.png", np.full((32, 32), 90, np.uint8))
    said = rbtr(f"detect impulse a.png --sensitivity {sensitivity}").err
    assert "found nothing" in said and re.findall(r"--sensitivity (\S+)", said) == advised
    for value in advised:
        rbtr(f"detect impulse a.png --sensitivity {value} --overwrite")
