"""`rbtr track` and `--track`, from the command line to the files."""

import io
import re
from pathlib import Path
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from rbtr_cli.media.video.unpacking import Unpacking
from rbtr_cli.operations.damage import Tracking, decoded
from rbtr_cli.options import Tracker
from rbtr_cli.tracking import legs
from tests.detection.scenes import assert_follows, box_around, pan, rolling, with_ball
from tests.media.files import decode, ffmpeg, load, save, tree
from tests.tracking.test_finding import LEAVING
from tests.tracking.test_shadows import assert_takes, casting

SIZE = (96, 128)


def save_clip(name, frames, options=""):
    Path("frames.raw").write_bytes(frames.tobytes())
    ffmpeg(f"-f rawvideo -pix_fmt rgb24 -s 128x96 -i frames.raw {options} -c:v ffv1 -pix_fmt bgr0 {name}")
    Path("frames.raw").unlink()


def masks_in(name):
    return decode(name, "gray", SIZE) > 127


def seed(truth, frame):
    return "{},{},{},{}@{}".format(*box_around(truth[frame]), frame)


@pytest.fixture
def ball(folder):
    clip, truth = rolling(6)
    save_clip("ball.mkv", clip)
    return clip, truth


def test_a_written_mask_gives_what_the_flag_gives_and_the_rest_is_kept(rbtr, ball):
    clip, truth = ball
    row = rbtr(f"track ball.mkv {seed(truth, 3)} --json --compare a.png").row
    assert_follows(masks := masks_in("ball.mask.mkv"), truth)
    assert row["tracked_fraction"] == pytest.approx(masks.mean()) and not row["warnings"]
    fill = "complete ball.mkv --method smooth --box 0,0,4,4"
    rbtr(f"{fill} --track {seed(truth, 3)} -o a.mkv --compare b.png")
    rbtr(f"{fill} --mask ball.mask.mkv -o b.mkv")
    result, masks[:, :4, :4] = decode("a.mkv", shape=(*SIZE, 3)), True
    assert np.array_equal(result, decode("b.mkv", shape=(*SIZE, 3)))
    assert np.array_equal(result[~masks], clip[~masks]) and (result != clip)[truth].mean() > 0.9
    for sheet, outlined in [("a.png", 6), ("b.png", 12)]:  # The second has the box too.
        outlines = (load(sheet) == (255, 0, 200)).all(axis=2)
        assert cv2.connectedComponents(outlines.view(np.uint8))[0] - 1 == outlined


def test_a_seed_may_be_a_picture_or_a_clip_and_counts_from_the_start_of_the_file(rbtr, ball):
    save("ball@2x.png", ball[1][3] * np.uint8(255))
    rbtr("track ball.mkv ball@2x.png@3 --frames 2:5 -o a.mkv")
    assert_follows(masks_in("a.mkv"), ball[1][2:5])
    save_clip("all.mkv", ball[1][..., None].repeat(3, axis=3) * np.uint8(255))
    rbtr("track ball.mkv all.mkv@3 --frames 2:5 -o b.mkv")
    assert np.array_equal(masks_in("a.mkv"), masks_in("b.mkv"))
    assert (
        "would overwrite the input" in rbtr("track ball.mkv all.mkv@3 -o all.mkv --overwrite", status=2).err
    )


def test_a_warning_names_the_frames_and_how_to_add_a_seed(rbtr, folder):
    clip, truth = with_ball(pan(8), [(30 + 2 * n, 40) if n < 4 else (-50, 0) for n in range(8)])
    save_clip("gone.mkv", clip)
    (warning,) = rbtr(f"track gone.mkv {seed(truth, 2)} --frames 2: --json").row["warnings"]
    assert "frames 4 to " in warning and "X,Y,W,H@FRAME" in warning


def test_a_note_names_the_frames_after_the_thing_has_left(rbtr, folder):
    clip, truth = with_ball(pan(9), LEAVING)
    save_clip("left.mkv", clip)
    said = rbtr(f"track left.mkv {seed(truth, 1)} --frames 1:").err
    assert re.search(r"note: left.mkv: .* has left.* frames [56] to 8", said) and "warning" not in said


def test_both_commands_take_a_shadow(rbtr, folder):
    clip, truth, shares = casting()
    save_clip("cast.mkv", clip)
    rbtr(f"track cast.mkv {seed(truth, 0)} --shadow")
    assert_takes(masks := masks_in("cast.mask.mkv"), truth, shares)
    rbtr(f"complete cast.mkv --track {seed(truth, 0)} --shadow --method smooth -o out.mkv")
    result = decode("out.mkv", shape=(*SIZE, 3))
    assert np.array_equal(result[~masks], clip[~masks])
    assert result[shares > 0.39].mean() > 1.5 * clip[shares > 0.39].mean()


