"""Frames that are given in seconds."""

from fractions import Fraction

import numpy as np
import pytest

from rbtr_cli.media.moments import Period, Timeline
from tests.media.files import decode, ffmpeg

FILL = "complete --method smooth --json"
SOURCE = "-f lavfi -i testsrc2=s=32x24:r=10:d=1"
LOSSLESS = "-c:v ffv1 -pix_fmt bgr0"


def frames(name):
    return decode(name, "rgb24", (24, 32, 3))


def changed(name="a.mkv", first=0):
    result = frames("out.mkv")
    return (
        np.flatnonzero((result != frames(name)[first:][: len(result)]).any(axis=(1, 2, 3))) + first
    ).tolist()


@pytest.fixture(autouse=True)
def clip(folder):
    ffmpeg(f"{SOURCE} {LOSSLESS} a.mkv")


@pytest.mark.parametrize(
    ("rate", "start", "stop", "expected"),
    [
        ("25", "0.4", "1.2", range(10, 30)),
        ("25", "0.41", "0.42", range(10, 11)),
        ("25", "0.43", "0.45", range(10, 12)),
        ("25", "0.4", "0.4001", range(10, 11)),
        ("30000/1001", "0.033", "0.167", range(1, 5)),  # As a player rounds them.
    ],
)
@pytest.mark.parametrize("known", [1, 12, 100])
def test_a_period_takes_the_frames_on_show(rate, start, stop, expected, known):
    timeline = Timeline(lambda: [1 / Fraction(rate)] * known)
    assert timeline.span(Period(Fraction(start), Fraction(stop))) == expected


@pytest.mark.parametrize(
    ("when", "flags", "first", "expected"),
    [
        ("0.2s:.5s", "", 0, [2, 3, 4]),
        ("7:0.9s", "", 0, [7, 8]),
        ("0.8s:", "", 0, [8, 9]),
        ("0.2s:0.5s", "--frames 0.3s:0.7s", 3, [3, 4]),
        ("0.2s:9s", "--frames 4:6", 4, [4, 5]),
        ("0.2s:0.4s", "--fps 20", 0, [4, 5, 6, 7]),
    ],
)
def test_a_box_holds_for_its_seconds(rbtr, when, flags, first, expected):
    rbtr(f"{FILL} a.mkv --box 4,4,20,12@{when} {flags} -o out.mkv")
    assert changed(first=first) == expected


def test_seconds_follow_a_variable_rate(rbtr):
    ffmpeg(f"{SOURCE} -vf setpts=PTS+10*gte(N\\,3) -fps_mode passthrough {LOSSLESS} b.mkv")
    assert rbtr(f"{FILL} b.mkv --box 4,4,20,12 --frames 1s:1.5s -o out.mkv").row["frames"] == 3


def test_a_seed_and_a_search_take_seconds(rbtr):
    assert "is on frame 15" in rbtr("track a.mkv 4,4,20,12@1.5s", status=1).err
    assert "holds for none" in rbtr("detect overlay a.mkv --within 4,4,20,12@1s:2s", status=1).err


def test_decompress_takes_seconds(rbtr):
    rbtr("compress a.mkv -o a.rbtr --psnr 25")
    assert rbtr("decompress a.rbtr --frames 0.2s:0.6s -o out.mkv --json").row["frames"] == 4


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("a.mkv --box 1,1,4,4@0.4:1.2", 2, "@0.4s:1.2s in seconds"),
        ("a.mkv --box 1,1,4,4@2s:1s", 2, "@0.4s:1.2s in seconds"),
        ("a.mkv --track 1,1,4,4@0.4", 2, "or seconds"),
        ("a.mkv --box 1,1,4,4 --frames :0s", 2, "A below B"),
        ("a.mkv --box 1,1,4,4@8:0.5s", 1, "frames 8:5"),
        ("a.npy --box 1,1,4,4@0s:1s", 1, "give --fps"),
        ("a.npy --axes tyxc --box 1,1,4,4@0s:1s", 1, "no seconds"),
        ("a.npy --axes tyxc --box 1,1,4,4 --frames 0s:1s", 1, "take --frames"),
    ],
)
def test_seconds_that_mean_nothing_are_refused(rbtr, line, status, message):
    np.save("a.npy", frames("a.mkv"))
    assert message in rbtr(f"complete {line}", status=status).err
