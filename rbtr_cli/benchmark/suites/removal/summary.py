"""The tables of the `removal` suite."""

from rbtr_cli.benchmark.methods import BALANCED, BEST, FAST, TELEA
from rbtr_cli.benchmark.summary.model import Aim, Summary, mean_table
from rbtr_cli.benchmark.summary.reduce import distinct, lead, mean
from rbtr_cli.reports.rows import Row

_FLICKER = "The RMS change of the error between frames, along the true motion, in levels. Less is better."


def summarise(rows: list[Row]) -> Summary:
    names = distinct(rows, "method")
    cells = {
        f"{row['sample']}, {row['mask']}": {"sample": row["sample"], "mask": row["mask"]} for row in rows
    }
    columns: dict[str, Row] = {**cells, "Mean": {}}
    leads = [found for by in cells.values() if (found := lead(rows, BALANCED, TELEA, **by)) is not None]
    return Summary(
        [
            mean_table(
                "PSNR inside the holes, dB",
                rows,
                names,
                columns,
                "From the error of all samples in a clip's mask.",
            ),
            mean_table("Flicker inside the holes", rows, names, columns, _FLICKER, "flicker"),
        ],
        [
            Aim("balanced", mean(rows, method=BALANCED), "at least", 30),
            Aim("balanced, its least lead over Telea", min(leads, default=None), "at least", 0),
            Aim("fast", mean(rows, method=FAST), "at least", 28),
            Aim("best, lead over balanced", lead(rows, BEST, BALANCED), "above", 0),
        ],
    )
