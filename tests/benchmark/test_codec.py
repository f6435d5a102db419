import json
import math
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from rbtr_cli.benchmark import peer_codecs
from rbtr_cli.benchmark.peer_codecs import CLIP_CODECS, CODECS, PICTURE_CODECS, Encoder
from rbtr_cli.benchmark.suites.codec.plan import scores_at_sizes
from rbtr_cli.benchmark.suites.codec.rate_curve import read_curve
from rbtr_cli.benchmark.suites.codec.ssimulacra import ssimulacra2
from rbtr_cli.reports.metrics import psnr
from tests.codec.pictures import sample

PHOTO = sample("astronaut")[30:97, 70:145]


@pytest.mark.parametrize(
    ("codec", "encoder"), [(codec, encoder) for codec in CODECS for encoder in CODECS[codec]]
)
def test_a_peer_gives_back_the_picture_and_its_levels_rise(codec, encoder):
    if not encoder.works:
        pytest.skip(f"this build lacks {codec} ({encoder.settings})")
    clean = np.stack([PHOTO, PHOTO[::-1]]) if codec in CLIP_CODECS else PHOTO
    (small, poor), (large, good) = (encoder.code(clean, encoder.levels[index]) for index in (9, -2))
    assert small < large and psnr(clean, poor) + 5 < psnr(clean, good)
    # A wrong range or matrix on the way back would cost far more.
    assert psnr(clean, good) > (43 if encoder.slow else 35)


def test_a_peer_is_read_at_the_size_asked_for():
    (encoder,) = CODECS["WebP"]
    picture = sample("cat")
    size, result = encoder.code(picture, 80)
    sizes = [0.9 * size, size, 1.1 * size, 9, 1e6]
    below, exact, above, *beyond = scores_at_sizes(encoder, picture, sizes)
    assert below["psnr"] < exact["psnr"] < above["psnr"]
    assert exact["psnr"] == pytest.approx(psnr(picture, result), abs=0.1)
    assert exact["ssimulacra2"] == pytest.approx(ssimulacra2(picture, result), abs=1)
    assert beyond == [{}, {}]


def test_few_settings_give_a_bent_curve_closely():
    tried = []

    def measure(setting):
        tried.append(place := setting / 15 + (setting / 60) ** 3)
        return place, math.sqrt(1 + place)

    goals = [1.2, 1.9, 2.6, 3.3]
    found = read_curve(measure, 63, goals, near=0.18)
    np.testing.assert_allclose(np.ravel(found), np.sqrt(np.add(1, goals)), atol=0.002)
    assert len(tried) <= 6 and min(tried) <= goals[0] and max(tried) >= goals[-1]


@pytest.mark.parametrize("figures", [(5, 30), (5, math.inf), (math.inf, 30)])
def test_a_flat_or_exact_curve_has_no_figure(figures):
    assert read_curve(lambda setting: figures, 50, [4, 6], near=0.1) == [None, None]


def test_each_measure_gets_its_best_settings_and_absent_ones_are_named(rbtr, data, monkeypatch):
    clean = sample("astronaut")[:226, :226]
    Image.fromarray(clean).save(data / "a.png")
    signs = np.indices(clean.shape).sum(axis=0) % 2 * 2 - 1
    broad = (np.indices(clean.shape)[:2] // 12).sum(axis=0) % 2 * 2 - 1

    def spoiled(errors):
        return lambda picture, size: (size, np.clip(clean + errors, 0, 255).astype(np.uint8))

    absent = Encoder("absent", [1], partial(peer_codecs._ffmpeg, "avif", "-c:v absent -crf"))
    sizes = range(2000, 20000, 1000)
    fine, blotchy = (
        Encoder("fine", sizes, spoiled(signs * [0, 0, 10])),
        Encoder("blotchy", sizes, spoiled(5 * broad)),
    )
    for codec in PICTURE_CODECS:
        monkeypatch.setitem(CODECS, codec, [fine, blotchy, absent] if codec == "AVIF" else [absent])
    run = rbtr("benchmark codec --data data --out out")
    assert "not installed: AVIF (absent)." in run.err and "not installed: JPEG XL." in run.err
    rows = [row for row in json.loads(Path("out/codec.json").read_text())["rows"] if row["method"] == "AVIF"]
    winners = [(row["psnr_settings"], row["ssimulacra2_settings"]) for row in rows]
    assert winners == [(None, None), *[("blotchy", "fine")] * 3]


@pytest.mark.parametrize(("step", "score"), [(1, 100.0), (4, 94.31), (16, 69.72)])
def test_ssimulacra_gives_the_scores_of_the_package(step, score):
    picture = sample("cat")[:-1, :-3]
    assert ssimulacra2(picture, picture // step * step) == pytest.approx(score, abs=0.05)
