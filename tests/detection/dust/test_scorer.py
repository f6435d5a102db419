import re
from importlib.resources import files

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from skimage import data

from rbtr_cli.detection.dust.features import features
from rbtr_cli.detection.dust.scorer import LAYERS, log_odds, wire
from tests.conftest import SAMPLES

WEIGHTS = files("rbtr_cli.detection.dust") / "scorer.npz"


def test_the_weights_are_small():
    assert len(WEIGHTS.read_bytes()) < 200_000


def test_the_features_agree_with_numpy():
    colours = data.astronaut()[80:112, 180:200].astype(np.float32) / 255
    grey = cv2.cvtColor(colours, cv2.COLOR_RGB2GRAY)
    detail = grey - cv2.medianBlur(grey, 5)
    size = np.abs(detail)
    roughness = cv2.blur(size, (15, 15)) + 0.003
    unusual = detail / (roughness + 0.15 * size)
    half = cv2.resize(colours, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    tone = cv2.cvtColor(half, cv2.COLOR_RGB2GRAY)[..., None]
    tints = np.dstack([tone, half[..., ::2] - tone])
    ground = cv2.medianBlur(tints, 5)
    broad = grey - ground[..., 0].repeat(2, axis=0).repeat(2, axis=1)

    def blocks(plane):
        return plane.reshape(16, 2, 10, 2).swapaxes(1, 2).reshape(16, 10, 4)

    planes = [
        *map(blocks, (6 * detail / np.sqrt(size + 0.02), unusual, 5 * broad / np.sqrt(np.abs(broad) + 0.1))),
        blocks(2 * cv2.blur(unusual, (15, 1)))[..., ::2],
        blocks(2 * cv2.blur(unusual, (1, 15)))[..., :2],
        4 * tints[..., 1:],
        20 * (tints - ground)[..., 1:],
        4 * tone - 2,
        np.log(roughness[::2, ::2]) + 4,
    ]
    expected = np.pad(np.dstack(planes), ((1, 1), (1, 1), (0, 0)))
    np.testing.assert_allclose(features(colours), expected, atol=1e-4)


def test_the_network_agrees_with_numpy():
    with np.load(WEIGHTS) as stored:
        weights = {name: stored[name].astype(np.float32) for name in stored}

    def layer(name, values):
        stride = LAYERS[name][2]
        windows = sliding_window_view(np.pad(values, ((1, 1), (1, 1), (0, 0))), (3, 3), axis=(0, 1))
        sums = np.tensordot(windows[::stride, ::stride], weights[name], ((3, 4, 2), (0, 1, 2)))
        return np.maximum(sums + weights[f"{name}_bias"], -np.inf if name == "leave" else 0)

    colours = data.astronaut()[80:112, 180:276].astype(np.float32) / 255
    blocks = wire(
        features(colours)[1:-1, 1:-1], layer, lambda fine, coarse: fine + coarse.repeat(2, 0).repeat(2, 1)
    )
    expected = blocks.reshape(16, 48, 2, 2, 2).transpose(2, 0, 3, 1, 4).reshape(2, 32, 96)
    np.testing.assert_allclose(log_odds(colours), expected, atol=1e-3)


def test_no_photograph_of_the_demo_is_among_the_examples():
    drawn = set(re.findall(r"\bdata\.(\w+)", (SAMPLES / "make.py").read_text()))
    learnt = (SAMPLES.parent / "scripts" / "dust_examples" / "photographs.py").read_text()
    assert "rocket" in drawn and not drawn & set(re.findall(r"\w+", learnt))
