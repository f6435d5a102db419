"""Random loss in clips."""

from functools import partial

from rbtr_cli.benchmark import methods
from rbtr_cli.benchmark.cells import Plan
from rbtr_cli.benchmark.comparison import summary
from rbtr_cli.benchmark.comparison.choice import Choice
from rbtr_cli.benchmark.comparison.plan import published, sampled
from rbtr_cli.benchmark.data import DataSet
from rbtr_cli.benchmark.methods import BALANCED, BEST, CLIP_RATE, FRAME_BY_FRAME, USUAL_RATE
from rbtr_cli.benchmark.summary.model import Aim, Summary, mean_table
from rbtr_cli.benchmark.summary.reduce import distinct, is_published, lead, mean, pick, ratio
from rbtr_cli.benchmark.trial import PER_CHANNEL, WHOLE_PIXEL
from rbtr_cli.reports.rows import Row

_GOALS = {"foreman": 36.0, "hall": 39.0, "bus": 26.5, "mother": 45.0}


def plan(data: DataSet, choice: Choice) -> Plan:
    clips, rates = partial(sampled, "videos", data.videos), [CLIP_RATE, USUAL_RATE]
    if choice.flags:
        return Plan(choice.cells("videos", data.videos, rates))
    cells = [
        *clips(PER_CHANNEL, [CLIP_RATE], [BEST, FRAME_BY_FRAME]),
        *clips(PER_CHANNEL, rates, [name for name in methods.OWN if name != BEST]),
        *clips(WHOLE_PIXEL, rates, [BALANCED, methods.SMOOTH, methods.TELEA]),
        *clips(WHOLE_PIXEL, [CLIP_RATE], [methods.BIHARMONIC]),
    ]
    return Plan(cells, published("videos", data.videos))


def summarise(rows: list[Row], chosen: bool = False) -> Summary:
    if chosen:
        return summary.summarise(rows, "clip")
    names = [*methods.OWN, FRAME_BY_FRAME, *methods.PEERS]
    per_channel, whole = pick(rows, sampling=PER_CHANNEL), pick(rows, sampling=WHOLE_PIXEL)
    columns = {
        f"{clip} {rate:.0%}": {"sample": clip, "rate": rate}
        for clip in distinct(rows, "sample")
        for rate in sorted(distinct(rows, "rate"))
    }
    tables = [
        mean_table(
            f"Clips, {sampling}: PSNR in dB, the mean over frames, by share kept",
            group,
            [*names, *summary.published_names(group)],
            columns,
            f"{summary.LEFT_OUT} {note}",
        )
        for sampling, group, note in [
            (PER_CHANNEL, per_channel, summary.SOURCE * any(map(is_published, rows))),
            (WHOLE_PIXEL, whole, "So is a method that has no line. Peers see single frames."),
        ]
    ]
    sparse, kept = pick(per_channel, rate=CLIP_RATE), f"{CLIP_RATE:.0%} kept"
    times = [mean(sparse, "seconds", method=name) for name in (BALANCED, FRAME_BY_FRAME)]
    versus = f"balanced against frame by frame, {kept}"
    targets = [
        summary.cells_won(per_channel, BALANCED),
        *(
            Aim(f"best, {clip}, {kept}", mean(sparse, paper_name=clip, method=BEST), "at least", goal)
            for clip, goal in _GOALS.items()
        ),
        Aim(f"{versus}: gain", lead(sparse, BALANCED, FRAME_BY_FRAME), "at least", 2),
        Aim(f"{versus}: time", ratio(*times), "at most", 1.5, "{:.2f}×"),
    ]
    return Summary(tables + summary.own_means(per_channel, CLIP_RATE, "clip"), targets)
