"""The paper's three tables, on its own pictures and clips if the data has any, and else on all."""

from dataclasses import replace

from rbtr_cli.benchmark.cells import Plan
from rbtr_cli.benchmark.comparison.choice import Choice
from rbtr_cli.benchmark.comparison.plan import sampled
from rbtr_cli.benchmark.data import DataSet, Sample
from rbtr_cli.benchmark.methods import CLIP_RATE, RATES, RINGS, USUAL_RATE
from rbtr_cli.benchmark.published import beside, sample_names
from rbtr_cli.benchmark.suites import decomposition

BASELINES = ("silrtc-tt", "rtrc", "mf-tttv", "tvtrc", "lrqc", "qtt-srtd")
_NOT_ON_CLIPS = "lrqc"


def plan(data: DataSet, choice: Choice) -> Plan:
    pictures, clips, notes = _in_order(data.images, "images"), _in_order(data.videos, "videos"), []
    if not (pictures or clips):
        pictures, clips = data.images, data.videos
    elif others := [one.name for one in data.images + data.videos if not one.paper_name]:
        notes = [f"Left out, as they are not the paper's at its size: {', '.join(others)}."]
    who = choice.contenders((*BASELINES, *RINGS))
    on_clips = [one for one in who if choice.methods or one.label != _NOT_ON_CLIPS]
    iterative = [one for one in who if getattr(one.method, "iterative", False)]
    rings = [
        replace(cell, labels=(labels := {"set": "decomposition"} | cell.labels), published=beside(labels))
        for cell in decomposition.plan(replace(data, images=pictures)).cells
    ]
    cells = [
        *rings,
        *choice.cells("images", pictures, [USUAL_RATE] if data.quick else RATES, who),
        # A history's objective is slow, so only one picture has them.
        *sampled("convergence", pictures[:1], choice.sampling, [USUAL_RATE], iterative, history=True),
        *choice.cells("videos", clips, [CLIP_RATE] if data.quick else [CLIP_RATE, USUAL_RATE], on_clips),
    ]
    return Plan(cells, notes=notes)


def _in_order(samples: list[Sample], table: str) -> list[Sample]:
    return [sample for name in sample_names(table) for sample in samples if sample.paper_name == name]
