"""A clip is judged by the frames that decode, and one that is cut short never passes as whole."""

import re
from pathlib import Path

import av
import numpy as np
import pytest

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.formats import is_media
from rbtr_cli.media.reading import frame_files, open_clip
from rbtr_cli.media.video.source import Decoder
from tests.media.files import decode, ffmpeg, make_clip, packets
from tests.media.video.copying import FILL, copy, pixels


@pytest.fixture
def decoded(monkeypatch):
    """A list that grows by one for each frame that is decoded."""
    seen, frames = [], Decoder.frames
    monkeypatch.setattr(Decoder, "frames", lambda *given: (seen.append(1) or one for one in frames(*given)))
    return seen


def places(name):
    """Where each video packet starts in the file, and its size."""
    with av.open(name) as file:
        return [(packet.pos, packet.size) for packet in file.demux(video=0) if packet.size]


def test_a_capture_that_starts_between_key_frames_gives_the_frames_that_decode(rbtr):
    make_clip("whole.ts", "-c:v libx264 -g 10 -bf 0 -pix_fmt yuv420p", frames=30, sound=True)
    Path("a.ts").write_bytes(Path("whole.ts").read_bytes()[places("whole.ts")[4][0] :])
    run = rbtr(f"complete a.ts {FILL} -o b.mkv")
    assert run.row["frames"] == 20 and "6 of its frames cannot be decoded" in run.err
    assert np.array_equal(pixels("a.ts"), pixels("whole.ts")[10:])


@pytest.mark.parametrize(("suffix", "offset"), [("mpg", 0), ("mpg", 600), ("ts", 0), ("ts", 600)])
def test_a_jump_of_the_clock_is_closed_and_the_audio_follows(suffix, offset):
    make_clip(f"1.{suffix}", frames=25, sound=True)
    make_clip(f"2.{suffix}", f"-output_ts_offset {offset}", frames=25, sound=True)
    Path(f"a.{suffix}").write_bytes(Path(f"1.{suffix}").read_bytes() + Path(f"2.{suffix}").read_bytes())
    warnings = copy(f"a.{suffix}", "b.mkv")
    assert re.search("clock jumps near frame 2[45]", warnings) and "damaged" not in warnings
    times = np.array([packet[0] for packet in packets("b.mkv", "v")])
    assert times - times[0] == pytest.approx(np.arange(50) / 25, abs=0.002)
    heard = [packet[0] for packet in packets("b.mkv", "a")]
    assert heard[-1] == pytest.approx(times[-1], abs=0.06) and np.diff(heard).max() < 0.06


