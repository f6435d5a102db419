"""The tables of the `wide` and `moving` suites."""

from collections.abc import Iterable, Mapping
from typing import Any

from rbtr_cli.benchmark.methods import LEAST_ERROR, PATCHMATCH, VISUAL_BALANCED, VISUAL_BEST, VISUAL_FAST
from rbtr_cli.benchmark.suites.moving import SUBJECT_MARGIN
from rbtr_cli.benchmark.suites.wide import COMMAND, LARGE, LARGE_HOLE, LARGE_SIZE, OPENCV
from rbtr_cli.benchmark.summary.model import (
    Aim,
    Summary,
    Table,
    distinct,
    gain,
    mean,
    pick,
    ratio,
    shown,
)
from rbtr_cli.reports.rows import Row

_TIMES, _PLAIN, _FINE = "{:.2f}×", "{:.2f}", "{:.3f}"
_LOOK = "Distance is between DINOv2's features, and 0 is the same. Detail is the gradient over the truth's."
_FIGURES = {"distance": "Distance", "detail": "Detail"}


def summarise_wide(rows: list[Row]) -> Summary:
    holes, large = [row for row in rows if "mask" in row and "method" in row], pick(rows, test=LARGE)

    def over_peer(key: str, method: str = VISUAL_BALANCED) -> float | None:
        return ratio(mean(holes, key, method=method), mean(holes, key, method=PATCHMATCH))

    figures = _FIGURES | {"hole_psnr": "PSNR in the hole, dB", "seconds": "Seconds"}
    header = ["Method", *figures.values(), f"Time over {PATCHMATCH}'s"]
    body = [[*line, shown(over_peer("seconds", line[0]), _TIMES)] for line in _means(holes, figures)]
    behind = gain(*(mean(holes, "hole_psnr", method=name) for name in (PATCHMATCH, VISUAL_BALANCED)))
    slower = ratio(mean(large, "seconds", method=COMMAND), mean(large, "seconds", method=OPENCV))
    peak = ratio(mean(large, "peak_bytes", method=COMMAND), 1e9)
    return Summary(
        [
            Table("Wide holes in photographs, means", header, body, _LOOK),
            _each_case("Each hole", holes, ["sample", "mask"], _FIGURES, [VISUAL_BALANCED, PATCHMATCH]),
            _large_table(large),
        ],
        [
            Aim(f"Distance over {PATCHMATCH}'s", over_peer("distance"), "at most", 0.9, _TIMES),
            *_detail_targets(holes, 0.85),
            Aim(f"PSNR in the hole, below {PATCHMATCH}'s", behind, "at most", 0.5),
            Aim(f"balanced, time over {PATCHMATCH}'s", over_peer("seconds"), "at most", 1, _TIMES),
            Aim(f"fast, time over {PATCHMATCH}'s", over_peer("seconds", VISUAL_FAST), "at most", 0.3, _TIMES),
            Aim("The large hole, time over OpenCV's", slower, "at most", 10, _TIMES),
            Aim("The large hole, peak memory", peak, "under", 2, "{:.2f} GB"),
        ],
    )


def summarise_moving(rows: list[Row]) -> Summary:
    rows = [{"frame_psnr": row.get("psnr")} | row for row in rows]
    figures = _FIGURES | {"unrest": "Unrest"}
    columns = figures | {"frame_psnr": "Whole-frame PSNR, dB"}
    note = (
        f"{_LOOK} Unrest is the change that motion does not explain, over the truth's. These three are "
        f"taken in the hole, more than {SUBJECT_MARGIN} pixels from the subject."
    )
    distance, best = (mean(rows, "distance", method=name) for name in (VISUAL_BALANCED, VISUAL_BEST))
    return Summary(
        [
            Table(
                "A hole that a subject crosses, means",
                ["Method", *columns.values()],
                _means(rows, columns),
                note,
            ),
            _each_case("Each clip", rows, ["sample"], figures, [VISUAL_BALANCED]),
        ],
        [
            Aim("Distance in the background", distance, "at most", 0.17, _FINE),
            *_detail_targets(rows, 0.78),
            Aim("Unrest", mean(rows, "unrest", method=VISUAL_BALANCED), "at most", 1, _PLAIN),
            Aim("best, distance over balanced", ratio(best, distance), "under", 1, _TIMES),
            Aim("Whole-frame PSNR, --tune psnr", mean(rows, method=LEAST_ERROR), "at least", 31.6),
        ],
    )


def _detail_targets(rows: list[Row], least: float) -> list[Aim]:
    detail = mean(rows, "detail", method=VISUAL_BALANCED)
    return [Aim("Detail", detail, *bound, _PLAIN) for bound in (("at least", least), ("at most", 1.15))]


def _figure(rows: list[Row], key: str, **labels: Any) -> str:
    return shown(mean(rows, key, **labels), _FINE if key == "distance" else _PLAIN)


def _means(rows: list[Row], keys: Iterable[str]) -> list[list[str]]:
    return [[name, *(_figure(rows, key, method=name) for key in keys)] for name in distinct(rows, "method")]


def _each_case(
    title: str, rows: list[Row], labels: list[str], figures: Mapping[str, str], names: list[str]
) -> Table:
    columns = [(name, key) for name in names for key in figures if mean(rows, key, method=name) is not None]
    cases = [{label: row[label] for label in labels} for row in pick(rows, method=names[0])]
    body = [
        [*case.values(), *(_figure(rows, key, method=name, **case) for name, key in columns)]
        for case in cases
    ]
    header = [*map(str.title, labels), *(f"{figures[key]}, {name}" for name, key in columns)]
    return Table(title, header, body, labels=len(labels))


def _large_table(rows: list[Row]) -> Table:
    rows = [row | {"gigabytes": ratio(row.get("peak_bytes"), 1e9)} for row in rows]
    body = _means(rows, ["seconds", "gigabytes", "detail"])
    title = f"A hole {LARGE_HOLE} pixels across in a {LARGE_SIZE[1]}×{LARGE_SIZE[0]} JPEG, written as PNG"
    return Table(title, ["Process", "Seconds", "Peak GB", "Detail"], body)
