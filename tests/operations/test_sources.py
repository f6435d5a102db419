"""Boxes, marks and masks, alone and together."""

from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from scipy import ndimage

from rbtr_cli.media.staging import Staging
from rbtr_cli.operations.damage import Box, Damage
from rbtr_cli.operations.damage.sources import damaged_frames
from rbtr_cli.operations.job import Files, Job, Operation, ignore_events
from rbtr_cli.operations.restore import restore_file
from tests.media.files import load, save, tree

FILL = "complete --method smooth --json"


@pytest.fixture(autouse=True)
def files(folder, photo, hole):
    save("a.png", photo)
    save("mask.png", hole)


def marks(name, **damage):
    """What is missing in each frame."""
    damage = Damage(**damage)
    files = Files(input=Path(name), partners={"mask": damage.mask} if damage.mask else {})
    job = Job(Operation(work=dict), files, Staging(), ignore_events)
    return [damaged.missing for damaged in damaged_frames(job, job.open_input(), damage)]


def area(rows, columns):
    missing = np.zeros((24, 32), bool)
    missing[rows, columns] = True
    return missing


@pytest.mark.parametrize(
    ("mark", "value"), [("#000000", 0), ("0", 0), ("#ffffff", 65535), ("300", 300), ("808080", 128 * 257)]
)
@pytest.mark.parametrize("channels", [1, 3])
def test_marks_are_compared_at_the_files_own_depth(rbtr, hole, mark, value, channels):
    near = value + np.random.default_rng(0).integers(1, 100, (24, 32, channels)) * (-1 if value > 300 else 1)
    near[0, 0, 1:] = value  # Good pixels have it in single channels.
    Path("depth.png").write_bytes(
        imagecodecs.png_encode(np.where(hole[..., None], value, near).astype(np.uint16))
    )
    assert rbtr(f"{FILL} depth.png --missing {mark}").row["missing_fraction"] == hole.mean()
    result = np.atleast_3d(imagecodecs.imread("depth.completed.png"))
    assert np.array_equal(result[~hole], near[~hole]) and (result[hole] != value).all()


def test_sources_add_up_and_only_the_mask_file_is_inverted(rbtr, photo, hole):
    photo[20, 30], photo[22, 1] = (255, 0, 255), (1, 2, 3)
    save("a.png", photo)
    save("inverted.png", ~hole)
    wanted = hole | area([20, 22], [30, 1]) | area(slice(2), slice(3)) | area(slice(1, 3), slice(28, None))
    save("all.png", ndimage.maximum_filter(wanted, 3))
    others = "--box=-2,0,5,2 --box 28,1,50,2 --missing #ff00ff --missing 010203 --grow 1"
    rbtr(f"{FILL} a.png --mask inverted.png --invert-mask {others}")
    rbtr(f"{FILL} a.png --mask all.png -o b.png")
    assert np.array_equal(load("a.completed.png"), load("b.png"))


def test_a_box_is_in_displayed_pixels(photo):
    tifffile.imwrite("turned.tif", np.rot90(photo), extratags=[(274, "H", 1, 6, True)])
    (missing,) = marks("turned.tif", boxes=(Box.parse("26,1,4,2"),))
    assert np.array_equal(missing, area(slice(1, 3), slice(26, 30)))


@pytest.mark.parametrize(("frames", "changed"), [("", [0, 1, 1, 0]), ("--frames 2:", [1, 0])])
def test_a_boxs_frames_count_from_the_start_of_the_file(rbtr, frames, changed):
    clip = np.random.default_rng(0).integers(256, size=(4, 24, 32, 3), dtype=np.uint8)
    np.save("a.npy", clip)
    rbtr(f"{FILL} a.npy --box 4,2,6,3@1:3 {frames}")
    differs = (np.load("a.completed.npy") != clip[-len(changed) :]).any(axis=3)
    assert np.array_equal(differs, [area(slice(2, 5), slice(4, 10)) & bool(flag) for flag in changed])


def test_what_holds_for_many_frames_is_one_array(photo, hole):
    np.save("a.npy", np.stack([photo] * 4))
    np.save("masks.npy", np.stack([hole[..., None]] * 4))
    box = Box.parse("1,1,2,2")
    for damage, count in [
        ({"mask": Path("mask.png")}, 1),
        ({"mask": Path("masks.npy")}, 1),
        ({"boxes": (box,)}, 1),
        ({"mask": Path("mask.png"), "boxes": (box, Box.parse("9,9,2,2@2:")), "grow": 2}, 2),
    ]:
        found = marks("a.npy", **damage)
        assert len(found) == 4 and len(set(map(id, found))) == count


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        *((f"a.png --box {box}", 2, "left, top, width") for box in ("1,2,3", "1,2,0,4", "1,2,3,4@5:5", "a")),
        ("a.png --box 32,0,4,4", 1, "32×24|outside"),
        ("a.png --box 0,0,32,24", 1, "--box leaves no pixel known"),
        ("a.png --box 0,0,2,2 --sample-rate 0.5", 2, "stands alone|--box"),
        ("a.png --box 0,0,2,2@3:", 0, "starts at frame 3|no --box holds"),
        ("a.png --mask a.png --mask mask.png", 0, "only the last --mask|a.png"),
        ("a.png --sample-rate 0.5 --enclosed", 2, "--enclosed cannot leave any"),
        ("clean.npy --missing nan", 0, "no pixel is NaN"),
        ("clean.npy --missing 1", 1, "every pixel bears a mark"),
        ("a.png --missing 300", 0, "nothing is missing|300|uint8"),
        ("a.png --missing #123456", 0, "exactly the colour #123456"),
        ("a.png --missing nodata", 1, "declares no nodata|the number"),
        ("nan.npy --missing nodata", 1, "--missing nan"),
        ("nan.npy --box 9,0,23,24 --box 0,0,9,24 --grow 1", 1, "no pixel known"),
        ("nan.npy --box 9,0,23,24", 1, "NaN, so no pixel is known"),
    ],
)
def test_a_call_that_cannot_be_meant_names_its_cause(rbtr, line, status, words):
    np.save("nan.npy", np.where(area(slice(None), slice(9)), np.nan, 1))
    np.save("clean.npy", np.ones((24, 32)))
    message = rbtr(f"{FILL} {line}", status=status).err
    assert all(word in message for word in words.split("|")), message


def test_a_caller_can_follow_the_progress_and_cancel():
    class Cancelled(BaseException):
        pass

    def cancel(event):
        if event[0] == "progress" and event[1]:
            raise Cancelled

    events, call = [], (Path("a.png"), Path("out/b.png"), Damage(mask=Path("mask.png")))
    with pytest.raises(Cancelled):
        restore_file(*call, method="smooth", tell=cancel)
    assert tree() == ["a.png", "mask.png"]
    restore_file(*call, method="smooth", tell=events.append)
    assert events[0] == ("progress", 0, 1) and events[-1] == ("progress", pytest.approx(1), 1)
