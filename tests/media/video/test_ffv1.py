"""MediaConch, the archivists' validator, judges the lossless output."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from rbtr_cli.media.reading import open_clip
from tests.media.files import decode, describe, ffmpeg, make_clip
from tests.media.video.copying import copy

needs_mediaconch = pytest.mark.skipif(not shutil.which("mediaconch"), reason="mediaconch is not installed")


def verdict(name):
    command = ["mediaconch", "--force", Path(name).absolute()]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@needs_mediaconch
@pytest.mark.parametrize(
    ("size", "options"),
    [
        ("1920x1080", "-pix_fmt yuv420p"),
        ("360x640", "-pix_fmt yuv420p"),
        ("721x405", "-pix_fmt yuv420p"),
        ("2x2", "-pix_fmt yuv420p"),
        ("64x3", "-pix_fmt yuv420p"),
        ("35x27", "-pix_fmt gray"),
        ("35x27", "-pix_fmt gbrp16le"),
        ("32x24", "-pix_fmt yuva420p"),
        ("32x24", "-pix_fmt bgra"),
        ("32x24", "-pix_fmt yuv422p10le -vf setparams=field_mode=bff,setsar=16/15"),
        ("32x24", "-pix_fmt yuv420p -vf setsar=0"),
    ],
)
def test_mediaconch_passes_the_file(size, options):
    make_clip("a.mkv", f"-c:v ffv1 -level 1 -c:a flac {options}", size=size, frames=2, sound=True)
    assert copy("a.mkv", "b.mkv") == ""
    assert verdict("b.mkv").startswith("pass!")


@pytest.mark.parametrize("suffix", ["mkv", "avi"])
@pytest.mark.parametrize("size", ["64x3", "3x64", "2x100", "1x1", "17x19", "1001x17"])
def test_narrow_frames_keep_every_sample(size, suffix):
    make_clip("a.y4m", "-pix_fmt yuv420p", size=size, frames=2)
    copy("a.y4m", f"b.{suffix}")
    assert np.array_equal(decode(f"b.{suffix}", "yuv420p", (1,)), decode("a.y4m", "yuv420p", (1,)))


def test_an_unknown_pixel_aspect_stays_unknown():
    ffmpeg("-f lavfi -i testsrc=s=32x24:d=0.08 -pix_fmt yuv420p a_32x24.yuv")
    assert copy("a_32x24.yuv", "b.mkv") == ""
    assert "SAR" not in describe("b.mkv") and open_clip(Path("b.mkv")).metadata.pixel_aspect is None
