"""The table of the `removal-speed` suite."""

from rbtr_cli.benchmark.suites.removal_speed import plan as speed
from rbtr_cli.benchmark.suites.removal_speed.followed import CONVERSION, FOLLOWED
from rbtr_cli.benchmark.summary.model import Aim, Summary, Table, shown
from rbtr_cli.benchmark.summary.reduce import distinct, mean, ratio
from rbtr_cli.reports.rows import Row

_SPEED = (
    "The whole command on H.264, written as FFV1. A followed box is set against ffmpeg's plain conversion, "
    "and the rest against delogo. Memory is that of the largest process."
)


def summarise(rows: list[Row]) -> Summary:
    def over(case: str, other: str, key: str = "seconds") -> float | None:
        return ratio(mean(rows, key, case=case), mean(rows, key, case=other))

    def gigabytes(case: str) -> float | None:
        return ratio(mean(rows, "peak_bytes", case=case), 1e9)

    peers = dict.fromkeys((CONVERSION, FOLLOWED), CONVERSION)
    body = [
        [
            case,
            shown(mean(rows, "seconds", case=case)),
            shown(
                None if case in (speed.TENFOLD, speed.DOUBLE) else over(case, peers.get(case, speed.DELOGO)),
                "{:.2f}×",
            ),
            shown(gigabytes(case)),
        ]
        for case in distinct(rows, "case")
    ]
    peaks = [peak for case in (speed.LETTERS, speed.TENFOLD) if (peak := gigabytes(case))]
    times, size = "{:.2f}×", "{:.2f} GB"
    return Summary(
        [Table("A hole in HD video", ["Case", "Seconds", "Over ffmpeg", "Peak GB"], body, _SPEED)],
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
            Aim(
                "A followed box, time over a plain conversion",
                over(FOLLOWED, CONVERSION),
                "at most",
                6,
                times,
            ),
            Aim("A followed box, peak memory", gigabytes(FOLLOWED), "under", 2, size),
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
