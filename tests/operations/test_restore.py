from pathlib import Path

import numpy as np
import pytest
from skimage.metrics import peak_signal_noise_ratio

import rbtr_cli
from rbtr_cli.methods.table import METHODS
from rbtr_cli.operations import restore as restoring
from rbtr_cli.operations.damage import Damage
from rbtr_cli.options import TvOptions
from tests.media.files import load, save, tree

FILL = "complete a.png --method smooth --json"


@pytest.fixture(autouse=True)
def files(folder, photo, hole):
    save("a.png", photo)
    save("mask.png", hole)


@pytest.mark.parametrize("method", METHODS)
def test_known_pixels_stay_and_hidden_ones_play_no_part(rbtr, photo, hole, method):
    save("b.png", np.where(hole[..., None], 255 - photo, photo))
    row = rbtr(f"complete a.png --mask mask.png --method {method} --json --reference a.png").row
    rbtr(f"complete b.png --mask mask.png --method {method}")
    result = load("a.completed.png")
    assert Path("a.completed.png").read_bytes() == Path("b.completed.png").read_bytes()
    assert np.array_equal(result[~hole], photo[~hole])
    assert row["psnr"] == pytest.approx(peak_signal_noise_ratio(photo, result)) and row["psnr"] > 22
    assert (row["input"], row["output"], row["method"]) == ("a.png", "a.completed.png", method)
    assert row["missing_fraction"] == hole.mean() and row["seconds"] > 0 and row["iterations"] > 0


def test_without_a_reference_the_scores_are_null_and_the_share_is_shown(rbtr):
    row = rbtr(f"{FILL} --mask mask.png").row
    assert (row["psnr"], row["rse"], row["ssim"]) == (None, None, None)
    assert "9.2%" in rbtr("complete a.png --method smooth --mask mask.png -o b.png").out
    assert rbtr("complete a.png --method smooth --mask mask.png -o c.png --quiet").out == ""


@pytest.mark.parametrize(("flag", "shape"), [("", (24, 32)), ("--per-channel", (24, 32, 3))])
def test_a_sample_rate_keeps_the_documented_draw(rbtr, photo, flag, shape):
    missing = np.random.default_rng(5).random(shape) >= 0.3
    rbtr(f"{FILL} --sample-rate 0.3 --seed 5 {flag}")
    save("drawn.png", missing * np.uint8(255))
    assert rbtr(f"{FILL} --mask drawn.png {flag} -o b.png").err == ""
    assert np.array_equal(load("a.completed.png"), rbtr_cli.complete(photo, missing, method="smooth").image)
    assert np.array_equal(load("b.png"), load("a.completed.png"))


def test_a_clip_draws_anew_for_each_frame_and_reports_each(rbtr, photo):
    clip = np.stack([np.roll(photo, shift, 1) for shift in range(3)])
    np.save("a.npy", clip)
    row = rbtr("complete a.npy --sample-rate 0.3 --method smooth --json").row
    kept, result = np.random.default_rng(0).random(clip.shape[:3]) < 0.3, np.load("a.completed.npy")
    assert np.array_equal(result[kept], clip[kept])
    assert row["psnr_per_frame"] == pytest.approx(list(map(peak_signal_noise_ratio, clip, result)))
    assert (row["frames"], row["psnr"]) == (3, pytest.approx(np.mean(row["psnr_per_frame"])))


def test_markers_give_what_the_mask_gives(rbtr, photo, hole):
    rbtr(f"{FILL} --mask mask.png")
    save("b.png", np.where(hole[..., None], np.uint8([255, 0, 255]), photo))
    save("c.png", np.dstack([photo, ~hole * np.uint8(255)]))
    rbtr("complete b.png --method smooth --missing #FF00FF")
    rbtr("complete c.png --method smooth --missing alpha")
    assert np.array_equal(load("b.completed.png"), load("a.completed.png"))
    assert np.array_equal(load("c.completed.png")[..., :3], load("a.completed.png"))
    assert (load("c.completed.png")[..., 3] == 255).all()


def test_an_inverted_mask_is_pointed_out_and_can_be_turned(rbtr, hole):
    save("inverted.png", ~hole)
    assert "--invert-mask" in rbtr(f"{FILL} --mask inverted.png").err
    run = rbtr(f"{FILL} --mask inverted.png --invert-mask -o b.png")
    assert (run.err, run.row["missing_fraction"]) == ("", hole.mean())


def test_growing_removes_a_fringe(rbtr, hole):
    save("a.png", np.where(hole | np.roll(hole, 1, 0), 255, 60).astype(np.uint8))
    rbtr(f"{FILL} --mask mask.png --grow 1")
    assert (load("a.completed.png") == 60).all()


def test_nothing_missing_gives_the_input_back_with_a_warning(rbtr, photo, hole):
    save("black.png", hole & False)
    run = rbtr(f"{FILL} --mask black.png --reference a.png")
    assert "nothing is missing" in run.err and (run.row["psnr"], run.row["rse"]) == (None, 0)
    assert np.array_equal(load("a.completed.png"), photo)


