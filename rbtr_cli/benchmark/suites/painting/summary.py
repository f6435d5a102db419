"""The table of the `painting` suite."""

from rbtr_cli.benchmark.suites.painting.plan import BRUSH, LENGTH
from rbtr_cli.benchmark.summary.model import Aim, Summary, Table
from rbtr_cli.benchmark.summary.reduce import mean, ratio
from rbtr_cli.reports.rows import Row

_NOTE = (
    f"A brush of {BRUSH} pixels, drawn over {LENGTH}. From the request that sends the stroke until the "
    "restored tiles have come, warm. The browser's drawing is not counted."
)


def summarise(rows: list[Row]) -> Summary:
    body = [
        [
            f"{row['width']}×{row['height']}",
            *(f"{row[key]:.3f}" for key in ("seconds", "longest_seconds", "opening_seconds")),
        ]
        for row in rows
        if "error" not in row
    ]
    header = ["Picture", "A stroke, median seconds", "The longest", "Opening the TIFF"]
    small, large = (mean(rows, "seconds", case=case) for case in ("small", "large"))
    targets = [
        Aim(
            "A stroke on the large picture, time over the small", ratio(large, small), "at most", 2, "{:.2f}×"
        ),
        Aim("A stroke on the large picture", large, "under", 0.25, "{:.3f} s"),
    ]
    return Summary([Table("A stroke over a speck in rbtr paint", header, body, _NOTE)], targets)
