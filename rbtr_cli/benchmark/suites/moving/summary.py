"""The tables of the `moving` suite."""

from rbtr_cli.benchmark.look.summary import (
    FIGURES,
    FINE,
    LOOK,
    PLAIN,
    TIMES,
    detail_targets,
    each_case,
    means,
)
from rbtr_cli.benchmark.methods import LEAST_ERROR, VISUAL_BALANCED, VISUAL_BEST
from rbtr_cli.benchmark.suites.moving.plan import SUBJECT_MARGIN
from rbtr_cli.benchmark.summary.model import Aim, Summary, Table
from rbtr_cli.benchmark.summary.reduce import mean, ratio
from rbtr_cli.reports.rows import Row


def summarise(rows: list[Row]) -> Summary:
    rows = [{"frame_psnr": row.get("psnr")} | row for row in rows]
    figures = FIGURES | {"unrest": "Unrest"}
    columns = figures | {"frame_psnr": "Whole-frame PSNR, dB"}
    note = (
        f"{LOOK} Unrest is the change that motion does not explain, over the truth's. These three are "
        f"taken in the hole, more than {SUBJECT_MARGIN} pixels from the subject."
    )
    distance, best = (mean(rows, "distance", method=name) for name in (VISUAL_BALANCED, VISUAL_BEST))
    return Summary(
        [
            Table(
                "A hole that a subject crosses, means",
                ["Method", *columns.values()],
                means(rows, columns),
                note,
            ),
            each_case("Each clip", rows, ["sample"], figures, [VISUAL_BALANCED]),
        ],
        [
            Aim("Distance in the background", distance, "at most", 0.17, FINE),
            *detail_targets(rows, 0.78),
            Aim("Unrest", mean(rows, "unrest", method=VISUAL_BALANCED), "at most", 1, PLAIN),
            Aim("best, distance over balanced", ratio(best, distance), "under", 1, TIMES),
            Aim("Whole-frame PSNR, --tune psnr", mean(rows, method=LEAST_ERROR), "at least", 31.6),
        ],
    )
