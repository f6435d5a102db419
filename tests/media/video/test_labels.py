"""Field order, range, colour tags, chroma siting and aspect are kept or named, wherever they stand."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from rbtr_cli.errors import ProgramError
from rbtr_cli.media.reading import open_clip
from rbtr_cli.media.video import reader, unpacking
from tests.media.files import decode, describe, ffmpeg, make_clip, save
from tests.media.video.copying import FILL, copy, pixels

TFF, BFF = (
    f"-x264-params {one}=1 -flags +ildct -vf format=yuv420p,setparams=field_mode={one}"
    for one in ("tff", "bff")
)


def metadata(name):
    return open_clip(Path(name)).metadata


def joined(first, second):
    """Two recordings of 30 frames, one after the other."""
    for name, options in [("1.ts", first), ("2.ts", f"{second} -output_ts_offset 1.2")]:
        make_clip(name, f"-c:v libx264 -bf 0 -pix_fmt yuv420p {options}", frames=30)
    Path("a.ts").write_bytes(Path("1.ts").read_bytes() + Path("2.ts").read_bytes())


@pytest.mark.parametrize(("order", "word"), [("tff", "top "), ("bff", "bottom ")])
@pytest.mark.parametrize("codec", ["ffvhuff", "utvideo", "jpeg2000", "mjpeg"])
def test_a_field_order_that_only_the_container_states_is_kept(codec, order, word):
    make_clip("a.mkv", f"-c:v {codec} -strict -1 -pix_fmt yuv420p -vf setparams=field_mode={order}", frames=2)
    assert metadata("a.mkv").field_order == order
    for name in ("b.mkv", "b.mp4", "b.y4m"):
        assert "field" not in copy("a.mkv", name) and word in describe(name)


@pytest.mark.parametrize("suffix", ["mkv", "mp4", "mov", "avi", "webm", "y4m", "yuv", "gif"])
def test_each_label_is_kept_or_else_named(suffix):
    tags = ":color_primaries=bt470bg:color_trc=bt709,setsar=16/15 -chroma_sample_location topleft"
    make_clip("a.mp4", BFF + tags, frames=2)
    warnings = copy("a.mp4", f"b.{suffix}")
    kept = None if suffix in ("yuv", "gif") else metadata(f"b.{suffix}")
    for name, value, word in [
        ("field_order", "bff", "field order"),
        ("pixel_aspect", Fraction(16, 15), "pixel aspect"),
        ("primaries", "bt470bg", "colour tags"),
        *[("chroma_location", "topleft", "chroma siting")] * (suffix != "gif"),
    ]:
        is_kept = getattr(kept, name, None) == value
        assert is_kept != (word in warnings), name
        assert is_kept or suffix not in ("mkv", "mp4", "mov")


@pytest.mark.parametrize("output", ["b.tif", "b.npy", "frames --sequence", "b.png --frames :1"])
def test_pictures_name_the_field_order_that_they_lose(rbtr, output):
    make_clip("a.mp4", BFF, frames=2)
    assert "the field order" in rbtr(f"complete a.mp4 {FILL} -o {output}").err


@pytest.mark.parametrize("size", ["32x22", "32x23"])
def test_fields_that_h264_cannot_code_apart_are_still_written(size):
    make_clip("a.mkv", "-c:v ffv1 -vf setparams=field_mode=tff", size=size, frames=2)
    assert ("field order" in copy("a.mkv", "b.mp4")) != (metadata("b.mp4").field_order == "tff")


def test_a_turn_that_is_applied_swaps_or_ends_the_fields():
    make_clip("flat.mp4", TFF, frames=2)
    ffmpeg("-display_rotation 180 -i flat.mp4 -c copy a.mp4")
    assert "field" not in copy("a.mp4", "b.y4m") and metadata("b.y4m").field_order == "bff"
    ffmpeg("-display_rotation 90 -i flat.mp4 -c copy a.mp4")
    assert "field order" in copy("a.mp4", "c.y4m") and metadata("c.y4m").field_order is None


def test_the_chroma_siting_of_pal_dv_is_kept():
    make_clip("a.avi", "-c:v dvvideo -pix_fmt yuv420p", size="720x576", frames=2)
    assert copy("a.avi", "b.mkv") == ""
    assert metadata("b.mkv").chroma_location == "topleft"


def test_limited_grey_keeps_its_black_and_white():
    levels = np.repeat(np.array([16, 235], np.uint8), 32 * 24)
    Path("grey.raw").write_bytes(levels.tobytes())
    ffmpeg("-f rawvideo -pix_fmt gray -color_range tv -s 32x24 -i grey.raw -c:v ffv1 -color_range tv a.mkv")
    assert np.unique(pixels("a.mkv")).tolist() == [0, 255]
    copy("a.mkv", "b.mp4")
    assert decode("b.mp4", "yuv420p", (36, 32))[:, 0, 0].tolist() == [16, 235]
    assert copy("a.mkv", "b.mkv") == "" and ffmpeg("-i b.mkv -f rawvideo -") == levels.tobytes()
    assert "limited range" in copy("a.mkv", "b.avi")


@pytest.mark.parametrize("suffix", ["mkv", "avi", "y4m"])
def test_grey_of_no_stated_range_stays_full(photo, suffix):
    save("a.png", photo[..., 0])
    copy("a.png", f"b.{suffix}")
    assert np.array_equal(pixels(f"b.{suffix}"), pixels("a.png"))


def test_colour_tags_that_only_the_container_states_are_kept():
    make_clip("flat.mp4", "-c:v libx265 -x265-params log-level=none -pix_fmt yuv420p", size="64x64", frames=2)
    ffmpeg("-i flat.mp4 -c copy -color_primaries bt2020 -color_trc arib-std-b67 -colorspace bt2020nc a.mkv")
    assert copy("a.mkv", "b.mkv") == "" and "bt2020nc/bt2020/arib-std-b67" in describe("b.mkv")


def test_a_container_overrides_the_aspect_but_not_the_colours():
    make_clip("flat.mp4", "-pix_fmt yuv420p -vf setparams=colorspace=bt709", frames=2)
    ffmpeg("-i flat.mp4 -c copy -aspect 2 -colorspace bt2020nc a.mkv")
    assert "disagree on the matrix;" in copy("a.mkv", "b.mkv")
    assert (metadata("b.mkv").matrix, metadata("b.mkv").pixel_aspect) == ("bt709", Fraction(3, 2))


@pytest.mark.parametrize(
    ("first", "second", "word", "name", "later"),
    [
        (TFF, BFF, "field order", "field_order", "bff"),
        (TFF, "", "field order", "field_order", None),
        ("", TFF, "field order", "field_order", "tff"),
        (
            "-color_range tv -colorspace bt709",
            "-color_range pc -colorspace bt709",
            "range",
            "colour_range",
            "pc",
        ),
        ("-colorspace bt709", "-colorspace bt470bg", "matrix", "matrix", "bt470bg"),
        ("-vf setsar=4/3", "-vf setsar=2", "pixel aspect", "pixel_aspect", 2),
        ("", "-pix_fmt yuv422p", "pixel format", "pix_fmt", "yuv422p"),
    ],
)
def test_a_change_during_the_clip_is_named_and_each_part_keeps_its_own(first, second, word, name, later):
    joined(first, second)
    assert f"changes its {word} near frame 30" in copy("a.ts", "b.mkv")
    assert getattr(metadata("b.mkv"), name) == getattr(metadata("1.ts"), name)
    assert "changes" not in copy("a.ts", "c.mkv", frames=range(30, 60))
    assert getattr(metadata("c.mkv"), name) == later


def test_frames_of_another_range_keep_their_colours():
    joined("-color_range tv -qp 0", "-color_range pc -qp 0")
    copy("a.ts", "b.mkv")
    assert np.abs(pixels("b.mkv")[30:] - pixels("2.ts").astype(int)).mean() < 1


def test_a_new_name_for_the_same_matrix_changes_no_sample():
    joined("-vf setparams=colorspace=smpte170m", "-vf setparams=colorspace=bt470bg")
    assert "changes its matrix" in copy("a.ts", "b.mkv")
    assert ffmpeg("-i b.mkv -f rawvideo -") == b"".join(ffmpeg(f"-i {n}.ts -f rawvideo -") for n in "12")


def test_each_field_keeps_its_own_colour(rbtr):
    fields = np.tile(np.array([[[200, 40, 40]], [[40, 40, 200]]], np.uint8), (12, 32, 1))
    Path("a.raw").write_bytes(2 * fields.tobytes())
    source = "-f rawvideo -pix_fmt rgb24 -s 32x24 -i a.raw -c:v ffv1"
    ffmpeg(f"{source} -vf setparams=field_mode=tff,format=yuv422p a.mkv")
    rbtr(f"complete a.mkv {FILL} --crf 1 -o b.mp4")
    assert np.abs(pixels("b.mp4")[:, :4, :4] - fields[:4, :4].astype(int)).max() < 8
    judged = decode("b.mp4", options="-vf scale=interl=1:flags=neighbor+full_chroma_int")
    assert np.abs(judged[:, :4, :4] - fields[:4, :4].astype(int)).max() < 8


@pytest.mark.parametrize("fault", [TypeError, AttributeError, KeyError, ValueError])
@pytest.mark.parametrize(
    ("owner", "name"), [(reader, "survey"), (unpacking.Unpacking, "arrays"), (reader, "_changes")]
)
def test_a_fault_of_ours_is_not_blamed_on_the_file(monkeypatch, owner, name, fault):
    def fail(*_):
        raise fault("ours")

    make_clip("a.y4m", "-pix_fmt yuv420p", frames=1)
    monkeypatch.setattr(owner, name, fail)
    with pytest.raises(ProgramError, match="not in the file"):
        pixels("a.y4m")
