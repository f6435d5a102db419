"""How version1/ and version2/ were made: `python -m tests.codec.make_stored_files VERSION FOLDER`.

They stand for files that users hold, so they are never made again. Add to them only.
"""

import hashlib
import json
import math
import sys
from functools import partial
from pathlib import Path

import numpy as np

from rbtr_cli import compress, decompose, decompress
from rbtr_cli.codec.cores_file import write_cores
from tests.codec.pictures import compress_in_pieces, deepened, fixed_camera, sample


def fingerprint(pixels):
    little_endian = pixels.astype(pixels.dtype.newbyteorder("<"))
    return [list(pixels.shape), pixels.dtype.name, hashlib.sha256(little_endian.tobytes()).hexdigest()]


def version_1():
    astronaut, cat, coffee = sample("astronaut"), sample("cat"), sample("coffee")
    with_alpha = np.dstack([cat[90:111, 60:95], astronaut[:21, :35, 0] & 0xF0])
    black = 255 - coffee[150:174, 140:180].max(axis=2)
    enlarged = cat[70:118, 60:108, 1].repeat(2, axis=0).repeat(2, axis=1)
    fading = (fixed_camera(5, 72) * np.linspace(1, 0.3, 5).reshape(-1, 1, 1, 1)).astype(np.uint8)
    return {
        "colour": compress(astronaut[:150, 50:221], bpp=0.8),
        "grey_turned_cores": compress(enlarged, psnr=40),
        "deep": compress(deepened(cat[100:119, 70:97]), psnr=66),
        "alpha": compress(with_alpha, psnr=36, attachments={"icc": b"profile", "tags": b'{"dpi":[300,300]}'}),
        "cmyk": compress(np.dstack([255 - coffee[150:174, 140:180], black]), psnr=36, cmyk=True),
        "exact": compress(deepened(fixed_camera(2, 16)), psnr=math.inf),
        "clip": compress_in_pieces(fading, group_frames=3, psnr=31),
    }


def version_2():
    astronaut, cat, coffee = sample("astronaut"), sample("cat"), sample("coffee")
    visual = partial(compress, tune="visual")
    cmyk = np.dstack([255 - coffee[150:190, 140:180], 255 - coffee[150:190, 140:180].max(axis=2)])
    return {
        "colour": visual(astronaut[:90, 50:155], bpp=1.5),
        "coarse_map": visual(astronaut[:100, 20:190, 1], bpp=0.3),
        "deep_alpha": visual(deepened(cat[100:119, 70:97, :2]) & np.uint16([0xFFFF, 0xC000]), psnr=60),
        "cmyk": visual(cmyk, psnr=36, cmyk=True),
        # Its last group is flat, and so exact.
        "clip": compress_in_pieces(
            np.concatenate([fixed_camera(2, 72), np.zeros((1, 72, 72, 3), np.uint8)]), psnr=31, tune="visual"
        ),
    }


def main(version, folder):
    packed = {1: version_1, 2: version_2}[version]()
    for name, data in packed.items():
        (folder / f"{name}.rbtr").write_bytes(data)
    lines = (f' "{name}": {json.dumps(fingerprint(decompress(data)))}' for name, data in packed.items())
    (folder / "decoded.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    if version == 1:
        with (folder / "cat.cores.npz").open("wb") as stream:
            write_cores(stream, decompose(sample("cat")[100:107, 70:81], tolerance=0), {})


if __name__ == "__main__":
    main(int(sys.argv[1]), Path(sys.argv[2]))
