import json
from pathlib import Path

from rbtr_cli.painting.view.easel import Easel


def test_every_timed_stroke_is_filled_and_both_targets_get_a_figure(rbtr, data, monkeypatch):
    fills, accept = [], Easel.accept
    monkeypatch.setattr(Easel, "accept", lambda *arguments: (fills.append(arguments[2]), accept(*arguments)))
    shown = rbtr("benchmark painting --quick --data data --out out").out
    rows = json.loads(Path("out/painting.json").read_text())["rows"]
    assert [row["case"] for row in rows] == ["small", "large"]
    assert len(fills) == sum(row["strokes"] for row in rows)
    assert "at most 2.00×" in shown and "under 0.250 s" in shown
