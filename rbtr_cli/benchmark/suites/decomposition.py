"""RBTR-SVD and TR-SVD at the paper's tolerances."""

from functools import partial
from statistics import median

from rbtr_cli.benchmark.cells import Cell, Outcome, Plan
from rbtr_cli.benchmark.data import DataSet, Sample
from rbtr_cli.benchmark.provenance import solver_digest
from rbtr_cli.benchmark.published import CITATION, PUBLISHED, published_rows
from rbtr_cli.benchmark.summary.model import Aim, Summary, Table, counted, shown
from rbtr_cli.benchmark.summary.reduce import comparable_sets, distinct, is_published, mean, pick
from rbtr_cli.lowrank.ring.decomposition import decompose
from rbtr_cli.options import RingMethod
from rbtr_cli.reports.metrics import psnr, rse
from rbtr_cli.reports.rows import Row

_TOLERANCES = (0.005, 0.015, 0.025, 0.05)
_NAMES = [name for method in RingMethod for name in (method.value, method.upper() + PUBLISHED)]
_NOTE = (
    "Means, but the median of PSNR, since a ring that is not cut at all is exact. The paper "
    "counts an RB entry as one number, though it is four reals."
)


def plan(data: DataSet) -> Plan:
    cells = [
        Cell(
            sample.labels | {"method": method.value, "tolerance": tolerance},
            partial(_measure, sample, method, tolerance),
            (sample,),
            ("lowrank",),
            identity=[method, tolerance, solver_digest("lowrank.ring.decomposition", __name__)],
        )
        for sample in data.images
        for tolerance in _TOLERANCES
        for method in RingMethod
    ]
    published = [
        sample.labels | row
        for sample in data.images
        for row in published_rows("decomposition", sample.paper_name)
    ]
    return Plan(cells, published)


def _measure(sample: Sample, method: RingMethod, tolerance: float) -> Outcome:
    clean = sample.read()
    ring = decompose(clean, tolerance=tolerance, method=method)
    result = ring.reconstruct()
    counts = {"storage": ring.storage, "storage_reals": ring.storage_reals, "ranks": list(ring.ranks)}
    return Outcome([{"psnr": psnr(clean, result), "rse": rse(clean, result), **counts, "ratio": ring.ratio}])


def summarise(rows: list[Row]) -> Summary:
    shares = [row["rse"] / row["tolerance"] for row in rows if "rse" in row and not is_published(row)]
    targets = [Aim("Greatest RSE, over its tolerance", max(shares, default=None), "at most", 1, "{:.3f}")]
    for tolerance in (0.05, 0.005):
        female = pick(rows, paper_name="female", tolerance=tolerance)
        ours, printed = (mean(female, "storage", method=name) for name in _NAMES[:2])
        if ours and printed:
            what = f"Storage of female at {tolerance}, away from the published {printed:,.0f}"
            targets.append(Aim(what, abs(ours - printed), "at most", 0, "{:,.0f}"))
    return Summary([_table(group) for group in comparable_sets(rows)], targets)


def _table(rows: list[Row]) -> Table:
    body = [
        [
            str(tolerance),
            name,
            shown(mean(group, "rse"), "{:.4f}"),
            shown(mean(group, "psnr", median)),
            *(shown(mean(group, key), "{:,.0f}") for key in ("storage", "storage_reals")),
        ]
        for tolerance in distinct(rows, "tolerance")
        for name in _NAMES
        if (group := pick(rows, tolerance=tolerance, method=name))
    ]
    header = ["Tolerance", "Method", "RSE", "PSNR, dB", "Storage, paper's count", "Storage, real numbers"]
    source = f" Published: {CITATION}, whose copies of the larger pictures differ a little."
    note = _NOTE + source * any(map(is_published, rows))
    return Table(f"Decomposition of {counted(rows, 'picture')}", header, body, note, labels=2)
