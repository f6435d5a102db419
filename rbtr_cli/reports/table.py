"""Results for people, on standard output."""

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from rbtr_cli.reports.rows import COLUMNS, Row, figures, printable, summary

# What a batch's table leaves to --json and --report, so that it fits a terminal.
_DETAILS = {
    COLUMNS[key][0]
    for key in ("method", "iterations", "tensor_shape", "ranks", "ratio", "ratio_reals", "ssim")
} | {COLUMNS[f"psnr_{part}"][0] for part in ("y", "u", "v", "channel_mean", "missing")}
_DETAILS |= {COLUMNS[key][0] for key in ("axes", "rmse_missing", "holdout_rmse")}


def print_results(rows: list[Row]) -> None:
    """One input gets a list of all its figures, and a batch a line for each input."""
    if len(rows) > 1:
        Console().print(_batch_table(rows), summary(rows), highlight=False)
    elif "error" not in rows[0]:
        Console().print(_single_table(rows[0]))


def _single_table(row: Row) -> Table:
    table = Table(box=box.ROUNDED, show_header=False)
    table.add_column(style="bold")
    table.add_column(overflow="fold")
    files = {
        key.title(): row[key] for key in ("input", "output", "reconstruction", "compare") if row.get(key)
    }
    for heading, value in (files | ({"Skipped": "it exists"} if "skipped" in row else figures(row))).items():
        table.add_row(heading, Text(printable(value)))
    return table


def _batch_table(rows: list[Row]) -> Table:
    present = dict.fromkeys(heading for row in rows for heading in figures(row))
    only_scores = not any(row.get("method") for row in rows)
    headings = [heading for heading in present if only_scores or heading not in _DETAILS]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column("Input", overflow="fold")
    for heading in headings:
        table.add_column(heading, justify="right", overflow="fold")
    table.add_column("Result")
    for row in rows:
        shown = figures(row)
        state = Text("failed", "red") if "error" in row else Text("skipped" if "skipped" in row else "done")
        table.add_row(Text(printable(row["input"])), *(Text(shown.get(name, "")) for name in headings), state)
    return table
