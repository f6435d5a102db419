"""The tables and targets of the `detection` suite."""

from rbtr_cli.benchmark.suites.detection.cost import LONGER
from rbtr_cli.benchmark.suites.detection.filters import FILTERS, MEDIANS, TMEDIANS, UNTOUCHED
from rbtr_cli.benchmark.suites.detection.plan import (
    FOUND,
    PSNR_CAP,
    RANDOM_RATES,
    SALT_RATES,
    TEXTS,
    TRUE_MASK,
)
from rbtr_cli.benchmark.summary.model import Aim, Summary, Table, mean_table, shown
from rbtr_cli.benchmark.summary.reduce import distinct, gain, lead, mean, pick, ratio
from rbtr_cli.reports.rows import Row

_METHODS = (*FILTERS, FOUND, TRUE_MASK)
_CLEAN = {
    "clean, dust": "Photographs, dust",
    "clean, impulse": "Photographs, impulse",
    "clean clip": "Clips, dust",
}
_NOISES = {"random values": RANDOM_RATES, "salt and pepper": SALT_RATES}


def summarise(rows: list[Row]) -> Summary:
    rows = [row for row in rows if "error" not in row]
    tables = [
        _by_sample("Dust in pictures, PSNR", rows, "scan", "drawn dust"),
        _by_sample("Dirt in clips, PSNR of all samples", rows, "dirt", "drawn dirt", "line scratches"),
        _impulses(rows),
        _clean(rows),
        _text(rows),
        _cost(rows),
    ]
    return Summary(tables, [*_dust_targets(rows), *_impulse_targets(rows), *_other_targets(rows)])


def _by_sample(title: str, rows: list[Row], *tests: str) -> Table:
    columns = {
        f"{sample}, {test}": {"test": test, "sample": sample}
        for test in tests
        for sample in distinct(pick(rows, test=test), "sample")
    }
    return mean_table(title, rows, _METHODS, columns)


def _impulses(rows: list[Row]) -> Table:
    columns = {
        f"{test}, {rate:.0%}": {"test": test, "rate": rate}
        for test in _NOISES
        for rate in distinct(pick(rows, test=test), "rate")
    }
    return mean_table("Impulses, mean PSNR", rows, _METHODS, columns, "Each channel is hit on its own.")


def _clean(rows: list[Row]) -> Table:
    body = [
        [title, name, shown(mean(own)), shown(mean(own, reduce=min)), shown(mean(own, "changed"), "{:.3%}")]
        for test, title in _CLEAN.items()
        for name in (*TMEDIANS, FOUND)
        if (own := pick(rows, test=test, method=name))
    ]
    header = ["Material", "Method", "Mean PSNR", "The lowest", "Pixels changed"]
    return Table("Harm to clean material", header, body, f"PSNR is capped at {PSNR_CAP:.0f} dB.", labels=2)


def _text(rows: list[Row]) -> Table:
    body = [
        [row["test"], row["sample"], f"{row['marked']:.2%}", f"{row['area']:.2f}×"]
        for test in TEXTS
        for row in pick(rows, test=test)
    ]
    return Table("Outlined text", ["Text", "Clip", "Its pixels marked", "Area over its own"], body, labels=2)


def _cost(rows: list[Row]) -> Table:
    body = [
        [
            row["test"],
            row["method"],
            shown(row["seconds"]),
            shown(ratio(row.get("peak_bytes"), 1e6), "{:.0f}"),
        ]
        for row in rows
        if "seconds" in row
    ]
    return Table("The cost of --detect dust", ["Input", "Run", "Seconds", "Peak MB"], body, labels=2)


def _dust_targets(rows: list[Row]) -> list[Aim]:
    scans = pick(rows, test="scan")
    gains = [{"gain": lead(scans, FOUND, UNTOUCHED, sample=name)} for name in distinct(scans, "sample")]
    found = pick(rows, method=FOUND)
    changed = mean(found, "changed", max, test="clean clip")
    return [
        Aim("Scans, mean gain", mean(gains, "gain"), "at least", 2.0),
        Aim("Scans, the least gain", mean(gains, "gain", min), "at least", 0.7),
        Aim("Clean photographs through dust", mean(found, test="clean, dust"), "at least", 48),
        Aim("Dirty clips", mean(found, test="dirt"), "at least", 47),
        Aim("Clean clips, the most pixels changed", changed, "at most", 0.001, "{:.3%}"),
    ]


def _impulse_targets(rows: list[Row]) -> list[Aim]:
    targets = [Aim("Clean photographs through impulse", mean(rows, test="clean, impulse"), "at least", 48)]
    for rate, goal in zip(RANDOM_RATES, (10, 10, 9), strict=True):
        own = pick(rows, test="random values", rate=rate)
        medians = [row for row in own if row["method"] in MEDIANS]
        best = [{"psnr": mean(medians, reduce=max, sample=name)} for name in distinct(medians, "sample")]
        above = gain(mean(own, method=FOUND), mean(best))
        targets.append(
            Aim(f"{rate:.0%} random values, above each picture's best median", above, "at least", goal)
        )
    for rate in SALT_RATES:
        behind = lead(rows, TRUE_MASK, FOUND, test="salt and pepper", rate=rate)
        targets.append(Aim(f"{rate:.0%} salt and pepper, below the true mask", behind, "at most", 0.5))
    return targets


def _other_targets(rows: list[Row]) -> list[Aim]:
    texts = [row for row in rows if row["test"] in TEXTS]
    scan, mosaic, reel = (pick(rows, test=test) for test in ("large scan", "mosaic", "film"))

    def over(own: list[Row], key: str, one: str, other: str) -> float | None:
        return ratio(mean(own, key, method=one), mean(own, key, method=other))

    peak, times = ratio(mean(scan, "peak_bytes", method=FOUND), 1e9), "{:.2f}×"
    growth = over(reel, "peak_bytes", f"{FOUND}, longer", FOUND)
    return [
        Aim("Text, the least share marked", mean(texts, "marked", min), "at least", 0.98, "{:.2%}"),
        Aim("Text, the largest area", mean(texts, "area", max), "at most", 3, times),
        Aim("24 megapixels, time over OpenCV's", over(scan, "seconds", FOUND, "OpenCV"), "at most", 6, times),
        Aim("The mosaic, time over OpenCV's", over(mosaic, "seconds", FOUND, "OpenCV"), "at most", 6, times),
        Aim("24 megapixels, peak memory", peak, "under", 2, "{:.2f} GB"),
        Aim("1080p film, time over tmedian's", over(reel, "seconds", FOUND, "tmedian"), "at most", 6, times),
        Aim(
            f"A clip {LONGER} times as long, time",
            over(reel, "seconds", f"{FOUND}, longer", FOUND),
            "at most",
            11,
            times,
        ),
        Aim(f"A clip {LONGER} times as long, peak memory", growth, "at most", 1.2, times),
    ]
