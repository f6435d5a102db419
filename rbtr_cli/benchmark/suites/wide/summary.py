"""The tables of the `wide` suite."""

from rbtr_cli.benchmark.look.summary import FIGURES, LOOK, TIMES, detail_targets, each_case, means
from rbtr_cli.benchmark.methods import PATCHMATCH, VISUAL_BALANCED, VISUAL_FAST
from rbtr_cli.benchmark.suites.wide.plan import COMMAND, LARGE, LARGE_HOLE, LARGE_SIZE, OPENCV
from rbtr_cli.benchmark.summary.model import Aim, Summary, Table, shown
from rbtr_cli.benchmark.summary.reduce import gain, mean, pick, ratio
from rbtr_cli.reports.rows import Row


def summarise(rows: list[Row]) -> Summary:
    holes, large = [row for row in rows if "mask" in row and "method" in row], pick(rows, test=LARGE)

    def over_peer(key: str, method: str = VISUAL_BALANCED) -> float | None:
        return ratio(mean(holes, key, method=method), mean(holes, key, method=PATCHMATCH))

    figures = FIGURES | {"hole_psnr": "PSNR in the hole, dB", "seconds": "Seconds"}
    header = ["Method", *figures.values(), f"Time over {PATCHMATCH}'s"]
    body = [[*line, shown(over_peer("seconds", line[0]), TIMES)] for line in means(holes, figures)]
    behind = gain(*(mean(holes, "hole_psnr", method=name) for name in (PATCHMATCH, VISUAL_BALANCED)))
    slower = ratio(mean(large, "seconds", method=COMMAND), mean(large, "seconds", method=OPENCV))
    peak = ratio(mean(large, "peak_bytes", method=COMMAND), 1e9)
    return Summary(
        [
            Table("Wide holes in photographs, means", header, body, LOOK),
            each_case("Each hole", holes, ["sample", "mask"], FIGURES, [VISUAL_BALANCED, PATCHMATCH]),
            _large_table(large),
        ],
        [
            Aim(f"Distance over {PATCHMATCH}'s", over_peer("distance"), "at most", 0.9, TIMES),
            *detail_targets(holes, 0.85),
            Aim(f"PSNR in the hole, below {PATCHMATCH}'s", behind, "at most", 0.5),
            Aim(f"balanced, time over {PATCHMATCH}'s", over_peer("seconds"), "at most", 1, TIMES),
            Aim(f"fast, time over {PATCHMATCH}'s", over_peer("seconds", VISUAL_FAST), "at most", 0.3, TIMES),
            Aim("The large hole, time over OpenCV's", slower, "at most", 10, TIMES),
            Aim("The large hole, peak memory", peak, "under", 2, "{:.2f} GB"),
        ],
    )


def _large_table(rows: list[Row]) -> Table:
    rows = [row | {"gigabytes": ratio(row.get("peak_bytes"), 1e9)} for row in rows]
    body = means(rows, ["seconds", "gigabytes", "detail"])
    title = f"A hole {LARGE_HOLE} pixels across in a {LARGE_SIZE[1]}×{LARGE_SIZE[0]} JPEG, written as PNG"
    return Table(title, ["Process", "Seconds", "Peak GB", "Detail"], body)
