"""The paper's tables and figures, each also in files of its own."""

from functools import partial
from itertools import product

from rbtr_cli.benchmark.comparison.summary import means_table, sample_table
from rbtr_cli.benchmark.published import CITATION
from rbtr_cli.benchmark.suites.paper import figures, findings
from rbtr_cli.benchmark.summary.model import Summary, Table, marked
from rbtr_cli.benchmark.summary.reduce import distinct, full_name, mean, pick
from rbtr_cli.options import RingMethod
from rbtr_cli.reports.rows import Row

_RINGS = (RingMethod.TR_SVD, RingMethod.RBTR_SVD)
_FIGURES = {
    "rse": ("RSE", "{:.2e}", min),
    "published_rse": ("Paper", "{:.2e}", None),
    "psnr": ("PSNR", "{:.2f}", max),
    "published_psnr": ("Paper", "{:.2f}", None),
    "storage": ("Storage", "{:,.0f}", min),
    "published_storage": ("Paper", "{:,.0f}", None),
    "ratio": ("Ratio", "{:.2f}", max),
}


def summarise(rows: list[Row], _chosen: bool = False) -> Summary:
    rows = [row | {"method": full_name(row)} for row in rows]
    summary = Summary([])
    if rings := pick(rows, set="decomposition"):
        summary.parts["decomposition"] = [_ring_table(rings)]
        summary.findings.extend(findings.of_rings(rings))
    for group, noun in (("images", "picture"), ("videos", "clip")):
        if found := pick(rows, set=group):
            summary.parts[group] = [sample_table(found, noun), means_table(found, noun)]
            summary.findings.extend(findings.of_completion(found, noun))
            summary.files[f"{group}.pdf"] = partial(figures.side_by_side, found)
    if histories := pick(rows, set="convergence"):
        summary.files["convergence.pdf"] = partial(figures.convergence, histories)
        summary.files["convergence.csv"] = partial(figures.histories_as_csv, histories)
    if rows and not distinct(rows, "paper_name"):
        summary.findings.append(
            "These are not the paper's pictures and clips, so nothing of it is reproduced."
        )
    summary.tables.extend(table for tables in summary.parts.values() for table in tables)
    return summary


def _ring_table(rows: list[Row]) -> Table:
    keys, body = [key for key in _FIGURES if distinct(rows, key)], []
    for tolerance, sample in product(distinct(rows, "tolerance"), distinct(rows, "sample")):
        pair = pick(rows, tolerance=tolerance, sample=sample)
        texts = [
            marked([mean(pair, key, method=name) for name in _RINGS], *_FIGURES[key][1:]) for key in keys
        ]
        body.append([str(tolerance), sample, *(pair[side] for side in (0, 1) for pair in texts)])
    note = "Storage counts an RB entry as one number, as the paper does, though it is four reals."
    if "published_rse" in keys:
        note += f" Paper: as published by {CITATION}, which swaps house1 and house2 in this table."
    return Table(
        "RSE, PSNR in dB, storage and compression ratio of the two rings",
        ["Tolerance", "Picture", *(_FIGURES[key][0] for _ in _RINGS for key in keys)],
        body,
        note,
        labels=2,
        over=["", "", *(name.upper() for name in _RINGS for _ in keys)],
        wide=True,
    )
