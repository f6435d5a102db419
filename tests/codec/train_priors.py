"""How rbtr_cli/codec/priors.bin was made: `python tests/codec/train_priors.py OUT`.

The priors are part of the file format, so new ones need a new format version. They are the weights that the
coder's own updates leave after many streams, at an ever slower pace. The pictures are scikit-image's.
"""

import sys
from copy import deepcopy
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from skimage import data

from rbtr_cli.codec.encoding import ring_encoder
from rbtr_cli.codec.encoding.encoder import plan_header
from rbtr_cli.codec.syntax import range_coder
from rbtr_cli.codec.syntax.exact import encode_exact
from rbtr_cli.codec.syntax.settings import Settings


def lessons():
    """Functions that each write one stream."""
    photos = [data.astronaut(), data.chelsea(), data.coffee(), data.rocket(), data.stereo_motorcycle()[0]]
    others = [data.camera(), data.brick(), data.grass(), data.coins(), data.page(), data.logo()[..., :3]]
    clips = [np.atleast_3d(picture)[None] for picture in photos + others]
    noise = np.random.default_rng(0).integers(0, 200, (128, 128, 3), np.uint16)
    deep = clips[0][:, 100:228, 150:278] * np.uint16(256) + noise
    pan = np.stack([photos[1][shift // 2 :, shift:][:128, :192] for shift in range(8)])
    crops = [clip[:, 60:188, 100:228] for clip in clips] + [deep]
    found = [partial(encode_exact, crop) for crop in [*crops, data.horse()[None, ..., None] * np.uint8(255)]]
    write_tile = ring_encoder.write_tile

    def record(*arguments):
        found.append(partial(write_tile, *deepcopy(arguments)))
        return write_tile(*arguments)

    runs = [(clip, step) for clip in [*clips, pan] for step in (5.0, 11.0, 22.0, 45.0)] + [
        (crop, 1.2) for crop in crops
    ]
    for clip, step in runs:
        encoder = ring_encoder.RingEncoder(plan_header(clip.shape, clip.dtype, alpha=False), clip)
        encoder.encode(step, plan=True)
        with patch.object(ring_encoder, "write_tile", record):
            streams = encoder.encode(step, plan=False)
        found.append(Settings.unpack(streams[0], len(clip), clip.shape[3]).pack)
    return found


def train():
    learner, stream = range_coder.start_writing(1 << 22)
    streams, order = lessons(), np.random.default_rng(0)
    learner.weights = 0
    with patch.object(range_coder, "start_writing", lambda _numbers: (learner, stream)):
        for pace in (4, 5, 6, 7, 7, 8, 8, 9, 9, 10):
            for index in order.permutation(len(streams)):
                learner.pace, learner.position = pace, 0
                streams[index]()
    return ((learner.weights + 128) >> 8).astype("<i2")


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(train().tobytes())
