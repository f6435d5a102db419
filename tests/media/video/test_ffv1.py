"""FFmpeg's decoders are the judges of the package's own FFV1 encoder."""

import re
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest

from rbtr_cli.media.planes import PLANAR_FORMATS
from rbtr_cli.media.video.ffv1 import frames
from rbtr_cli.parallel import limit_threads
from tests.media.files import decode, describe, ffmpeg, make_clip, packets
from tests.media.video.copying import copy


def samples(kind, shape, rng):
    match kind:
        case "noise":
            return rng.integers(256, size=shape, dtype=np.uint8)
        case "extremes":
            return rng.integers(2, size=shape, dtype=np.uint8) * 255
        case "specks":  # Long runs, and escapes from a context that expects no error.
            return samples("noise", shape, rng) * (rng.random(shape) < 0.004)
        case "ramp":  # Drives the bias to its ends.
            return (np.multiply.outer(np.arange(shape[0]), np.arange(shape[1])) * 127).astype(np.uint8)
    return (rng.integers(-1, 2, shape).cumsum(axis=1) // 3 + 100).astype(np.uint8)


@pytest.mark.parametrize("kind", ["noise", "extremes", "specks", "ramp", "smooth"])
@pytest.mark.parametrize(("name", "width"), [("yuv420p", 1301), ("yuv422p", 250), ("yuv444p", 2)])
def test_every_sample_comes_back(name, width, kind):
    layout, rng = PLANAR_FORMATS[name], np.random.default_rng(0)
    planes = [samples(kind, shape, rng) for shape in layout.shapes(96, width)]
    encoder, decoder = frames.Encoder(layout, 4, None, Fraction(1)), av.CodecContext.create("ffv1", "r")
    decoder.height, decoder.width, decoder.extradata, decoder.thread_count = 96, width, encoder.record, 1
    with av.logging.Capture() as log:
        av.logging.set_level(av.logging.WARNING)  # A wrong checksum is only logged.
        (frame,) = decoder.decode(av.Packet(b"".join(encoder.encode(planes))))
        av.logging.set_level(None)
    assert not log and frame.format.name == name
    for plane, found in zip(planes, frame.planes, strict=True):
        assert np.array_equal(np.frombuffer(found, np.uint8).reshape(len(plane), -1)[:, : found.width], plane)


def test_only_large_clips_that_split_evenly_are_taken():
    layout = PLANAR_FORMATS["yuv420p"]
    assert frames.slice_count(layout, 100, 1080, 1920) == 9
    assert frames.slice_count(layout, 100, 4320, 7680) == 18
    assert frames.slice_count(layout, 10, 1080, 1920) is None
    assert frames.slice_count(layout, 100, 818, 1920) is None
    assert frames.slice_count(PLANAR_FORMATS["yuv420p10le"], 100, 1080, 1920) is None


@pytest.mark.parametrize(
    ("rotation", "options"),
    [
        (0, "-vf setpts=N*N -fps_mode passthrough"),
        (90, "-vf setsar=4/3,setparams=range=pc:color_primaries=bt2020:color_trc=smpte2084:colorspace=bt709"),
        (180, "-vf setparams=field_mode=bff -flags +ildct -x264-params cll=1000,400"),
    ],
)
def test_the_file_says_what_one_encoded_by_ffmpeg_says(monkeypatch, rotation, options):
    make_clip("flat.mp4", f"-pix_fmt yuv420p {options}", sound=True)
    ffmpeg(f"-display_rotation {rotation} -i flat.mp4 -c copy a.mp4")
    assert copy("a.mp4", "theirs.mkv") == ""
    monkeypatch.setattr(frames, "_WORTHWHILE_PIXELS", 0)
    assert copy("a.mp4", "ours.mkv") == ""
    with limit_threads(1):
        copy("a.mp4", "again.mkv")
    assert Path("again.mkv").read_bytes() == Path("ours.mkv").read_bytes() != Path("theirs.mkv").read_bytes()
    assert np.array_equal(decode("ours.mkv", "yuv420p", (1,)), decode("theirs.mkv", "yuv420p", (1,)))
    assert [one[0] for one in packets("ours.mkv", "v")] == [one[0] for one in packets("theirs.mkv", "v")]
    unstated = "(tv, " if "(tv, " not in describe("theirs.mkv") else "("  # FFmpeg 7.0 omits the default.
    ours, theirs = (
        re.findall(
            r"Stream #.*|rotation of.*|MaxCLL.*",
            describe(name).replace("coded first (swapped)", "first").replace(unstated, "("),
        )
        for name in ("ours.mkv", "theirs.mkv")
    )
    assert ours == theirs
