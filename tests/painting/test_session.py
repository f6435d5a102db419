"""Previews and saves, through the server but without a browser."""

import os
import shlex
import subprocess
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms

import rbtr_cli
from rbtr_cli.media.reading import open_clip
from rbtr_cli.media.settings import MediaSettings
from rbtr_cli.operations import restore
from rbtr_cli.operations.job import Target
from rbtr_cli.options import Preset
from rbtr_cli.painting import command
from rbtr_cli.painting.destination import Names
from rbtr_cli.painting.fill_options import FillOptions
from rbtr_cli.painting.view import preview

BOX = [7, 5, 5, 4]
AREA = np.s_[5:9, 7:12]


def save(client, **choices):
    return client.do("save", **choices)["save"]


def contents(path):
    path = Path(path)
    return {file.name: file.read_bytes() for file in path.iterdir()} if path.is_dir() else path.read_bytes()


def assert_command_gives_the_same(rbtr, saved):
    assert saved["step"] == "saved", saved
    ours = contents(saved["output"])
    Path(saved["output"]).rename("ours")
    rbtr("", *shlex.split(saved["command"])[1:])
    assert contents(saved["output"]) == ours


def test_the_preview_is_the_solvers_fill_and_an_eraser_refills_what_is_left(client, photo):
    client.do("rectangle", box=[7, 5, 12, 8])
    client.do("rectangle", box=[12, 0, 20, 20], erase=True)
    expected = np.zeros((24, 32), bool)
    expected[5:13, 7:12] = True
    assert np.array_equal(client.mask, expected) and client.ask("state")["masked"] == 40
    assert np.array_equal(client.tile("restored")[..., :3], rbtr_cli.complete(photo, expected).image)
    assert np.array_equal(client.tile("original")[..., :3], photo)
    client.do("clear")
    assert np.array_equal(client.tile("restored")[..., :3], photo)
    assert client.do("undo")["masked"] == 40


@pytest.mark.parametrize("options", [{"tune": "psnr"}, {"preset": "fast"}])
def test_other_options_refill_the_preview_and_reach_the_save_and_its_commands(
    paint, rbtr, astronaut, options
):
    picture = astronaut[60:140, 70:170]
    Image.fromarray(picture).save("photo.png")
    client = paint("photo.png")
    client.do("rectangle", box=[30, 25, 32, 28])
    save(client)
    state = client.do("options", **options)
    assert options.items() <= state.items() and state["unsaved"]
    expected = rbtr_cli.complete(picture, client.mask, **options).image
    assert np.array_equal(client.tile("restored")[..., :3], expected)
    saved = save(client, existing="replace")
    assert np.array_equal(Image.open(saved["output"]), expected)
    assert all(
        "--{} {}".format(*options, *options.values()) in saved[key] for key in ("command", "folder_command")
    )
    assert_command_gives_the_same(rbtr, saved)


def test_a_preview_for_earlier_options_is_dropped(client):
    easel = client.session.easel
    client.session.worker.close()
    client.send("rectangle", box=BOX)
    commission, painted = easel.commission(), client.tile("restored")
    client.send("options", tune="psnr")
    easel.accept(commission, preview.Fill(0, commission.hole, np.zeros((4, 5, 4), np.uint8), False))
    assert not easel.wants(commission) and np.array_equal(client.tile("restored"), painted)
    assert easel.commission().options.tune == "psnr"


def test_an_order_that_comes_twice_is_obeyed_once(client):
    for _ in range(2):
        client.send("rectangle", id="a", box=BOX)
    assert not client.do("undo")["can_undo"]


def test_a_stroke_on_a_large_picture_solves_a_crop_and_changes_only_its_tiles(paint, monkeypatch):
    pixels = np.full((700, 1301, 3), 90, np.uint8)
    pixels[600:603, 1020:1028] = 255
    Image.fromarray(pixels).save("large.bmp")
    client, shapes, real = paint("large.bmp"), [], preview.complete_frames
    before = client.settle()["revision"]

    def watched(frames, **options):
        frames = list(frames)
        shapes.append(frames[0][0].shape)
        return real(frames, **options)

    monkeypatch.setattr(preview, "complete_frames", watched)
    client.do("rectangle", box=[1019, 599, 10, 5])
    assert shapes == [(197, 202, 3)]
    assert {tuple(change["box"]) for change in client.ask(f"state?after={before}")["changes"]} == {
        (1019, 599, 10, 5)
    }
    for place in [(0, 1, 1), (0, 2, 1), (1, 0, 0), (2, 0, 0)]:
        assert client.tile("original", *place)[..., :3].max() > 150
        assert (client.tile("restored", *place)[..., :3] == 90).all()
    assert client.tile("mask", 0, 0, 0) is None


