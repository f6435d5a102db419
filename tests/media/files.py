"""Making and reading test files without the code under test."""

import os
import re
import subprocess
from fractions import Fraction
from pathlib import Path

import numpy as np
from imageio_ffmpeg import get_ffmpeg_exe
from PIL import Image


def save(name, array, **options):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(array).save(name, **options)


def load(name):
    with Image.open(name) as image:
        return np.array(image)


def tree():
    """Everything below the working folder, hidden files too."""
    return sorted(str(path) for path in Path().rglob("*"))


def ffmpeg(line):
    command = [get_ffmpeg_exe(), "-v", "error", "-y", *line.split()]
    environment = os.environ | {"GCONV_PATH": ""}  # Else the static 7.0 crashes on a transport stream.
    return subprocess.run(command, stdout=subprocess.PIPE, check=True, env=environment).stdout


def make_clip(name, options="", *, size="32x24", rate=25, frames=4, sound=False):
    seconds = float(frames / Fraction(rate))
    audio = f"-f lavfi -i sine=d={seconds}" if sound else ""
    ffmpeg(f"-f lavfi -i testsrc=s={size}:r={rate}:d={seconds - 0.001} {audio} {options} {name}")


def decode(name, pix_fmt="rgb24", shape=(24, 32, 3), options=""):
    raw = ffmpeg(f"-i {name} -map 0:v -fps_mode passthrough {options} -pix_fmt {pix_fmt} -f rawvideo -")
    return np.frombuffer(raw, "<u2" if pix_fmt.endswith("le") else np.uint8).reshape(-1, *shape)


def describe(name):
    return subprocess.run(
        [get_ffmpeg_exe(), "-hide_banner", "-i", name], capture_output=True, text=True
    ).stderr


def packets(name, stream):
    """(start, duration, checksum) of a stream's packets in display order, in seconds."""
    listing = ffmpeg(f"-copyts -i {name} -map 0:{stream} -c copy -f framecrc -").decode()
    tick = Fraction(re.search(r"#tb 0: (\S+)", listing)[1])
    rows = [line.split(",") for line in listing.splitlines() if not line.startswith("#")]
    return sorted((float(int(row[2]) * tick), float(int(row[3]) * tick), row[5]) for row in rows)
