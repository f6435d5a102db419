"""Time comes from the timestamps, the edit lists and the last frame's duration."""

from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest

from rbtr_cli.media.reading import open_clip
from rbtr_cli.media.timing import true_rate
from tests.media.files import ffmpeg, make_clip
from tests.media.video.copying import FILL, copy

# A flash and a beep, which both begin at 2 s.
SIGNALS = (
    "-f lavfi -i color=s=32x24:d=4,geq=lum=255*gte(T\\,2):cb=128:cr=128 "
    "-f lavfi -i aevalsrc=gte(t\\,2)*sin(3000*t):d=4:s=48000"
)


def seconds(name):
    with av.open(name) as file:
        return file.duration / av.time_base


def onsets(name):
    """When a player shows the flash, and when it plays the beep."""
    with av.open(name) as file:
        flash = next(
            frame.time for frame in file.decode(video=0) if frame.to_ndarray(format="gray").mean() > 128
        )
    sound = ffmpeg(f"-copyts -i {name} -af aresample=8000:async=1:min_hard_comp=0.005:first_pts=0 -f f32le -")
    return flash, np.argmax(np.abs(np.frombuffer(sound, "<f4")) > 0.3) / 8000


def edit(name, edits):
    """Give each track an edit list of these (start, length), in seconds."""
    data = bytearray(Path(name).read_bytes())
    clock, at = int.from_bytes(data[data.rindex(b"mvhd") + 16 :][:4]), len(data)
    while (at := data.rfind(b"elst", 0, at)) > 0:
        scale = int.from_bytes(data[data.index(b"mdhd", at) + 16 :][:4])
        rows = [(round(span * clock), round(start * scale), 2**16) for start, span in edits]
        data[at + 8 : at + 24] = len(rows).to_bytes(4) + np.array(rows, ">u4").tobytes()
        for box in (b"elst", b"edts", b"trak", b"moov"):
            size = data.rindex(box, 0, at + 4) - 4
            data[size : size + 4] = (int.from_bytes(data[size : size + 4]) + 12 * len(rows) - 12).to_bytes(4)
    Path(name).write_bytes(data)


def hold_last(name, options="-bf 0"):
    make_clip("even.mp4", f"-pix_fmt yuv420p {options}", size="64x64", frames=12)
    ffmpeg(
        f"-i even.mp4 -c copy -bsf:v setts=pts=PTS:dts=DTS:duration=if(eq(N\\,11)\\,2/TB\\,DURATION) {name}"
    )


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        *((f"b.{suffix}", None) for suffix in ("mp4", "mov", "mkv", "webm", "avi", "y4m", "gif")),
        *(("b.mp4", "hevc"), ("b.mp4", "av1"), ("b.mkv", "av1"), ("b.mkv", "h264"), ("b.mov", "prores")),
    ],
)
def test_the_last_frame_is_held(name, codec):
    hold_last("a.mp4")
    warnings = copy("a.mp4", name, codec=codec)
    assert seconds(name) == pytest.approx(2.44, abs=0.01)
    assert ("uneven" in warnings) == (name in ("b.avi", "b.y4m")) and "duration" not in warnings


def test_a_held_frame_is_read_from_matroska_and_kept_in_a_part():
    hold_last("a.mkv")
    copy("a.mkv", "b.mp4", frames=range(6, 12))
    assert seconds("b.mp4") == pytest.approx(2.2, abs=0.01)


def test_a_clip_that_states_no_rate_gets_that_of_its_timestamps():
    jitter = "settb=1/1000,setpts=N*100/3+7*mod(N\\,2)"
    make_clip("a.webm", f"-c:v libvpx -vf {jitter} -fps_mode passthrough -enc_time_base 1/1000", frames=30)
    data = Path("a.webm").read_bytes()
    at = data.index(bytes.fromhex("23e38384"))  # DefaultDuration becomes padding, as a browser writes none.
    Path("a.webm").write_bytes(data[:at] + b"\xec\x86" + bytes(6) + data[at + 8 :])
    assert open_clip(Path("a.webm")).metadata.fps == 30
    for name in ("b.avi", "b.y4m", "b.mp4"):
        copy("a.webm", name)
        assert seconds(name) == pytest.approx(1, abs=0.02)
    with av.open("b.mp4") as file:
        assert file.streams.video[0].codec_context.level <= 13


