"""What the tables of such suites share."""

import math
from itertools import product
from statistics import stdev

from rbtr_cli.benchmark.methods import TV
from rbtr_cli.benchmark.published import CITATION, PUBLISHED
from rbtr_cli.benchmark.summary.model import ABSENT, Aim, Summary, Table, counted, marked, percent, shown
from rbtr_cli.benchmark.summary.reduce import distinct, full_name, gain, is_published, mean, pick, ratio
from rbtr_cli.reports.rows import Row

PAPERS_METHOD = "RBTR-TV" + PUBLISHED
SOURCE = (
    f"Published: {CITATION}. The paper does not describe its masks; the code of its baselines samples each "
    "channel on its own. Nor does it say how it reduced its pictures, so its copies differ a little."
)
LEFT_OUT = "A dash marks a run that is left out to save time."
# The heading, the format, and what picks the best.
_FIGURES = {
    "psnr": ("PSNR", "{:.2f}", max),
    "published_psnr": ("Paper", "{:.2f}", None),
    "rse": ("RSE", "{:.4f}", min),
    "published_rse": ("Paper", "{:.4f}", None),
    "seconds": ("Time", "{:.2f}", min),
}


def published_names(rows: list[Row]) -> list[str]:
    """The paper lists its own method last."""
    return distinct(filter(is_published, rows), "method")[::-1]


def cells_won(rows: list[Row], method: str) -> Aim:
    gains = [
        gain(mean(rows, method=method, sample=cell["sample"], rate=cell["rate"]), cell["psnr"])
        for cell in pick(rows, method=PAPERS_METHOD)
    ]
    won = sum(value is not None and value > 0 for value in gains) if gains else None
    what = f"Cells in which {method} is above the published RBTR-TV"
    return Aim(what, won, "at least", len(gains), f"{{}} of {len(gains)}")


def summarise(rows: list[Row], noun: str) -> Summary:
    """Of a comparison that the user chose."""
    rows = [row | {"method": full_name(row)} for row in rows]
    return Summary([means_table(rows, noun), sample_table(rows, noun)] if rows else [])


def own_means(rows: list[Row], rate: float, noun: str) -> list[Table]:
    """Of what was measured at one rate, for its times."""
    own = [row for row in pick(rows, rate=rate) if not is_published(row)]
    return [means_table(own, noun)] if own else []


def means_table(rows: list[Row], noun: str) -> Table:
    lines = [
        {
            "Kept": percent(rate),
            "Method": name,
            "PSNR, dB": _with_spread(group),
            "Published": shown(mean(group, "published_psnr")),
            "RSE": shown(mean(group, "rse"), "{:.4f}"),
            "SSIM": shown(mean(group, "ssim"), "{:.4f}"),
            "Seconds": shown(seconds := mean(group, "seconds")),
            f"Over {TV}": shown(ratio(seconds, mean(rows, "seconds", rate=rate, method=TV)), "{:.2f}×"),
        }
        for rate, name in product(distinct(rows, "rate"), distinct(rows, "method"))
        if (group := pick(rows, rate=rate, method=name))
    ]
    header = [key for key in lines[0] if "PSNR" in key or any(line[key] != ABSENT for line in lines)]
    title = f"Means of {counted(rows, noun)}, {rows[0]['sampling']}"
    return Table(title, header, [[line[key] for key in header] for line in lines], _note(rows), labels=2)


def sample_table(rows: list[Row], noun: str) -> Table:
    """The paper's layout: a block for each sample, and the figures of each rate side by side."""
    keys = [key for key in _FIGURES if key == "psnr" or distinct(rows, key)]
    columns, names, body = [*product(distinct(rows, "rate"), keys)], distinct(rows, "method"), []
    for sample in distinct(rows, "sample"):
        block = pick(rows, sample=sample)
        texts = [
            marked([mean(block, key, rate=rate, method=name) for name in names], *_FIGURES[key][1:])
            for rate, key in columns
        ]
        body += [[sample, *line] for line in zip(names, *texts, strict=True)]
    return Table(
        f"PSNR in dB, RSE and seconds of each {noun}, by share kept",
        [noun.capitalize(), "Method", *(_FIGURES[key][0] for _, key in columns)],
        body,
        "The best of our figures is bold."
        + f" Paper: as published by {CITATION}." * ("published_psnr" in keys),
        labels=2,
        over=["", "", *(percent(rate) for rate, _ in columns)],
        wide=True,
    )


def _with_spread(rows: list[Row]) -> str:
    means = [mean(rows, seed=seed) for seed in distinct(rows, "seed")]
    finite = [value for value in means if value is not None and math.isfinite(value)]
    return shown(mean(rows)) + (f" ± {stdev(finite):.2f}" if len(finite) == len(means) > 1 else "")


def _note(rows: list[Row]) -> str:
    seeds = len(distinct(rows, "seed"))
    notes = [f"After ± stands the standard deviation of the mean over {seeds} seeds."] * (seeds > 1)
    notes += ["A dash for PSNR marks a method that failed."] * bool(distinct(rows, "error"))
    return " ".join(notes + [SOURCE] * bool(distinct(rows, "published_psnr")))
