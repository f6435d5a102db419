import json
from pathlib import Path

import numpy as np
from PIL import Image

from rbtr_cli.benchmark.suites.tracking import plan as tracking
from rbtr_cli.benchmark.suites.tracking.summary import summarise
from tests.detection.scenes import rolling


def save_clip(name, frames):
    first, *rest = map(Image.fromarray, frames)
    first.save(name, save_all=True, append_images=rest)


def test_the_datas_own_subjects_are_followed_beside_the_peer(rbtr, data):
    clip, truth = rolling(6)
    (data / "moving").mkdir()
    save_clip(data / "moving/ball.png", clip)
    save_clip(data / "moving/ball.object.png", truth * np.uint8(255))
    Image.fromarray(truth[0]).save(data / "moving/ball.hole.png")
    rbtr("benchmark tracking --quick --data data --out out")
    rows = {row["method"]: row for row in json.loads(Path("out/tracking.json").read_text())["rows"]}
    assert list(rows) == [tracking.FROM_MASK, tracking.FROM_BOX, *tracking.CSRT_MARGINS]
    assert {row["sample"] for row in rows.values()} == {"ball"} and rows[tracking.FROM_BOX]["marked"] > 0.98
    assert (np.diff([rows[name]["area"] for name in tracking.CSRT_MARGINS]) > 0).all()


def test_a_clip_counts_from_95_percent_and_the_area_is_a_median():
    labels = {"test": tracking.OWN_SIZE, "method": tracking.FROM_MASK, "seconds": 1, "fill_seconds": 4}
    figures = [(0.95, 1.5), (0.949, 2), (1, 9)]
    rows = [labels | {"sample": str(area), "marked": marked, "area": area} for marked, area in figures]
    assert summarise(rows).tables[0].body == [[tracking.FROM_MASK, "2 of 3", "2.00", "0.25×"]]