def test_a_preview_that_cannot_be_made_is_explained_and_the_session_goes_on(client):
    state = client.do("rectangle", box=[0, 0, 99, 99])
    assert "nothing known" in state["notices"][-1]["text"]
    failed = save(client)
    assert failed["step"] == "failed" and "photo.mask.png leaves no pixel known" in failed["error"]
    assert [path.name for path in Path().iterdir()] == ["photo.png"]
    client.do("rectangle", box=[0, 0, 20, 99], erase=True)
    assert save(client)["step"] == "saved"


def write_kind(kind, photo):
    """A file of this kind that is displayed like the photograph, or its green, with a speck in AREA."""
    photo = photo.copy()
    photo[6:8, 8:11] = 255
    green = photo[..., 1]
    if kind == "rotated.jpg":
        exif = Image.Exif()
        exif[0x0112] = 6
        Image.fromarray(np.rot90(photo)).save(kind, exif=exif, quality=98, subsampling=0)
    elif kind == "alpha.png":
        Image.fromarray(np.dstack([photo, np.full_like(green, 200)])).save(kind)
    elif kind == "cmyk.tif":
        Image.fromarray(photo).convert("CMYK").save(kind)
    elif kind == "bands.tif":
        tifffile.imwrite(kind, np.dstack([photo, photo]), photometric="rgb", extrasamples=[0] * 3)
    else:
        samples = {
            "16-bit.tif": photo * np.uint16(257),
            "12-in-16.tif": green * np.uint16(16),
            "float.tif": np.float32(photo / 255),
            "heights.tif": np.float32(green * 4.0 - 300),
        }[kind]
        tifffile.imwrite(kind, samples, photometric="rgb" if samples.ndim == 3 else "minisblack")
    return green


@pytest.mark.parametrize(
    "kind",
    [
        "rotated.jpg",
        "alpha.png",
        "cmyk.tif",
        "16-bit.tif",
        "12-in-16.tif",
        "float.tif",
        "heights.tif",
    ],
)
def test_every_kind_of_picture_is_shown_previewed_and_saved_at_its_depth(paint, rbtr, photo, kind):
    green = write_kind(kind, photo)
    client = paint(kind)
    assert np.abs(client.tile("original")[..., 1] - green.astype(int)).max() <= 6
    assert not client.do("rectangle", box=BOX)["notices"]
    shown = client.tile("restored")
    assert shown[AREA][..., 1].max() < 230 and (shown[..., 3] == (200 if kind == "alpha.png" else 255)).all()
    saved = save(client, preset="fast")
    source, result = open_clip(Path(kind)), open_clip(Path(saved["output"]))
    assert (result.shape, result.dtype, result.has_alpha) == (source.shape, source.dtype, source.has_alpha)
    assert_command_gives_the_same(rbtr, saved)


def test_nan_looks_transparent_until_it_is_painted(paint, photo):
    heights = np.float32(photo[..., 1])
    heights[AREA] = heights[12:, 13:] = np.nan
    tifffile.imwrite("heights.tif", heights)
    client = paint("heights.tif")
    client.do("rectangle", box=BOX)
    assert np.array_equal(client.tile("original")[..., 3] == 0, np.isnan(heights))
    heights[AREA] = 0
    assert np.array_equal(client.tile("restored")[..., 3] == 0, np.isnan(heights))


def test_tiles_carry_the_colour_profile(paint, photo, folder):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    Image.fromarray(photo).save("photo.png", icc_profile=profile)
    client = paint("photo.png")
    Path("tile.png").write_bytes(client.request(f"/{client.token}/tiles/original/0/0/0").body)
    with Image.open("tile.png") as tile:
        assert tile.info["icc_profile"] == profile and np.array_equal(tile, photo)


def test_a_saved_mask_carries_on_and_is_never_replaced(client, paint, rbtr):
    client.send("rectangle", box=BOX)
    assert save(client)["mask"] == "photo.mask.png" and not client.ask("state")["unsaved"]
    first = contents("photo.mask.png")
    again = paint("photo.png", None, "photo.mask.png")
    assert np.array_equal(again.mask, client.mask) and not again.ask("state")["unsaved"]
    assert again.do("rectangle", box=[20, 15, 2, 2])["unsaved"]
    assert "photo.completed.png exists" in again.send("save", status=400)["error"]
    saved = save(again, existing="replace")
    assert saved["mask"] == "photo.mask2.png" and contents("photo.mask.png") == first
    assert np.count_nonzero(Image.open("photo.mask2.png")) == 24
    assert_command_gives_the_same(rbtr, saved)


