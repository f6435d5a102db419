"""A line for each tensor and method."""

from itertools import product

from rbtr_cli.benchmark.comparison.summary import means_table
from rbtr_cli.benchmark.summary.model import Summary, Table, percent, shown
from rbtr_cli.benchmark.summary.reduce import distinct, full_name, mean, pick, ratio
from rbtr_cli.methods.baselines import T_CTV
from rbtr_cli.reports.rows import Row

_NOTE = (
    "PSNR is of all entries, and its peak is the largest. TensorLy's ranks, and the order of axes of no kind "
    "for the baselines, are the best of a few by the truth; the seconds are of that one run."
)


def summarise(rows: list[Row], chosen: bool = False) -> Summary:
    rows = [row | {"method": full_name(row)} for row in rows]
    body = [
        [
            f"{sample}, {percent(rate)} kept",
            name,
            shown(mean(group, "rse_missing"), "{:.4f}"),
            shown(mean(group)),
            shown(seconds := mean(group, "seconds")),
            shown(
                ratio(seconds, mean(rows, "seconds", sample=sample, rate=rate, method=T_CTV.name)), "{:.2f}×"
            ),
        ]
        for sample, rate, name in product(*(distinct(rows, key) for key in ("sample", "rate", "method")))
        if (group := pick(rows, sample=sample, rate=rate, method=name))
    ]
    header = ["Tensor", "Method", "RSE of the lost entries", "PSNR, dB", "Seconds", f"Over {T_CTV.name}"]
    means = [means_table(rows, "tensor")] if rows and chosen else []
    return Summary([*means, Table("Tensors", header, body, _NOTE, labels=2)])
