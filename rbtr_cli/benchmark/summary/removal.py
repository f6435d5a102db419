"""The tables of the `removal` and `removal-speed` suites."""

from rbtr_cli.benchmark.methods import BALANCED, BEST, FAST, TELEA
from rbtr_cli.benchmark.suites import removal_speed as speed
from rbtr_cli.benchmark.summary.model import (
    Aim,
    Summary,
    Table,
    distinct,
    lead,
    mean,
    mean_table,
    ratio,
    shown,
)
from rbtr_cli.reports.rows import Row

_FLICKER = "The RMS change of the error between frames, along the true motion, in levels. Less is better."
_SPEED = "The whole command on H.264, written as FFV1. Memory is that of the largest process."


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


def summarise_speed(rows: list[Row]) -> Summary:
    def over(case: str, other: str, key: str = "seconds") -> float | None:
        return ratio(mean(rows, key, case=case), mean(rows, key, case=other))

    def gigabytes(case: str) -> float | None:
        return ratio(mean(rows, "peak_bytes", case=case), 1e9)

    body = [
        [
            case,
            shown(mean(rows, "seconds", case=case)),
            shown(None if case in (speed.TENFOLD, speed.DOUBLE) else over(case, speed.DELOGO), "{:.2f}×"),
            shown(gigabytes(case)),
        ]
        for case in distinct(rows, "case")
    ]
    peaks = [peak for case in (speed.LETTERS, speed.TENFOLD) if (peak := gigabytes(case))]
    times, size = "{:.2f}×", "{:.2f} GB"
    return Summary(
        [Table("A hole in HD video", ["Case", "Seconds", "Over delogo", "Peak GB"], body, _SPEED)],
        [
            Aim("A logo, balanced, time over delogo", over(speed.LOGO, speed.DELOGO), "at most", 3, times),
            Aim("A logo, fast, time over delogo", over(speed.FAST, speed.DELOGO), "at most", 2, times),
            Aim(
                "Letters, balanced, time over delogo", over(speed.LETTERS, speed.DELOGO), "at most", 5, times
            ),
            Aim(
                "A translucent logo, time over delogo",
                over(speed.TRANSLUCENT, speed.DELOGO),
                "at most",
                4,
                times,
            ),
            Aim("Ten times the frames, time", over(speed.TENFOLD, speed.LOGO), "at most", 11, times),
            Aim(
                "Ten times the frames, memory",
                over(speed.TENFOLD, speed.LOGO, "peak_bytes"),
                "at most",
                1.2,
                times,
            ),
            Aim("Peak memory at 1080p", max(peaks, default=None), "under", 2, size),
            Aim("Peak memory at 2160p", gigabytes(speed.DOUBLE), "under", 4, size),
        ],
    )