@pytest.mark.parametrize("rate", [Fraction(24), Fraction(30000, 1001), Fraction(25, 2), Fraction(1, 5)])
def test_a_steady_rate_is_found_from_rounded_times(rate):
    times = [Fraction(round(1000 * index / rate), 1000) for index in range(301)]
    assert true_rate(times, Fraction(1000), Fraction(1, 1000)) == rate


def test_subtitles_follow_an_edit_list():
    Path("a.srt").write_text(
        "1\n00:00:00,100 --> 00:00:00,500\nhidden\n\n2\n00:00:02,000 --> 00:00:03,000\nshown\n"
    )
    ffmpeg(f"{SIGNALS} -i a.srt -map 0 -map 1 -map 2 -bf 0 -c:s mov_text a.mp4")
    edit("a.mp4", [(1, 3)])
    copy("a.mp4", "b.mkv")
    assert ffmpeg("-i b.mkv -f srt -").split() == b"1 00:00:01,000 --> 00:00:02,000 shown".split()
    assert seconds("b.mkv") == pytest.approx(3, abs=0.05)


def test_avi_keeps_the_gap_of_a_dropped_frame():
    make_clip("a.mkv", "-c:v ffv1 -vf select=n-2 -fps_mode passthrough", frames=6)
    assert "uneven" not in copy("a.mkv", "b.avi")
    assert open_clip(Path("b.avi")).delays() == open_clip(Path("a.mkv")).delays()


@pytest.mark.parametrize(("source", "audio"), [("a.mp4", "aac"), ("a.mov", "pcm_s16le")])
@pytest.mark.parametrize("suffix", ["mkv", "mp4", "webm", "avi"])
def test_what_an_edit_list_hides_stays_hidden(source, audio, suffix):
    ffmpeg(f"{SIGNALS} -c:a {audio} whole.mov")
    ffmpeg(f"-ss 1 -i whole.mov -c copy {source}")
    for frames, length, onset in [(None, 3, 1), (range(50), 2, 1), (range(10, 60), 2, 0.6)]:
        copy(source, f"b.{suffix}", frames=frames)
        flash, beep = onsets(f"b.{suffix}")
        assert seconds(f"b.{suffix}") == pytest.approx(length, abs=0.05)
        assert flash == pytest.approx(onset, abs=0.045) and beep == pytest.approx(flash, abs=0.025)


@pytest.mark.parametrize("suffix", ["mkv", "mp4"])
@pytest.mark.parametrize(
    ("edits", "length", "onset"), [([(0, 2.4)], 2.4, 2), ([(0, 1), (1.6, 1.4)], 2.4, 1.4)]
)
def test_an_edit_list_may_hide_the_end_or_the_middle(suffix, edits, length, onset):
    ffmpeg(f"{SIGNALS} -bf 0 -c:a alac a.mov")
    edit("a.mov", edits)
    copy("a.mov", f"b.{suffix}")
    flash, beep = onsets(f"b.{suffix}")
    assert seconds(f"b.{suffix}") == pytest.approx(length, abs=0.1)
    assert flash == pytest.approx(onset, abs=0.045) and beep == pytest.approx(flash, abs=0.045)


@pytest.mark.parametrize("late", ["-vf setpts=PTS+0.52/TB -fps_mode passthrough", "-af asetpts=PTS+0.52/TB"])
@pytest.mark.parametrize(("name", "codec"), [("b.avi", None), ("b.mp4", None), ("b.mkv", "same")])
def test_a_stream_that_starts_late_stays_in_step(late, name, codec):
    ffmpeg(f"{SIGNALS} -c:v mpeg2video -c:a pcm_s16le {late} a.mkv")
    copy("a.mkv", name, codec=codec)
    assert np.diff(onsets(name)) == pytest.approx(np.diff(onsets("a.mkv")), abs=0.025)


@pytest.mark.parametrize("rate", ["0.001", "1000"])
def test_the_rates_that_the_advice_names_are_taken(rbtr, rate):
    make_clip("a.mp4")
    assert rate in rbtr(f"complete a.mp4 {FILL} --fps 0", status=2).err
    rbtr(f"complete a.mp4 {FILL} --fps {rate} -o b.mp4")
    assert seconds("b.mp4") == pytest.approx(4 / float(rate))
    assert "cannot keep the frame rate" in copy("a.mp4", "b.gif", fps=Fraction(rate))
