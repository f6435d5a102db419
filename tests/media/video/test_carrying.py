"""What a video file holds beside its frames is kept, or a warning names it."""

import re
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest

from tests.media.files import decode, describe, ffmpeg, make_clip, packets, save, tree
from tests.media.video.copying import copy

CHAPTERS = """;FFMETADATA1
title=Holiday
date=2019
[CHAPTER]
TIMEBASE=1/1000
START=0
END=200
title=Beach
[CHAPTER]
TIMEBASE=1/1000
START=200
END=400
title=Hills
"""
SUBTITLES = "1\n00:00:00,040 --> 00:00:00,120\nHello\n\n2\n00:00:00,280 --> 00:00:00,360\nAgain\n"


def codecs(name, kind):
    return re.findall(rf"{kind}: (\w+)", describe(name))


def chapters(name):
    with av.open(name) as file:
        return [(one["metadata"]["title"], float(one["start"] * one["time_base"])) for one in file.chapters()]


def test_title_date_and_chapters_survive_without_audio():
    Path("tags.txt").write_text(CHAPTERS)
    make_clip("a.mp4", "-i tags.txt -map_metadata 1", frames=10)
    for name in ("b.mkv", "b.mp4"):
        assert "keep" not in copy("a.mp4", name)
        assert "Holiday" in describe(name) and "2019" in describe(name)
        assert chapters(name) == [("Beach", 0), ("Hills", 0.2)]
    copy("a.mp4", "part.mkv", frames=range(6, 10))
    assert chapters("part.mkv") == [("Hills", 0)]
    assert "cannot keep the chapters" in copy("a.mp4", "b.avi")
    assert "cannot keep the chapters, the tags" in copy("a.mp4", "b.y4m")
    assert "leaves out the chapters" in copy("a.mp4", "fast.mkv", fps=Fraction(50))
    assert chapters("fast.mkv") == [] and "Holiday" in describe("fast.mkv")


def test_a_timecode_survives_and_follows_a_range_of_frames():
    make_clip("a.mov", "-timecode 01:02:03:23", sound=True)
    for name in ("b.mkv", "b.mov"):
        assert "keep" not in copy("a.mov", name)
        assert "01:02:03:23" in describe(name)
    copy("a.mov", "c.mov", frames=range(3, 4))
    assert set(re.findall(r"\d\d:\d\d:\d\d:\d\d", describe("c.mov"))) == {"01:02:04:01"}


@pytest.mark.parametrize(
    ("name", "codec"), [("b.mkv", "subrip"), ("b.mp4", "mov_text"), ("b.webm", "webvtt")]
)
def test_subtitles_keep_their_words_times_and_language(name, codec):
    Path("a.srt").write_text(SUBTITLES)
    make_clip("a.mkv", "-i a.srt -c:s copy -metadata:s:s language=fin", frames=10)
    assert ("converted" in copy("a.mkv", name)) == (codec != "subrip")
    assert f"(fin): Subtitle: {codec}" in describe(name)
    assert ffmpeg(f"-i {name} -f srt -").decode().split() == SUBTITLES.split()


def test_cues_that_a_conversion_loses_are_counted():
    Path("a.srt").write_text(SUBTITLES)
    make_clip("a.mp4", "-i a.srt -c:s mov_text", frames=10)
    assert "loses" not in copy("a.mp4", "b.mkv")
    Path("a.mp4").write_bytes(Path("a.mp4").read_bytes().replace(b"Hello", "Héllo".encode("latin-1")))
    assert "loses 1 of its cues" in copy("a.mp4", "c.mkv")
    assert ffmpeg("-i c.mkv -f srt -").count(b"-->") == 1


@pytest.mark.parametrize("flags", ["", "-movflags use_metadata_tags"])
def test_the_time_of_recording_survives(flags):
    make_clip("a.mov", f"{flags} -metadata creation_time=2020-01-02T03:04:05Z")
    for name in ("b.mkv", "b.mp4"):
        assert "keep" not in copy("a.mov", name)
        assert "2020-01-02T03:04:05" in describe(name)


def test_an_audio_stream_that_is_only_listed_is_called_empty():
    make_clip("a.ts", "-af aselect=0", sound=True)
    assert "is listed but empty, so it is left out" in copy("a.ts", "b.mkv")


def test_fonts_survive_or_are_named():
    Path("font.ttf").write_bytes(b"glyphs")
    make_clip("a.mkv", "-attach font.ttf -metadata:s:t mimetype=font/ttf")
    assert copy("a.mkv", "b.mkv") == ""
    with av.open("b.mkv") as file:
        assert [(font.name, font.data) for font in file.streams.attachments] == [("font.ttf", b"glyphs")]
    assert "cannot keep the attachments" in copy("a.mkv", "b.mp4")


def test_a_further_video_stream_is_named():
    make_clip("a.mkv", "-map 0 -map 0 -filter:0 scale=16:12")
    assert "further video streams" in copy("a.mkv", "b.mkv")
    assert len(decode("b.mkv")) == 4 and "32x24" in describe("b.mkv")