def test_a_short_clip_is_decoded_once_and_a_long_one_gives_the_same(rbtr, ball, monkeypatch):
    counted, arrays = [], Unpacking.arrays
    monkeypatch.setattr(Unpacking, "arrays", lambda *given: counted.append(1) or arrays(*given))
    call = f"complete ball.mkv --method smooth --track {seed(ball[1], 3)}"
    rbtr(f"{call} -o a.npy")
    assert len(counted) <= len(ball[0]) + 2  # Opening the file looks at its first frame.
    monkeypatch.setattr(decoded, "_MOST_BYTES", 0)
    rbtr(f"{call} -o b.npy")
    assert len(counted) > 3 * len(ball[0]) and np.array_equal(np.load("a.npy"), np.load("b.npy"))


def test_an_interlaced_file_is_followed_field_by_field(rbtr, folder):
    fields, places = rolling(10)
    save_clip("fields.mkv", fields, "-vf interlace=scan=tff:lowpass=0 -field_order tt")
    rbtr(f"track fields.mkv {seed(places, 0)}")
    masks = masks_in("fields.mask.mkv")
    for row in (0, 1):
        assert_follows(masks[:, row::2], places[row::2, row::2])
    assert np.nonzero(masks[:, 1::2])[2].mean() - np.nonzero(masks[:, ::2])[2].mean() > 6


@pytest.mark.parametrize(
    ("call", "status", "message"),
    [
        ("track ball.mkv 1,2,3@0", 2, "such as 10,20,200,50@0"),
        ("track ball.mkv 1,2,3,4@0:5", 2, "one frame"),
        ("track ball.mkv 1,2,3,4@-1", 2, "one frame"),
        ("track ball.mkv 1,2,0,4@0", 2, "is empty"),
        ("track ball.mkv 1,2,3,4@0 --model here", 2, "takes no model"),
        ("complete ball.mkv --box 1,2,3,4 --tracker sam2", 2, "add --track"),
        ("complete ball.mkv --box 1,2,3,4 --shadow", 2, "--shadow takes what a followed thing casts"),
        ("track ball.mkv 128,2,3,4@0", 1, "128×96, so the seed 128,2,3,4 lies outside"),
        ("complete ball.mkv --track 1,2,3,4@6", 1, "its frames are 0 to 5"),
        ("track ball.mkv 1,2,3,4@0 --frames 2:", 1, "--frames reads 2 to 5"),
        ("track ball.mkv black.png@0", 1, "black.png is empty"),
        ("track ball.mkv white.png@0", 1, "marks the whole frame"),
        ("track ball.mkv small.png@0", 1, "the seed small.png is 8×8"),
        ("track ball.mkv 1,2,3,4@0 none.png@1", 1, "there is no seed #2 none.png"),
    ],
)
def test_a_bad_seed_gets_one_error_and_leaves_nothing(rbtr, ball, folder, call, status, message):
    for name, level, size in [("black", 0, SIZE), ("white", 255, SIZE), ("small", 255, (8, 8))]:
        save(f"{name}.png", np.full(size, level, np.uint8))
    before = tree()
    errors = rbtr(call, status=status).err
    assert message in errors and errors.count("error") == 1 and tree() == before


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="it needs a device that is always full")
@pytest.mark.parametrize("line", ["track a.npy", "complete a.npy --method smooth --track"])
def test_a_full_temporary_folder_is_named(rbtr, monkeypatch, line):
    clip, truth = rolling(3)
    np.save("a.npy", clip)
    full = SimpleNamespace(
        TemporaryFile=lambda **_: io.FileIO("/dev/full", "r+"), gettempdir=lambda: "/spool"
    )
    monkeypatch.setattr(legs, "tempfile", full)
    said = rbtr(f"{line} {seed(truth, 0)} -o out.mkv", status=1).err
    assert "temporary folder /spool" in said and "TMPDIR" in said and "out.mkv" not in said
    assert tree() == ["a.npy"]


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_doubles_of_any_size_are_followed(rbtr):
    clip, truth = rolling(4)
    for name, unit in (("plain", 8.0), ("far", 2.0**660)):
        np.save(f"{name}.npy", clip * unit)
        rbtr(f"track {name}.npy {seed(truth, 0)} -o {name}.mkv")
    assert (
        np.array_equal(masks_in("far.mkv"), masks_in("plain.mkv")) and masks_in("far.mkv")[truth].mean() > 0.9
    )


def test_a_folder_of_weights_is_found_from_any_working_folder(folder):
    Path("weights").mkdir()
    assert Tracking((), Tracker.SAM2, "weights").model == str(folder / "weights")
    assert Tracking((), Tracker.SAM2, "someone/model").model == "someone/model"
