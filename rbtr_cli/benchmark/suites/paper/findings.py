"""A few lines on what of the paper is reproduced, and what is not."""

from collections.abc import Iterator
from statistics import fmean

from rbtr_cli.benchmark.methods import TV
from rbtr_cli.benchmark.published import beside
from rbtr_cli.benchmark.suites.paper.plan import BASELINES
from rbtr_cli.benchmark.summary.model import percent
from rbtr_cli.benchmark.summary.reduce import distinct, mean, pick
from rbtr_cli.options import RingMethod
from rbtr_cli.reports.rows import Row

_NEAR = 0.5  # In dB. Another mask, or another copy of a picture, moves a figure by less.


def of_rings(rows: list[Row]) -> Iterator[str]:
    pairs = zip(*(pick(rows, method=name) for name in RingMethod), strict=True)
    if not (cells := [(rb, real) for rb, real in pairs if "storage" in rb and "storage" in real]):
        return
    smaller, in_reals = (
        sum(rb[key] < real[key] for rb, real in cells) for key in ("storage", "storage_reals")
    )
    yield (
        f"Decomposition: RBTR-SVD stores less than TR-SVD in {smaller} of {len(cells)} cells by the paper's "
        f"count, and in {in_reals} in real numbers."
    )
    if not (cells := [(rb, real) for rb, real in cells if "published_storage" in rb]):
        return
    gaps = [abs(rb["storage"] / rb["published_storage"] - 1) for rb, _ in cells]
    yield f"Its storage is within 1% of the published in {sum(gap <= 0.01 for gap in gaps)} cells."
    for rb, real in cells:
        if real["storage"] <= rb["storage"]:
            yield (
                f"Not reproduced: TR-SVD wins on {rb['sample']} at {rb['tolerance']}. It stores "
                f"{real['storage']:,} (published: {real['published_storage']:,}), and RBTR-SVD "
                f"{rb['storage']:,} (published: {rb['published_storage']:,})."
            )


def of_completion(rows: list[Row], noun: str) -> Iterator[str]:
    """A cell is a sample at a rate, with the mean over seeds."""
    start, names, baselines = f"{noun.capitalize()}s:", distinct(rows, "method"), []
    for name in names:
        if not (gaps := _over_published(pick(rows, method=name))):
            continue
        every = [gap for some in gaps.values() for gap in some]
        by_rate = ", ".join(f"{fmean(some):+.2f} dB at {percent(rate)}" for rate, some in gaps.items())
        if name in BASELINES:
            baselines.append(f"{name} {fmean(every):+.2f}")
        elif name == TV:
            verdict = "reproduced" if fmean(every) >= -_NEAR else "not reproduced"
            near = f"{sum(gap >= -_NEAR for gap in every)} of {len(every)} cells"
            yield f"{start} RBTR-TV is {verdict}. {TV} is at most {_NEAR} dB below it in {near}: {by_rate}."
        elif name.split()[0] not in BASELINES:
            above = f"{sum(gap > 0 for gap in every)} of {len(every)} cells"
            yield f"{start} {name} is above the published RBTR-TV in {above}: {by_rate}."
    if baselines:
        yield f"{start} our baselines against their published means, in dB: {', '.join(baselines)}."
    if TV in names and (rivals := [name for name in names if name in BASELINES]):
        cells = [pick(rows, sample=sample, rate=rate) for sample, rate in _cases(rows)]
        scores = [[mean(cell, method=name) or 0 for name in (TV, *rivals)] for cell in cells]
        won = f"{sum(own > max(others) for own, *others in scores)} of {len(cells)} cells"
        yield f"{start} {TV} leads all our baselines in {won}. In the paper it leads in all."


def _over_published(rows: list[Row]) -> dict[float, list[float]]:
    """By rate, a method's leads over its own published figures, or else over RBTR-TV's."""
    gaps: dict[float, list[float]] = {}
    for sample, rate in _cases(rows):
        cell = pick(rows, sample=sample, rate=rate)
        printed = (beside(cell[0]) or beside(cell[0] | {"method": TV})).get("published_psnr")
        if printed and (measured := mean(cell)):
            gaps.setdefault(rate, []).append(measured - printed)
    return gaps


def _cases(rows: list[Row]) -> list[tuple[str, float]]:
    return [*dict.fromkeys((row["sample"], row["rate"]) for row in rows)]
