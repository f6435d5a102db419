"""How the files in version1/ were made: `python -m tests.codec.make_version1 FOLDER`.

They stand for files that users hold, so they are never made again. Add to them only.
"""

import hashlib
import json
import math
import sys
from pathlib import Path

import numpy as np

from rbtr_cli import compress, decompose, decompress
from rbtr_cli.codec.cores_file import write_cores
from tests.codec.pictures import compress_in_pieces, deepened, fixed_camera, sample


def fingerprint(pixels):
    little_endian = pixels.astype(pixels.dtype.newbyteorder("<"))
    return [list(pixels.shape), pixels.dtype.name, hashlib.sha256(little_endian.tobytes()).hexdigest()]


def files():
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


def main(folder):
    packed = files()
    for name, data in packed.items():
        (folder / f"{name}.rbtr").write_bytes(data)
    lines = (f' "{name}": {json.dumps(fingerprint(decompress(data)))}' for name, data in packed.items())
    (folder / "decoded.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    with (folder / "cat.cores.npz").open("wb") as stream:
        write_cores(stream, decompose(sample("cat")[100:107, 70:81], tolerance=0), {})


if __name__ == "__main__":
    main(Path(sys.argv[1]))
