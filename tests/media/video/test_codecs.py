"""--codec writes what the next program wants, or refuses before any work."""

from pathlib import Path

import av
import numpy as np
import pytest

from rbtr_cli.media.reading import open_clip
from rbtr_cli.media.video import delivery
from tests.media.files import decode, ffmpeg, make_clip, packets, save, tree
from tests.media.video.copying import FILL, copy, pixels

HLG = "setparams=colorspace=bt2020nc:color_primaries=bt2020:color_trc=arib-std-b67"


def coded(name):
    with av.open(name) as file:
        context = file.streams.video[0].codec_context
        return context.codec.canonical_name, context.pix_fmt, context.profile, context.codec_tag


def error(one, other):
    first, second = (array / np.iinfo(array.dtype).max for array in (pixels(one), pixels(other)))
    return np.abs(first - second).mean()


@pytest.mark.parametrize(
    ("codec", "expected"),
    [
        ("same", ("hevc", "yuv420p10le", "Main 10", "hvc1")),
        ("prores", ("prores", "yuv422p10le", "HQ", "apch")),
    ],
)
def test_a_phones_clip_comes_back_in_ten_bits_with_its_tags_and_sound(rbtr, codec, expected):
    options = f"-c:v libx265 -x265-params log-level=none -vf format=yuv420p10le,{HLG}"
    make_clip("phone.mov", options, sound=True)
    row = rbtr(f"complete phone.mov {FILL} --codec {codec}").row
    assert row["output"] == "phone.completed.mov" and coded(row["output"]) == expected
    tags = open_clip(Path(row["output"])).metadata
    assert (tags.matrix, tags.primaries, tags.transfer) == ("bt2020nc", "bt2020", "arib-std-b67")
    assert [one[2] for one in packets(row["output"], "a")] == [one[2] for one in packets("phone.mov", "a")]
    assert not [warning for warning in row["warnings"] if "lossy" not in warning]


@pytest.mark.parametrize(
    ("codec", "name", "pix_fmt"),
    [
        ("h264", "b.mkv", "yuv420p"),
        ("hevc", "b.mp4", "yuv420p10le"),
        ("av1", "b.webm", "yuv420p10le"),
        ("vp9", "b.mp4", "yuv420p10le"),
        ("prores", "b.mkv", "yuv422p10le"),
        ("ffv1", "b.mov", "yuv420p10le"),
    ],
)
def test_each_codec_keeps_the_colours_of_a_full_range_clip(codec, name, pix_fmt):
    make_clip("a.mkv", "-c:v ffv1 -vf scale=out_range=pc,format=yuv420p10le", size="64x64", frames=2)
    warnings = copy("a.mkv", name, codec=codec, crf=4)
    written, layout = coded(name)[:2]  # Older ffmpeg names a full range in the layout.
    assert (written, layout.replace("yuvj", "yuv")) == (codec, pix_fmt) and error("a.mkv", name) < 0.012
    assert ("lossy" in warnings) == (codec != "ffv1") and ("8 bits" in warnings) == (codec == "h264")


@pytest.mark.parametrize(
    ("suffix", "options"),
    [
        ("mp4", "libx264 -pix_fmt yuv422p10le"),
        ("mov", "prores_ks -profile:v lt"),
        ("mov", "prores_ks -pix_fmt yuva444p10le"),
        ("mov", "dnxhd -profile:v dnxhr_sq -pix_fmt yuv422p"),
        ("mkv", "mpeg2video"),
        ("avi", "mjpeg -pix_fmt yuvj422p"),
        ("avi", "utvideo -pix_fmt gbrp"),
        ("y4m", "wrapped_avframe -pix_fmt yuv420p"),
    ],
)
def test_same_keeps_codec_samples_and_profile(suffix, options):
    make_clip(f"a.{suffix}", f"-c:v {options}", size="256x128", frames=2)
    copy(f"a.{suffix}", f"b.{suffix}", codec="same")
    assert coded(f"b.{suffix}") == coded(f"a.{suffix}") and error(f"a.{suffix}", f"b.{suffix}") < 0.01