@pytest.mark.parametrize(
    ("name", "audio", "written"),
    [
        ("a.mov", "-map 0 -map 1 -map 1 -c:a:0 aac -c:a:1 adpcm_ima_qt", ["aac", "flac"]),
        ("a.m2ts", "-c:a pcm_bluray -ar 48000", ["flac"]),
        ("a.vob", "-c:a pcm_dvd -ar 48000", ["flac"]),
    ],
)
def test_audio_that_cannot_be_copied_is_re_encoded(name, audio, written):
    make_clip(name, audio, sound=True, frames=8)
    assert copy(name, "b.mkv").count("re-encoded") == 1
    assert codecs("b.mkv", "Audio") == written
    before, after = (ffmpeg(f"-i {one} -map 0:a:{len(written) - 1} -f s16le -") for one in (name, "b.mkv"))
    assert before == after


def test_audio_that_nothing_decodes_is_dropped_with_a_warning():
    make_clip("a.mov", "-map 0 -map 1 -map 1 -c:a:0 aac -c:a:1 adpcm_ima_qt", sound=True)
    Path("a.mov").write_bytes(Path("a.mov").read_bytes().replace(b"ima4", b"zzzz"))
    assert "audio stream 2 does not fit in MKV (FFV1) and cannot be decoded" in copy("a.mov", "b.mkv")
    assert codecs("b.mkv", "Audio") == ["aac"] and tree() == ["a.mov", "b.mkv", "mask.png"]


@pytest.mark.parametrize("codec", ["libvpx-vp9", "libvpx -auto-alt-ref 0"])
def test_the_alpha_of_webm_survives(photo, codec):
    alpha = np.tile(np.arange(32, dtype=np.uint8) * 8, (24, 1))
    save("a.png", np.dstack([photo, alpha]))
    ffmpeg(f"-loop 1 -i a.png -frames:v 3 -c:v {codec} -pix_fmt yuva420p a.webm")
    copy("a.webm", "b.webm")
    for name in ("a.webm", "b.webm"):
        assert copy(name, "c.mkv") == ""
        assert np.abs(decode("c.mkv", "rgba", (24, 32, 4))[..., 3] - alpha.astype(int)).mean() < 3


def test_hdr_tags_and_mastering_data_survive_or_are_named():
    display = "G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50)"
    tags = "setparams=color_primaries=bt2020:color_trc=smpte2084:colorspace=bt2020nc"
    levels = f"mastering-display={display}:cll=1000,400"
    make_clip("a.mp4", f"-vf {tags} -pix_fmt yuv420p10le -x264-params {levels}")
    assert copy("a.mp4", "b.mkv") == ""
    written = describe("b.mkv")
    assert "bt2020nc/bt2020/smpte2084" in written and "MaxCLL=1000, MaxFALL=400" in written
    assert "r(0.6800,0.3200)" in written and "max_luminance=1000" in written
    warnings = copy("a.mp4", "b.avi")
    assert "HDR mastering data" in warnings and "smpte2084" in warnings


def test_the_place_of_the_chroma_survives():
    make_clip("a.mp4", "-pix_fmt yuv420p -x264-params chromaloc=2")
    copy("a.mp4", "b.mkv")
    assert b"\x55\xb7\x81\x01\x55\xb8\x81\x01" in Path("b.mkv").read_bytes()


def test_a_mirrored_clip_is_written_as_it_is_displayed():
    make_clip("flat.mp4", "-pix_fmt yuv420p", frames=2)
    ffmpeg("-display_rotation 90 -display_hflip -i flat.mp4 -c copy a.mp4")
    copy("a.mp4", "b.mkv")
    assert np.array_equal(decode("b.mkv", "yuv420p", (1,)), decode("a.mp4", "yuv420p", (1,)))


def test_copied_audio_is_the_same_in_a_transport_stream():
    make_clip("a.ts", "-c:v libx264 -c:a ac3", frames=10, sound=True)
    assert copy("a.ts", "b.mkv") == ""
    before, after = packets("a.ts", "a"), packets("b.mkv", "a")
    assert [packet[2] for packet in after] == [packet[2] for packet in before]
    lead = before[0][0] - packets("a.ts", "v")[0][0]
    assert after[0][0] - packets("b.mkv", "v")[0][0] == pytest.approx(lead, abs=0.002)


def test_tags_that_are_not_utf8_are_kept_as_they_are():
    make_clip("a.mkv", "-metadata title=Caf# -metadata k#y=1 -write_crc32 0")
    Path("a.mkv").write_bytes(
        Path("a.mkv").read_bytes().replace(b"Caf#", b"Caf\xe9").replace(b"K#Y", b"K\xe9Y")
    )
    assert copy("a.mkv", "b.mkv") == ""
    assert b"Caf\xe9" in Path("b.mkv").read_bytes()
    assert "the tag k\ufffdy" in copy("a.mkv", "b.mp4")
