"""All that --codec same accepts goes on a round trip, and the rest is refused before any work."""

from pathlib import Path

import av
import numpy as np
import pytest

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.reading import open_clip
from rbtr_cli.media.video import writer
from rbtr_cli.media.video.codecs import KEPT
from rbtr_cli.media.video.ffmpeg import encoders
from tests.media.files import ffmpeg, make_clip, packets, tree
from tests.media.video.copying import FILL, copy

NTSC = "30000/1001"
# How a source is made, where its decoded format does not say it all.
OPTIONS = {
    "h264 gbrp": "-c:v libx264rgb -pix_fmt rgb24",
    "av1": "-c:v libaom-av1 -cpu-used 8",
    "hevc": "-x265-params log-level=none",
    "prores yuv444p10le": "-profile:v hq",
    "vp8": "-auto-alt-ref 0",
    "dnxhd yuv422p": "-profile:v dnxhr_sq",
    "dnxhd yuv422p10le": "-profile:v dnxhr_hqx",
    "dnxhd yuv444p10le": "-profile:v dnxhr_444",
    "hap rgb0": "-format hap_q",
    "hap rgba": "-format hap_alpha",
    "mjpeg": "-strict unofficial -color_range pc",
}
RAW_IN = {"yuv420p": ".avi", "gray": ".avi", "bgr24": ".avi", "bgra": ".avi"}
FADE = "format=rgba,geq=r='r(X,Y)':g='g(X,Y)':b='b(X,Y)':a=X"


def make(name, pix_fmt, rate):
    codec = KEPT[name]
    if not encoders() & {*codec.encoders}:
        pytest.skip("this ffmpeg lacks the encoder")
    suffix = RAW_IN.get(pix_fmt, ".mov") if name == "rawvideo" else codec.suffixes[0]
    size = {"dvvideo": "720x576" if rate == 25 else "720x480", "dnxhd": "256x128"}.get(name, "64x64")
    fade = f"-vf {FADE}" * (len(av.VideoFormat(pix_fmt).components) == 4)
    options = OPTIONS.get(f"{name} {pix_fmt}", OPTIONS.get(name, ""))
    options = f"{fade} -c:v {codec.encoders[0]} -pix_fmt {pix_fmt} {options}"
    make_clip(f"a{suffix}", options, size=size, rate=rate, frames=3, sound=True)
    return f"a{suffix}", f"b{suffix}"


def coded(name):
    with av.open(name) as file:
        context = file.streams.video[0].codec_context
        return context.codec.canonical_name, context.pix_fmt, context.width, context.height


def assert_kept(source, target, name):
    assert coded(target) == coded(source)
    decoder = f"-c:v {KEPT[name].encoders[0]}" if name in ("vp8", "vp9") else ""  # Only it shows alpha.
    before, after = (
        np.frombuffer(ffmpeg(f"{decoder} -i {one} -fps_mode passthrough -pix_fmt rgba -f rawvideo -"), "u1")
        for one in (source, target)
    )
    assert np.abs(after.astype(int) - before).mean() <= (4 if KEPT[name].lossy else 0)
    before, after = (list(map(float, open_clip(Path(one)).delays())) for one in (source, target))
    assert after == pytest.approx(before, abs=0.0015) and packets(target, "a")


@pytest.mark.parametrize(
    ("name", "pix_fmt"), [(name, one) for name, codec in KEPT.items() for one in codec.formats.split()]
)
def test_each_pixel_format_is_kept(name, pix_fmt):
    source, target = make(name, pix_fmt, 25 if (name, pix_fmt) == ("dvvideo", "yuv420p") else NTSC)
    copy(source, target, codec="same")
    assert_kept(source, target, name)


@pytest.mark.parametrize("name", KEPT)
def test_each_type_of_file_holds_it(name):
    source, _ = make(name, (KEPT[name].formats or "yuv420p").split()[0], 25)
    for suffix in set(KEPT[name].suffixes) - {".m4v", ".y4m", ".yuv"}:
        copy(source, f"b{suffix}", codec="same")
        assert_kept(source, f"b{suffix}", name)


@pytest.mark.parametrize(
    ("name", "options", "flags", "words"),
    [
        ("a.avi", "-c:v msvideo1", "", "cannot keep msvideo1"),
        ("a.nut", "-c:v rawvideo -pix_fmt rgb565le", "", "cannot keep uncompressed video in rgb565le"),
        ("a.avi", "-c:v rawvideo -pix_fmt yuv420p", "-o b.mov", "cannot write uncompressed video"),
        ("a.mov", "-c:v qtrle", "-o b.mkv", ".mkv cannot hold Animation; write .mov"),
        ("a.mkv", "-c:v mpeg1video", "--fps 7", "at a rate of 7 frames a second to .mkv; pass --fps 25"),
    ],
)
def test_the_rest_is_refused_before_any_work(rbtr, monkeypatch, name, options, flags, words):
    make_clip(name, options)
    monkeypatch.setattr(writer, "video_writer", None)
    assert words in " ".join(rbtr(f"complete {name} {FILL} --codec same {flags}", status=1).err.split())
    assert tree() == [name, "mask.png"]


@pytest.mark.parametrize(
    ("name", "encoder", "suffix"),
    [("a.avi", "libx264", ".mkv"), ("a.avi", "mpeg4", ".avi"), ("a.ts", "mpeg2video", ".mkv")],
)
def test_the_suffix_that_is_chosen_holds_the_codec(rbtr, name, encoder, suffix):
    make_clip(name, f"-c:v {encoder}", rate=NTSC, frames=12, sound=True)
    output = rbtr(f"complete {name} {FILL} --codec same").row["output"]
    assert Path(output).suffix == suffix and coded(output) == coded(name)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("negate", "first frame"),
        ("select=lt(n\\,3)", "3 frames, not 8"),
        ("setpts=PTS*3", "lasts 0.80 s, not 0.32"),
        ("crop=16:16", "16×16"),
    ],
)
def test_what_ffmpeg_garbles_is_not_published(monkeypatch, fault, words):
    make_clip("a.mp4", frames=8)
    options = writer.video_options
    monkeypatch.setattr(writer, "video_options", lambda *given: [*options(*given), "-filter:0", fault])
    with pytest.raises(RbtrError, match=rf"wrote b\.mp4 wrongly .*{words}"):
        copy("a.mp4", "b.mp4", codec="same")
    assert tree() == ["a.mp4", "mask.png"]


@pytest.mark.parametrize("codec", ["h264", "hevc", "av1", "vp9"])
def test_the_roughest_quality_is_not_taken_for_a_fault(codec):
    make_clip("a.mkv", "-c:v ffv1", size="64x64", frames=2)
    assert "lossy" in copy("a.mkv", "b.mkv", codec=codec, crf=51)