@pytest.mark.parametrize("suffix", ["ts", "vob", "wmv", "flv", "mxf", "ogv", "3gp", "rm"])
def test_a_folder_takes_every_video_format_and_none_passes_as_whole_when_cut(suffix):
    name = f"a.{suffix}"
    make_clip(name, "-g 1 -q 1" + " -c:v mpeg4" * (suffix == "3gp"), size="64x48", frames=12)
    assert is_media(Path(name)) and frame_files(Path()) == [Path("mask.png")]
    assert copy(name, "b.mkv") == "" and len(decode("b.mkv", shape=(48, 64, 3))) == 12
    data = Path(name).read_bytes()
    Path(name).write_bytes(data[: len(data) * 2 // 3 + 7])
    try:
        said = copy(name, "c.mkv")
    except RbtrError as error:
        said = str(error)
    assert "cut short" in said


@pytest.mark.parametrize("suffix", ["mpg", "vob"])
def test_a_program_stream_that_ends_inside_a_pack_says_so(suffix):
    name = f"a.{suffix}"
    make_clip(name, frames=10, sound=True)
    assert not open_clip(Path(name)).faults
    Path(name).write_bytes(Path(name).read_bytes()[:-30])
    assert "cut short" in " ".join(open_clip(Path(name)).faults)


@pytest.mark.parametrize(("name", "last"), [("a.mp4", b"stbl"), ("a.mpg", b"\0\0\1\xe0")])
def test_a_cut_in_the_list_of_streams_is_not_blamed_on_the_codec(name, last):
    make_clip(name, sound=True)
    data = Path(name).read_bytes()
    Path(name).write_bytes(data[: data.index(last) + 4])
    with pytest.raises(RbtrError, match="cut short"):
        open_clip(Path(name))


def test_the_last_frame_of_cut_dv_is_not_whole():
    make_clip("a.dv", "-pix_fmt yuv411p", size="720x480", rate="30000/1001", frames=3)
    Path("a.dv").write_bytes(Path("a.dv").read_bytes()[:300_000])
    with pytest.raises(RbtrError, match=r"cut short.*--frames :2"):
        open_clip(Path("a.dv"))


def test_a_transport_stream_that_lost_packets_says_so():
    make_clip("a.ts", "-c:v libx264", frames=20)
    data, starts = Path("a.ts").read_bytes(), [start for start, _ in places("a.ts")]
    Path("a.ts").write_bytes(data[: starts[10]] + data[starts[11] :])
    assert "damaged" in copy("a.ts", "b.mkv")


def test_typescript_is_no_video():
    Path("a.ts").write_text("G" * 2000)
    assert not is_media(Path("a.ts"))


def test_the_whole_frames_of_a_cut_clip_can_be_taken_as_the_message_says():
    make_clip("a.mkv", "-c:v ffv1", frames=10)
    whole = pixels("a.mkv")
    Path("a.mkv").write_bytes(Path("a.mkv").read_bytes()[: places("a.mkv")[6][0] + 20])
    with pytest.raises(RbtrError, match=r"cut short.*--frames :6"):
        copy("a.mkv", "b.mkv")
    copy("a.mkv", "b.mkv", frames=range(6))
    assert np.array_equal(pixels("b.mkv"), whole[:6])


def test_a_frame_that_does_not_decode_is_named_and_keeps_its_place(rbtr):
    make_clip("a.mov", "-c:v prores", frames=6)
    whole, data, (start, size) = pixels("a.mov"), bytearray(Path("a.mov").read_bytes()), places("a.mov")[3]
    data[start : start + size] = bytes(size)
    Path("a.mov").write_bytes(data)
    assert np.array_equal(pixels("a.mov"), whole[[0, 1, 2, 2, 4, 5]])
    assert "cannot be decoded, first frame 3" in rbtr(f"complete a.mov {FILL}").err
    make_clip("b.mkv", frames=6)
    assert "the reference a.mov: it is damaged" in rbtr(f"complete b.mkv {FILL} --reference a.mov").err


def test_an_edit_list_decides_which_frames_count():
    make_clip("whole.mp4", "-pix_fmt yuv420p", frames=12)
    ffmpeg("-ss 0.2 -i whole.mp4 -c copy a.mp4")
    assert copy("a.mp4", "b.mkv") == ""
    assert np.array_equal(pixels("b.mkv"), pixels("whole.mp4")[5:])


def test_an_ordinary_clip_is_counted_without_decoding_it(decoded):
    make_clip("a.mp4", frames=30)
    assert open_clip(Path("a.mp4")).count == 30 and len(decoded) == 1


@pytest.mark.parametrize(
    ("name", "options", "most"),
    [
        ("a.mp4", "-g 10", 14),
        ("a.mkv", "-g 10 -x264-params open-gop=1:b-adapt=0", 17),
        ("a.ts", "-g 10 -bf 2", 17),
        ("a.mkv", "-g 10 -x264-params intra-refresh=1", 100),
    ],
)
def test_a_range_is_decoded_from_the_key_frame_before_it(decoded, name, options, most):
    make_clip(name, options, frames=80)
    clip = open_clip(Path(name))
    whole = clip.load()[0]
    for start in (9, 10, 38, 69, 77):
        decoded.clear()
        found = [frame.pixels for frame in clip.read(range(start, start + 3))]
        assert np.array_equal(found, whole[start : start + 3]) and len(decoded) <= most
    assert not clip.faults
