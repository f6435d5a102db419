"""The tables of the `tracking` suite."""

from statistics import median

from rbtr_cli.benchmark.peers import SAM
from rbtr_cli.benchmark.suites.tracking.plan import CSRT_MARGINS, FROM_BOX, FROM_MASK, IN_HD, OWN_SIZE
from rbtr_cli.benchmark.summary.model import Aim, Summary, Table, shown
from rbtr_cli.benchmark.summary.reduce import distinct, mean, pick, ratio
from rbtr_cli.reports.rows import Row

_COVERED = 0.95
# The least share of the clips that count, the most area, and the most time over the fill's.
_GOALS = {FROM_MASK: (0.8, 2.2, 1), FROM_BOX: (0.7, 2.6, 1), SAM: (0.9, 1.8, 10)}
_NOTE = (
    f"A clip counts if the masks cover {_COVERED:.0%} of the subject's pixels over all frames. "
    "The area is that of the masks over the subject's. The fill is that of those masks."
)
_TIMES = "{:.2f}×"


def summarise(rows: list[Row]) -> Summary:
    own = [row for row in pick(rows, test=OWN_SIZE) if "error" not in row]
    names = [name for name in (*_GOALS, *CSRT_MARGINS) if pick(own, method=name)]
    totals, targets = [], []
    for name in names:
        group = pick(own, method=name)
        counting, area = sum(row["marked"] >= _COVERED for row in group), mean(group, "area", median)
        totals.append([name, f"{counting} of {len(group)}", shown(area), shown(_over_fill(group), _TIMES)])
        if name in _GOALS:
            least, most, slowest = _GOALS[name]
            targets += [
                Aim(f"{name}: clips that count", counting / len(group), "at least", least, "{:.0%}"),
                Aim(f"{name}: median area", area, "at most", most, _TIMES),
                Aim(f"{name}: time over the fill's", _over_fill(group), "at most", slowest, _TIMES),
            ]
    in_hd = _over_fill(pick(rows, test=IN_HD))
    targets.append(Aim(f"{FROM_BOX}: time over the fill's in 1080p", in_hd, "at most", 1, _TIMES))
    each = [
        [clip, *(shown(mean(own, "marked", sample=clip, method=name), "{:.1%}") for name in names)]
        for clip in distinct(own, "sample")
    ]
    header = ["Tracker", "Clips that count", "Median area", "Time over the fill's"]
    return Summary(
        [Table("From one mark", header, totals, _NOTE), Table("The subject covered", ["Clip", *names], each)],
        targets,
    )


def _over_fill(rows: list[Row]) -> float | None:
    return ratio(mean(rows, "seconds"), mean(rows, "fill_seconds"))