def test_the_parameters_of_rbtr_tv_reach_it(rbtr, photo, hole):
    flags = "--alpha 0.5 --lambda 2 --beta 0.1,0.2,0.3 -d 1 --max-iterations 2 --tolerance 0"
    run = rbtr(f"complete a.png --mask mask.png --method rbtr-tv --json {flags}")
    tv = TvOptions(alpha=(0.5,), tv_weight=2, beta=(0.1, 0.2, 0.3), depth=1, max_iterations=2, tolerance=0)
    assert np.array_equal(
        load("a.completed.png"), rbtr_cli.complete(photo, hole, method="rbtr-tv", tv=tv).image
    )
    assert (run.row["iterations"], run.row["converged"]) == (2, False) and "did not converge" in run.err


def test_the_sheet_shows_before_and_after(rbtr):
    rbtr(f"{FILL} --mask mask.png --compare sheet.png")
    sheet = load("sheet.png")
    for left, name in [(10, "a.png"), (478, "a.completed.png")]:
        assert np.array_equal(sheet[35:203:7, left : left + 224 : 7], load(name))


def test_a_method_that_cannot_fit_names_one_that_can(rbtr, monkeypatch):
    monkeypatch.setattr(
        restoring, "memory_needed", lambda shape, method: 1 if method.name == "smooth" else 10**13
    )
    message = rbtr("complete a.png --mask mask.png --method rbtr-tv", status=1).err
    assert "--method smooth" in message and tree() == ["a.png", "mask.png"]
    assert "no method fits" in rbtr(f"{FILL} --mask mask.png --max-memory 1e-6", status=1).err


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("gone.png --mask mask.png", 1, "gone.png|no such file"),
        ("notes.png --mask mask.png", 1, "notes.png|no picture"),
        ("a.png --mask gone.png", 1, "a.png|there is no mask gone.png"),
        ("a.png --mask m*.png", 1, "no mask m*.png|its folder"),
        ("a.png --mask mask.png --reference gone/", 1, "there is no reference gone"),
        ("./gone.png --mask mask.png", 1, "error: gone.png: there is"),
        ("- --mask mask.png", 1, "pipes are not read"),
        ("a.png --mask small.png -o new/b.png", 1, "a.png|32×24|small.png|16×12"),
        ("a.png --mask mask.png --reference small.png", 1, "reference|16×12"),
        ("a.png --mask white.png", 1, "white.png|no pixel known|--invert-mask"),
        ("a.png --mask mask.png -o white.png", 1, "white.png|exists|--overwrite"),
        ("a.png --mask mask.png -o notes.png/b.png", 1, "cannot write|notes.png/b.png|name of its folder"),
        (f"a.png --mask mask.png -o {'b' * 300}.png", 1, "cannot write|shorter name"),
        ("a.png --mask mask.png --compare notes.png/b.png", 1, "cannot write|notes.png/b.png"),
        ("a.png --missing alpha", 1, "no alpha"),
        ("a.png --missing nan", 1, "no NaN"),
        ("a.png --mask mask.png -o ./a.png --overwrite", 2, "overwrite the input"),
        ("a.png --mask mask.png -o link.png --overwrite", 2, "overwrite the input"),
        ("a.png --mask mask.png --compare mask.png --overwrite", 2, "overwrite the input"),
        ("a.png --mask mask.png -o b.png --compare b.png", 2, "both be written"),
        ("a.png --mask mask.png -o b.xyz", 2, "b.xyz|.png"),
        ("a.png --mask mask.png --report r.txt", 2, "--report|.html"),
        ("a.png --mask mask.png --report notes.png/r.csv", 2, "cannot write"),
        ("a.png", 2, "say what is missing"),
        ("a.png --mask mask.png --sample-rate 0.5", 2, "stands alone"),
        *((f"a.png --sample-rate {rate}", 2, "(0, 1]") for rate in ("0", "20", "nan")),
        ("a.png --missing pink", 2, "--missing"),
        ("a.png --mask mask.png --lambda 1", 2, "--method rbtr-tv"),
        ("a.png --mask mask.png --beta x", 2, "--beta"),
        ("a.png --mask mask.png --overwrite --skip-existing", 2, "contradict"),
        *(
            (f"a.png --mask mask.png {flag} {value}", 2, flag)
            for flag, value in [
                ("--size", "0x1"),
                ("--fps", "1/0"),
                ("--frames", "3:3"),
                ("--pix-fmt", "rgb"),
            ]
        ),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(rbtr, photo, hole, line, status, words):
    save("small.png", hole[:12, :16])
    save("white.png", hole | True)
    Path("notes.png").write_text("not a picture")
    Path("link.png").symlink_to("a.png")
    before = {name: Path(name).read_bytes() for name in tree()}
    message = rbtr(f"complete --method smooth {line}", status=status).err
    assert message.count("\n") == 1 and all(word in message for word in words.split("|"))
    assert {name: Path(name).read_bytes() for name in tree()} == before


def test_one_call_restores_a_file_as_the_command_does(rbtr):
    rbtr("complete a.png --mask mask.png -o command.png")
    outcome = restoring.restore_file(Path("a.png"), Path("call.png"), Damage(mask=Path("mask.png")))
    assert outcome.row["method"] == "rb-nonlocal"
    assert Path("call.png").read_bytes() == Path("command.png").read_bytes()
