"""Random loss in pictures, and what the RB algebra buys."""

from functools import partial

from rbtr_cli.benchmark import methods
from rbtr_cli.benchmark.cells import Plan
from rbtr_cli.benchmark.comparison import summary
from rbtr_cli.benchmark.comparison.choice import Choice
from rbtr_cli.benchmark.comparison.plan import published, sampled
from rbtr_cli.benchmark.data import DataSet
from rbtr_cli.benchmark.methods import BALANCED, BEST, BIHARMONIC, FAST, OWN, RATES, TV, USUAL_RATE
from rbtr_cli.benchmark.real_rings import CHANNEL_BY_CHANNEL, COLOUR_AS_MODE, WITHOUT_TV
from rbtr_cli.benchmark.summary.model import Aim, Plot, Summary, Table, counted, mean_table
from rbtr_cli.benchmark.summary.reduce import (
    comparable_sets,
    curves,
    distinct,
    is_published,
    lead,
    mean,
    pick,
)
from rbtr_cli.benchmark.trial import PER_CHANNEL, WHOLE_PIXEL, Contender
from rbtr_cli.methods.baselines import BASELINES
from rbtr_cli.methods.table import RBTR_TV
from rbtr_cli.reports.rows import Row

_BASELINES = [method.name for method in BASELINES]
_REAL = (
    Contender("rbtr-tv, colour as a mode", COLOUR_AS_MODE),
    Contender("rbtr-tv, channel by channel", CHANNEL_BY_CHANNEL),
)
_WITHOUT_TV = (
    Contender("RB ring without TV", RBTR_TV, WITHOUT_TV),
    Contender("real ring, colour as a mode", COLOUR_AS_MODE, WITHOUT_TV),
    Contender("real ring, channel by channel", CHANNEL_BY_CHANNEL, WITHOUT_TV),
)
_GOALS = {
    (BALANCED, PER_CHANNEL): (24.6, 27.4, 29.3, 31.0),
    (BEST, PER_CHANNEL): (25.0, 27.9, 29.8, 31.5),
    (BALANCED, WHOLE_PIXEL): (22.4, 25.1, 26.9, 28.4),
    (BEST, WHOLE_PIXEL): (22.8, 25.4, 27.3, 28.8),
}
_PAPERS_PICTURES = 10


def plan(data: DataSet, choice: Choice) -> Plan:
    rates = RATES[1::2] if data.quick else RATES
    if choice.flags:
        return Plan(choice.cells("images", data.images, rates))
    pictures, usual = partial(sampled, "images", data.images), [USUAL_RATE]
    cells = [
        *pictures(PER_CHANNEL, rates, OWN),
        *pictures(PER_CHANNEL, usual, [] if data.quick else _BASELINES),
        *pictures(WHOLE_PIXEL, rates, [*OWN, BIHARMONIC, methods.TELEA]),
        *pictures(WHOLE_PIXEL, usual if data.quick else [RATES[0], USUAL_RATE], [methods.FSR]),
        *pictures(PER_CHANNEL, usual, [methods.NONLOCAL_CHANNELS, *_REAL, *_WITHOUT_TV]),
        *pictures(WHOLE_PIXEL, usual, [methods.NONLOCAL_CHANNELS, *_REAL]),
        *sampled("photos", data.photos, WHOLE_PIXEL, usual, [BALANCED, FAST, BIHARMONIC]),
    ]
    return Plan(cells, published("images", data.images))


def summarise(rows: list[Row], chosen: bool = False) -> Summary:
    if chosen:
        return summary.summarise(rows, "picture")
    images, photos = pick(rows, set="images"), pick(rows, set="photos")
    per_channel, whole = pick(images, sampling=PER_CHANNEL), pick(images, sampling=WHOLE_PIXEL)
    usual, kept = {"rate": USUAL_RATE}, f"{USUAL_RATE:.0%} kept"
    peers = "FSR_FAST, Telea and biharmonic take only whole-pixel masks."
    tables = [
        *(_by_rate(group, PER_CHANNEL, peers) for group in comparable_sets(per_channel)),
        *summary.own_means(per_channel, USUAL_RATE, "picture"),
        _by_rate(whole, WHOLE_PIXEL),
        mean_table(
            f"Full size, whole pixel: mean PSNR in dB of {counted(photos, 'photograph')}",
            photos,
            distinct(photos, "method"),
            {kept: usual},
        ),
        mean_table(
            f"What the RB algebra buys: mean PSNR in dB at {kept}",
            images,
            [TV, *(one.label for one in (*_REAL, *_WITHOUT_TV)), BALANCED, methods.NONLOCAL_CHANNELS],
            {way.capitalize(): usual | {"sampling": way} for way in (PER_CHANNEL, WHOLE_PIXEL)},
            f"The ring models share one solver, and those with TV the paper's λ. {summary.LEFT_OUT}",
        ),
    ]
    plotted = curves(comparable_sets(per_channel)[0], [*OWN, summary.PAPERS_METHOD], "rate")
    kept += ", whole pixel"
    targets = [
        *_paper_picture_targets([row for row in images if row["paper_name"]]),
        summary.cells_won(per_channel, BEST),
        Aim(f"fast over biharmonic, {kept}", lead(whole, FAST, BIHARMONIC, **usual), "at least", 1),
        Aim(f"balanced over biharmonic, photos, {kept}", lead(photos, BALANCED, BIHARMONIC), "at least", 1.5),
    ]
    return Summary(tables, targets, Plot("Share kept, per channel", plotted))


def _by_rate(rows: list[Row], sampling: str, note: str = "") -> Table:
    columns = {f"{rate:.0%} kept": {"rate": rate} for rate in sorted(distinct(rows, "rate"))}
    title = f"{sampling.capitalize()}: mean PSNR in dB of {counted(rows, 'picture')}"
    note = f"{summary.LEFT_OUT} {note} {summary.SOURCE * any(map(is_published, rows))}".strip()
    return mean_table(
        title, rows, [*OWN, *_BASELINES, *methods.PEERS, *summary.published_names(rows)], columns, note
    )


def _paper_picture_targets(rows: list[Row]) -> list[Aim]:
    """These figures are means of the paper's ten pictures, and say nothing about other ones."""
    if len(distinct(rows, "paper_name")) < _PAPERS_PICTURES:
        return []
    goals = [(TV, PER_CHANNEL, USUAL_RATE, 25.6)] + [
        (*case, *goal) for case, figures in _GOALS.items() for goal in zip(RATES, figures, strict=True)
    ]
    return [
        Aim(
            f"{name}, {way}, {rate:.0%} kept",
            mean(rows, method=name, sampling=way, rate=rate),
            "at least",
            goal,
        )
        for name, way, rate, goal in goals
    ]
