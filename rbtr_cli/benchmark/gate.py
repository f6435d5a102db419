"""`--against`: what has become worse since an earlier run."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

from rbtr_cli.benchmark.cells import read_json, with_exact
from rbtr_cli.benchmark.run import describe
from rbtr_cli.benchmark.summary.reduce import is_published
from rbtr_cli.errors import RbtrError
from rbtr_cli.reports.rows import Row

GUARDED = ("psnr", "bytes", "storage", "marked", "area", "detail")
EXACT_ENOUGH = 80.0  # Above this many dB, only rounding errors are measured.
# Another processor rounds differently, and patch matching and the codec's search amplify that.
_PSNR_SLACK, _SIZE_SLACK, _SHARE_SLACK = 0.1, 1.02, 0.005
_DETAIL_SLACK = 0.08  # Texture that is copied from another place has another gradient.


def earlier_result(folder: Path, suite: str) -> Row:
    result = read_json(folder / f"{suite}.json")
    if result.get("suite") != suite or not _figures(result):
        raise RbtrError(
            f"{folder}: it holds no results of the {suite} suite; give --against an earlier --out"
        )
    return result


def setbacks(result: Row, earlier: Row) -> Iterator[str]:
    """Means are over the earlier run's samples and seeds. What only the new run has, passes."""
    if differing := result["data"].keys() ^ earlier["data"].keys():
        names = ", ".join(sorted({(result["data"] | earlier["data"])[digest] for digest in differing}))
        yield f"the data differ from the earlier run's in {names}; measure the same data, or start anew"
        return
    found = _figures(result)
    for (name, key), before in _figures(earlier).items():
        if gone := len(before.keys() - found[name, key].keys()):
            yield f"{name}: its {key} was not measured in {gone} of {len(before)} runs"
            continue
        now, then = fmean(found[name, key][run] for run in before), fmean(before.values())
        if is_worse(key, now, then):
            yield f"{name}: its mean {key} is {now:.3f}, and was {then:.3f}"


def is_worse(key: str, value: float, floor: float, psnr_slack: float = _PSNR_SLACK) -> bool:
    if key == "psnr":
        return value < floor - psnr_slack
    if key == "detail":  # More than the truth has is no merit.
        return value < min(floor, 1) - _DETAIL_SLACK
    return value < floor - _SHARE_SLACK if key in ("marked", "ssim") else value > floor * _SIZE_SLACK


def _figures(result: Row) -> dict[tuple[str, str], dict[str, float]]:
    """The runs behind each mean."""
    found: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
    for row in map(with_exact, result["rows"]):
        name = describe(row | {"sample": None, "seed": None})
        for key in (*GUARDED, "ssim"):
            if row.get(key) is not None and not is_published(row):
                found[name, key][describe(row)] = min(row[key], EXACT_ENOUGH) if key == "psnr" else row[key]
    return found