@pytest.mark.parametrize("codec", ["hevc", "av1", "prores"])
def test_an_odd_size_is_kept(codec):
    make_clip("a.mkv", "-c:v ffv1", size="65x67", frames=1)
    copy("a.mkv", "b.mkv", codec=codec)
    assert pixels("b.mkv").shape == (1, 67, 65, 3)


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        ("--codec prores -o b.mp4", 2, "write .mov, .mkv, or else give it --codec h264, hevc, av1, vp9"),
        ("--codec hevc --format png", 2, "drop --codec"),
        ("--codec divx", 2, "same, h264, hevc, av1, vp9, prores, ffv1"),
        ("--codec same -o b.webm", 1, "--codec av1, vp9"),
        ("--codec hevc", 1, "no encoder for HEVC; .mp4 takes --codec h264, vp9"),
    ],
)
def test_what_cannot_be_written_is_refused_with_the_choices(rbtr, monkeypatch, flags, status, words):
    make_clip("a.mp4", frames=2)
    monkeypatch.setattr(delivery, "encoders", lambda: {"libx264", "libvpx-vp9"})
    monkeypatch.setattr("rbtr_cli.operations.restore.damaged_frames", None)  # No work may start.
    assert words in " ".join(rbtr(f"complete a.mp4 {FILL} {flags}", status=status).err.split())
    assert tree() == ["a.mp4", "mask.png"]


def test_frames_become_a_video_and_a_picture_stays_one(rbtr, photo):
    for name in ("frames/0.png", "frames/1.png", "photo.png"):
        save(name, photo)
    assert rbtr(f"complete frames --sequence {FILL} --codec prores").row["output"] == "frames.completed.mov"
    assert "no codec to keep" in rbtr(f"complete frames --sequence {FILL} --codec same", status=1).err
    run = rbtr(f"complete photo.png {FILL} --codec hevc")
    assert run.row["output"] == "photo.completed.png" and "--codec is for video" in run.err


@pytest.mark.parametrize(
    ("pix_fmt", "codec"), [("yuv420p", "prores"), ("yuv422p", "h264"), ("yuv444p10le", "hevc")]
)
def test_what_lies_beyond_white_and_black_is_kept(pix_fmt, codec):
    levels = "geq=lum=if(lt(X\\,32)\\,250\\,6):cb=128:cr=128"
    make_clip("a.mkv", f"-c:v ffv1 -vf format=yuv420p,{levels},format={pix_fmt}", size="64x64", frames=1)
    copy("a.mkv", "b.mov", codec=codec)
    luma = decode("b.mov", "yuv444p", (3, 64, 64))[0, 0]
    assert luma[:, [8, 56]].mean(axis=0) == pytest.approx([250, 6], abs=1)


@pytest.mark.parametrize(
    ("pix_fmt", "codec"), [("yuv422p", "same"), ("yuv422p", "ffv1"), ("yuv420p", "prores")]
)
def test_a_clip_on_its_side_is_stored_as_422(rbtr, hole, pix_fmt, codec):
    make_clip("flat.mov", f"-pix_fmt {pix_fmt}", size="24x32", frames=2)
    ffmpeg("-display_rotation 90 -i flat.mov -c copy a.mov")
    rbtr(f"complete a.mov {FILL} --codec {codec} --crf 4 -o b.mov")
    assert coded("b.mov")[1].startswith("yuv422p") and open_clip(Path("b.mov")).metadata.rotation == 90
    before, after = (
        decode(name, "yuv444p", (3, 24, 32))[:, 0, ~hole].astype(int) for name in ("a.mov", "b.mov")
    )
    assert np.abs(after - before).mean() <= 3 * (codec != "ffv1")
    assert ("becomes 4:4:4" in copy("a.mov", "b.avi")) == (pix_fmt == "yuv422p")


def test_lossless_h264_is_warned_of():
    make_clip("a.mkv", "-c:v ffv1", frames=1)
    assert "few players" in copy("a.mkv", "b.mp4", crf=0)
    assert "few players" not in copy("a.mkv", "b.mp4", crf=1) and coded("b.mp4")[2] == "High"


@pytest.mark.parametrize(("size", "matrix"), [("1280x16", "bt709"), ("720x576", "bt601")])
def test_an_untagged_clip_has_the_matrix_that_players_assume(size, matrix):
    coding = f"scale=out_color_matrix={matrix},format=yuv420p,setparams=colorspace=unknown"
    ffmpeg(f"-f lavfi -i color=0xc83c1e:s={size}:d=0.04,format=rgb24 -vf {coding} -qp 0 a.mp4")
    copy("a.mp4", "b.png")
    copy("b.png", "c.y4m")
    assert copy("a.mp4", "d.mkv") == "" and open_clip(Path("d.mkv")).metadata.matrix is None
    for name in ("b.png", "c.y4m", "d.mkv"):
        assert np.abs(pixels(name) - np.array([200, 60, 30])).max() <= 3
