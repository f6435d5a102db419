"""IMAGEIO_FFMPEG_EXE may name an older ffmpeg. Here a script plays its part, in front of the bundled one."""

import os
from pathlib import Path

import numpy as np
import pytest
from imageio_ffmpeg import get_ffmpeg_exe

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.reading import open_clip
from tests.media.files import ffmpeg, make_clip
from tests.media.video.copying import copy, pixels

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the stand-in is a shell script")
# Version 4.2 knows none of these, and its log has harmless errors.
OLD = """
echo "$*" >> calls.txt
case "$*" in *-display_rotation*|*-fps_mode*|*chroma_location*) echo "[fatal] Unknown" >&2; exit 1;; esac
echo "[h264 @ 0x1] [error] mmco: unref short failure" >&2
for word; do shift; [ "$word" = -vsync ] && word=-fps_mode; set -- "$@" "$word"; done
"""


@pytest.fixture
def stand_in(monkeypatch):
    def install(script):
        program = Path("ffmpeg.sh").absolute()
        program.write_text(f'#!/bin/sh\n{script}\nexec "{get_ffmpeg_exe()}" "$@"\n')
        program.chmod(0o755)
        monkeypatch.setenv("IMAGEIO_FFMPEG_EXE", str(program))

    return install


def test_an_old_version_writes_every_frame_upright(stand_in):
    make_clip("flat.mp4", "-pix_fmt yuv420p -vf setparams=colorspace=bt709", sound=True)
    ffmpeg("-display_rotation 90 -i flat.mp4 -c copy a.mp4")
    stand_in(OLD)
    assert copy("a.mp4", "b.mkv") == "MKV (FFV1) cannot keep the chroma siting"  # Left is now below.
    assert np.array_equal(pixels("b.mkv"), pixels("a.mp4"))
    assert open_clip(Path("b.mkv")).metadata.rotation == 0
    copy("a.mp4", "b.mp4")
    written = Path("b.mp4").read_bytes()
    assert b"bframes=0" in written and b"elst" not in written and len(pixels("b.mp4")) == 4
    assert "-colorspace:0 1" in Path("calls.txt").read_text()


def test_a_static_build_does_not_look_for_the_systems_converters(stand_in, monkeypatch):
    make_clip("a.ts", sound=True)
    monkeypatch.delenv("GCONV_PATH", raising=False)
    stand_in('[ "${GCONV_PATH+set}" ] || kill -SEGV $$')
    assert copy("a.ts", "b.mkv") == ""


def test_a_limit_on_the_size_of_files_is_named(stand_in):
    make_clip("a.y4m", "-pix_fmt yuv420p")
    stand_in("ulimit -c 0; ulimit -f 1")
    with pytest.raises(RbtrError, match=r"cannot write b\.mkv \(File too large\)"):
        copy("a.y4m", "b.mkv")


def test_a_crash_is_not_blamed_on_the_input_or_the_memory(stand_in):
    make_clip("a.y4m", "-pix_fmt yuv420p")
    stand_in("ulimit -c 0; kill -SEGV $$")
    with pytest.raises(RbtrError, match=r"ffmpeg crashed while it wrote b\.mkv; unset IMAGEIO_FFMPEG_EXE"):
        copy("a.y4m", "b.mkv")
    assert not Path("b.mkv").exists()