def test_the_folder_command_uses_the_mask_on_the_other_pictures(client, rbtr, photo):
    Image.fromarray(photo[::-1]).save("other.png")
    client.send("rectangle", box=BOX)
    saved = save(client)
    rbtr("", *shlex.split(saved["folder_command"])[1:], "--jobs=1")
    results = contents("completed")
    assert results.keys() == {"other.completed.png", "photo.completed.png"}
    assert results["photo.completed.png"] == contents(saved["output"])


def test_an_output_that_has_become_a_link_to_the_input_is_not_written(client):
    before = contents("photo.png")
    Path("photo.completed.png").symlink_to("photo.png")
    client.send("rectangle", box=BOX)
    assert "link to an input" in client.send("save", status=400, existing="replace")["error"]
    assert contents("photo.png") == before


@pytest.fixture
def frames(folder, photo):
    """Twelve frames of a still scene, in a folder. A white block stands in frames 2 to 11."""
    clip = np.stack([photo] * 12)
    clip[2:, *AREA] = 255
    Path("frames").mkdir()
    for number, frame in enumerate(clip):
        Image.fromarray(frame).save(f"frames/{number:02}.png")
    return clip


def test_a_clips_preview_fetches_from_frames_around_and_its_mask_keeps_the_range(paint, rbtr, photo, frames):
    client = paint("frames")
    client.send("frame", frame=8)
    client.do("rectangle", box=BOX, frames=[2, 12])
    alone = rbtr_cli.complete(frames[8], client.mask).image
    errors = [
        np.abs(image[AREA] - photo[AREA].astype(int)).mean()
        for image in (client.tile("restored")[..., :3], alone)
    ]
    assert errors[0] < errors[1] / 2
    assert client.do("frame", frame=1)["masked"] == 0
    saved = save(client, preset="fast")
    assert (saved["output"], saved["mask"]) == ("frames.completed", "frames.mask.mkv")
    assert_command_gives_the_same(rbtr, saved)
    assert paint("frames", None, "frames.mask.mkv").ask("state")["spans"] == [[2, 12]]


def test_only_translucent_marks_reach_the_fill_as_veils(paint, rbtr, frames, monkeypatch):
    def watch(module, name):
        def watched(problems, **options):
            problems = list(problems)
            veils[name] += [one.veil for one in problems if options["translucent"]]
            return fill(problems, **options)

        fill = getattr(module, name)
        monkeypatch.setattr(module, name, watched)

    veils, expected = defaultdict(list), np.zeros((24, 32), bool)
    expected[AREA] = True
    watch(preview, "complete_frames")
    watch(restore, "fill_frames")
    client = paint("frames")
    client.do("rectangle", box=[20, 15, 4, 4], frames=[0, 2])
    client.do("rectangle", box=BOX)
    assert not veils["complete_frames"]
    client.do("translucent", on=True)
    saved = save(client, preset="fast")
    assert_command_gives_the_same(rbtr, saved)
    assert saved["mask"] == "frames.mask.mkv" and len(veils["fill_frames"]) == 24 and veils["complete_frames"]
    assert all(np.array_equal(veil, expected) for some in veils.values() for veil in some)
    assert "give one" in rbtr("complete frames/00.png --box 0,0,1,1 --translucent-grey", status=2).err


def test_a_mask_for_all_frames_of_a_video_is_one_picture(paint, rbtr, frames):
    rbtr("complete frames --sequence --box 0,0,1,1 --method smooth --frames 0:4 -o clip.mp4")
    client = paint("clip.mp4")
    client.send("rectangle", box=BOX)
    saved = save(client, preset="fast")
    assert (saved["output"], saved["mask"]) == ("clip.completed.mkv", "clip.mask.png")
    assert_command_gives_the_same(rbtr, saved)


@pytest.mark.skipif(os.name != "posix", reason="it asks bash")
@pytest.mark.parametrize(
    "name", ["a b.png", "it's $(x) `y` *.png", "line\nbreak's\\.png", os.fsdecode(b"\xff.png")]
)
def test_a_shell_reads_the_names_of_the_command_back(name):
    names = Names(Target(Path("-out.png")), Path("~mask.png"))
    line = command.same_result(Path(name), names, set(), FillOptions(Preset.BEST), MediaSettings(size=(4, 2)))
    echoed = subprocess.run(["bash", "-c", f"printf '%s\\0' {line}"], capture_output=True, check=True).stdout
    options = ["--mask", "~mask.png", "--preset", "best", "--size", "4x2", "-o", "./-out.png", "--overwrite"]
    assert line.isprintable() and os.fsdecode(echoed).split("\0")[2:-1] == [name, *options]
